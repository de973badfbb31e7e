// Fills whole records with samples.

import type { CallOptions } from "../../../model/options";
import type { Samples } from "../../../model/types";
import { runJob } from "../../../native/jobs";
import { type HeaderFields, recordBytes } from "./header";
import type { Scale } from "./scale";

export class RecordEncoder {
  readonly recordBytes: number;
  /** For each channel, the values so far that lay outside its range, or were not finite. Zeros never count. */
  readonly clipped: Float64Array;
  readonly #args: Record<string, number | Float64Array>;

  /** For as many neighbours of one rate as there are `scales`, from the signal `first` on. */
  constructor(fields: HeaderFields, scales: readonly Scale[], first: number = 0) {
    this.recordBytes = recordBytes(fields);
    this.clipped = new Float64Array(scales.length);
    this.#args = {
      width: fields.width,
      recordSamples: fields.signals[first].samples ?? fields.samples,
      recordBytes: this.recordBytes,
      gain: Float64Array.from(scales, ({ gain }) => gain),
      offset: Float64Array.from(scales, ({ offset }) => offset),
      bounds: Float64Array.from(scales.flatMap(({ digital }) => digital)),
      clipped: this.clipped,
    };
  }

  /** Stores `count` columns of `data`, [channels, times], from `start` on, at the sample `column` of the records in `out`. */
  encode(
    data: Samples,
    start: number,
    count: number,
    out: Uint8Array,
    column: number,
    call: CallOptions,
  ): Promise<void> {
    const times = data.length / this.clipped.length;
    return runJob(
      "encodeRecords",
      { ...this.#args, data, times, start, count, column, out },
      call,
      count * this.clipped.length,
    );
  }
}
