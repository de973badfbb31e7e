/** Rounds halves to the even neighbour, as Python does. Sample counts must come out as MNE's. */
export function roundHalfEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/** sin(πx) / (πx) */
export function sinc(x: number): number {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

/** [up, down]: the simplest fraction that equals a / b to within rounding, from its continued fraction. */
export function simplestFraction(a: number, b: number): [number, number] {
  const ratio = a / b;
  let [up, down, lastUp, lastDown] = [1, 0, 0, 1];
  while (b > 0 && !(Math.abs(up / down - ratio) <= 1e-14 * ratio)) {
    const rest = a % b;
    const term = Math.round((a - rest) / b);
    [up, down, lastUp, lastDown] = [term * up + lastUp, term * down + lastDown, up, down];
    [a, b] = [b, rest];
  }
  return [up, down];
}

/** By bisection, the index of the first item that passes `test`, or the length. All later ones must pass too. */
export function firstWhere<T>(items: ArrayLike<T>, test: (item: T) => boolean): number {
  let low = 0;
  for (let high = items.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (test(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
