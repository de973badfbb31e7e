// Order statistics without a whole sort (Hoare 1961). They reorder the values, none of which may be NaN.

/** The value that has `rank` others before it. Those end up at its left, and the rest at its right. */
export function select(values: Float64Array, rank: number): number {
  let low = 0;
  let high = values.length - 1;
  // Only a run of bad pivots takes more rounds than this, and sorting then bounds the time.
  for (let rounds = 4 * Math.log2(values.length + 1); low < high && rounds > 0; rounds--) {
    const pivot = values[(low + high) >>> 1];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const moved = values[left];
      values[left++] = values[right];
      values[right--] = moved;
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
  if (low < high) values.subarray(low, high + 1).sort();
  return values[rank];
}

/** NaN of no values. */
export function medianOf(values: Float64Array): number {
  if (values.length === 0) return Number.NaN;
  const middle = values.length >> 1;
  const upper = select(values, middle);
  let lower = values.length % 2 ? upper : values[0];
  for (let i = 1; i < middle; i++) lower = Math.max(lower, values[i]);
  return (lower + upper) / 2;
}
