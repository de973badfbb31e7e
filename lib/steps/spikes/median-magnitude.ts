// The median magnitude of more samples than fit in memory: a histogram finds its bin, and a second pass its value.
// Past about 300 million samples the histogram alone gives it, within 0.8%.

/** A float32's exponent and first 7 bits of mantissa name its bin. These are the 64 octaves from 2⁻⁴⁰ on. */
const [SHIFT, FIRST, BINS] = [16, (127 - 40) * 128, 64 * 128];

const single = new Float32Array(1);
const bits = new Int32Array(single.buffer);

function binOf(value: number): number {
  single[0] = value;
  return Math.min(Math.max(((bits[0] & 0x7fffffff) >> SHIFT) - FIRST, 0), BINS - 1);
}

function edgeOf(bin: number): number {
  bits[0] = (bin + FIRST) << SHIFT;
  return bin === 0 ? 0 : single[0];
}

/** The bins that hold the middle one or two of `total` values, and how many values lie below and in them. */
interface Middle {
  first: number;
  last: number;
  below: number;
  inside: number;
  total: number;
}

export class MedianMagnitude {
  readonly #counts = new Float64Array(BINS);
  readonly #near: number[] = [];
  #middle: Middle | undefined;

  /** The first pass. */
  count(samples: ArrayLike<number>): void {
    const counts = this.#counts;
    for (let i = 0; i < samples.length; i++) counts[binOf(samples[i])]++;
  }

  /** How many values a second pass would keep. None are needed where the median is next to nothing. */
  get candidates(): number {
    const { last, inside } = this.#locate();
    return last === 0 ? 0 : inside;
  }

  /** The second pass, over the same samples. */
  collect(samples: ArrayLike<number>): void {
    const { first, last } = this.#locate();
    for (let i = 0; last > 0 && i < samples.length; i++) {
      const bin = binOf(samples[i]);
      if (bin >= first && bin <= last) this.#near.push(Math.abs(samples[i]));
    }
  }

  /** Exact after a second pass. Without one it is interpolated in its bin, which is under 0.8% wide. */
  get value(): number {
    const { first, last, below, inside, total } = this.#locate();
    if (last === 0) return 0;
    if (this.#near.length !== inside)
      return edgeOf(first) + ((edgeOf(last + 1) - edgeOf(first)) * (total / 2 - below)) / inside;
    const near = Float64Array.from(this.#near).sort();
    return (near[Math.floor((total - 1) / 2) - below] + near[Math.floor(total / 2) - below]) / 2;
  }

  #locate(): Middle {
    if (this.#middle) return this.#middle;
    const counts = this.#counts;
    const total = counts.reduce((sum, count) => sum + count);
    let [first, below] = [0, 0];
    while (below + counts[first] <= (total - 1) / 2) below += counts[first++];
    let [last, inside] = [first, counts[first]];
    while (below + inside <= total / 2) inside += counts[++last];
    this.#middle = { first, last, below, inside, total };
    return this.#middle;
  }
}
