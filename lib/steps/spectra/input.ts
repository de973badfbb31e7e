// What the spectral steps share: their input, its channels, and the native call.

import { checkLimit } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import type { Epochs, Float64, FullRecording, Tensor, Warning } from "../../model/types";
import type { NativeArgs } from "../../native/addon";
import { runJob, runNow } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";
import type { EpochsHeader, Header } from "../shared/operations";

export type Signals = FullRecording | Epochs;

/** For working out a result's shape, which needs no samples. */
export function withoutSamples(header: Header | EpochsHeader): Signals {
  return { ...header, data: new Float64Array(0) } as Signals;
}

/** Values by channel. They are float64 whatever came in, since squared teslas underflow in float32. */
export interface ChannelFeatures extends Tensor<Float64> {
  chNames: string[];
  chTypes: string[];
  /** The epochs' own, where the first axis is theirs. */
  onsets?: Float64Array;
  warnings: Warning[];
}

export function labelsOf(
  signals: Signals,
  rows: readonly number[],
  perEpoch: boolean,
): Omit<ChannelFeatures, keyof Tensor> {
  return {
    chNames: rows.map((row) => signals.chNames[row]),
    chTypes: rows.map((row) => signals.chTypes[row]),
    ...(perEpoch && { onsets: (signals as Epochs).onsets }),
    warnings: [...signals.warnings],
  };
}

export interface SpectralJob {
  caller: string;
  name: string;
  signals: Signals;
  rows: readonly number[];
  /** The samples that it reads; by default all. */
  segments?: readonly Stretch[];
  args: NativeArgs;
  /** Samples transformed for each row. */
  work: number;
}

/** `values` is the length of a working buffer for one row; up to four rows are in the vector lanes. */
export function checkWorkingSize(caller: string, values: number): void {
  checkLimit("maxBytes", 32 * values, `${caller}: the working memory in bytes`);
}

function argsOf({ signals: { data, shape }, rows, args }: SpectralJob): NativeArgs & { epochs: number } {
  const [channels, times] = shape.slice(-2);
  return {
    data,
    epochs: shape.length > 2 ? shape[0] : 1,
    channels,
    times,
    rows: Int32Array.from(rows),
    ...args,
  };
}

export function runSpectral(job: SpectralJob, call: CallOptions): Promise<void> {
  const { caller, name, signals, rows, segments, work } = job;
  const { data, shape, chNames } = signals;
  const all = argsOf(job);
  return whileFinite({ caller, data, shape, chNames, rows, segments }, call, () =>
    runJob(name, all, call, 4 * work * Math.max(all.epochs * rows.length, 4)),
  );
}

/** On this thread, for a stream. */
export function runSpectralNow(job: SpectralJob): void {
  runNow(job.name, argsOf(job));
}
