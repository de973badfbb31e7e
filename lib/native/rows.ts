// The arguments of the native jobs that send channels through a chain of stages (native/jobs/row_jobs.cc).

import type { Samples } from "../model/types";

/** Row r is gain[r] × stored row stored[r], plus otherGain[r] × stored row other[r], plus offset[r]. */
export type Rows = {
  stored: Int32Array;
  gain: Float64Array;
  offset: Float64Array;
  other?: Int32Array;
  otherGain?: Float64Array;
};

export type RowInput = {
  /** [stored rows, times] */
  data: Samples | Int16Array;
  times: number;
  rows: Rows;
  /** The mean of these is taken off every row. */
  reference?: Rows;
  /** Or that mean itself, from the column `averageStart` on. */
  average?: Float64Array;
  averageStart?: number;
};

/** "reflect_limited" reflects through the end sample, and "mirror" about it. */
export type Padding = "reflect_limited" | "mirror" | "edge" | "constant";

/** y[i] = Σ taps[k] x[i + delay - k], with x padded for `reach` samples each way and zero beyond. */
export type Fir = { taps: Float64Array; delay: number; pad: Padding; reach: number };

export type Stage =
  | { kind: "fir" /** An index into the job's filters. */; filter: number }
  | { kind: "every"; step: number; outputLength: number }
  | { kind: "polyphase"; pad: Padding; up: number; down: number; outputLength: number }
  | {
      kind: "fft";
      pad: Padding;
      padBefore: number;
      paddedLength: number;
      resampledLength: number;
      skip: number;
      outputLength: number;
    };

/** A job keeps some kilobytes for each segment, so more are split among several jobs. */
export const SEGMENTS_A_JOB = 512;

/** A stretch of every row. Its result begins at `outStart`: a column, or an epoch where the job cuts windows. */
export type Segment = {
  /** It may begin and end outside the columns, as long as they hold what `keep` depends on. */
  start: number;
  length: number;
  stages: Stage[];
  outStart: number;
  /** The part of the last stage's output that counts; by default all. */
  keep?: { start: number; length: number };
  /** Reads nothing, and gives zeros. */
  blank?: boolean;
  passesNonFinite?: boolean;
};

/** Stored rows as they are. */
export function plainRows(indices: readonly number[]): Rows {
  return {
    stored: Int32Array.from(indices),
    gain: new Float64Array(indices.length).fill(1),
    offset: new Float64Array(indices.length),
  };
}
