// The recent samples of a stream, for work that looks back.

import type { Layout } from "../model/layout";
import { allocateUnset } from "../model/samples";
import type { Stretch } from "../model/segments";
import type { Samples } from "../model/types";

export class History {
  /** The samples [first, end) are kept, as [channels, capacity]; the first column is sample `#base`. */
  first = 0;
  end = 0;
  #base = 0;
  #data: Float64Array = new Float64Array(0);

  constructor(readonly channels: number) {}

  /** Adds [channels, length] or, interleaved, [length, channels]. */
  append(data: Samples, layout: Layout = "planar"): void {
    const length = data.length / this.channels;
    const capacity = this.#data.length / this.channels;
    if (this.end + length - this.#base > capacity) {
      const kept = this.end - this.first;
      const width = Math.max(2 * (kept + length), capacity);
      const moved = width === capacity ? this.#data : allocateUnset("float64", this.channels * width);
      this.#copy(moved, width, { start: this.first, length: kept });
      [this.#data, this.#base] = [moved, this.first];
    }
    const width = this.#data.length / this.channels;
    const kept = this.#data;
    for (let c = 0, to = this.end - this.#base; c < this.channels; c++, to += width) {
      if (layout === "planar") kept.set(data.subarray(c * length, (c + 1) * length), to);
      else for (let t = 0; t < length; t++) kept[to + t] = data[t * this.channels + c];
    }
    this.end += length;
  }

  /** A copy of a stretch that is kept, as [channels, length]. */
  read(
    stretch: Stretch,
    out: Float64Array = allocateUnset("float64", this.channels * stretch.length),
  ): Float64Array {
    this.#copy(out, stretch.length, stretch);
    return out;
  }

  /** What is kept, without a copy: [channels, times] from the sample `first` on. */
  get view(): { data: Float64Array; times: number; first: number } {
    return { data: this.#data, times: this.#data.length / this.channels, first: this.#base };
  }

  forgetBefore(sample: number): void {
    this.first = Math.min(Math.max(this.first, sample), this.end);
  }

  #copy(out: Float64Array, width: number, { start, length }: Stretch): void {
    const capacity = this.#data.length / this.channels;
    for (let c = 0, from = start - this.#base; c < this.channels; c++, from += capacity)
      out.set(this.#data.subarray(from, from + length), c * width);
  }
}
