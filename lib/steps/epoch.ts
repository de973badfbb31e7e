import * as z from "zod/mini";
import { range } from "../core/channels";
import { invalid } from "../core/errors";
import { runJob } from "../core/jobs";
import { checkLimit } from "../core/limits";
import { type CallOptions, callShape, nonNegative, parseOptions, positive, tied } from "../core/options";
import { checkRecording } from "../core/recording";
import { allocateUnsetLike } from "../core/samples";
import { segmentsOf } from "../core/segments";
import type { Epochs, FullRecording, Own, Recording, Samples, Warning } from "../core/types";

export const epochShape = {
  duration: z._default(positive, 1),
  overlap: z._default(nonNegative, 0),
};
export interface EpochOptions extends CallOptions {
  /** Each window's length in seconds. Default: 1. */
  duration?: number;
  /** Seconds that consecutive windows share. Default: 0. */
  overlap?: number;
}

export const epochSchema = tied<EpochOptions>()(z.strictObject({ ...epochShape, ...callShape }));

/** floor(seconds × sfreq), where a product such as 0.29 × 100 counts as the whole number that it stands for. */
function wholeSamples(seconds: number, sfreq: number): number {
  return Math.floor(seconds * sfreq * (1 + 4 * Number.EPSILON));
}

export function windowLength(option: string, seconds: number, sfreq: number): number {
  const length = wholeSamples(seconds, sfreq);
  if (length < 1)
    throw invalid(`${option} must hold at least one sample, ${1 / sfreq} s at ${sfreq} Hz; got ${seconds}.`);
  checkLimit("maxSamples", length, `${option} in samples`);
  return length;
}

/** A window's length, and the step from one to the next, in samples. */
export function epochGrid(
  caller: string,
  { duration, overlap }: { duration: number; overlap: number },
  sfreq: number,
): { window: number; hop: number } {
  const window = windowLength(`${caller}: duration`, duration, sfreq);
  const hop = window - Math.round(overlap * sfreq);
  if (hop >= 1) return { window, hop };
  throw invalid(
    `${caller}: overlap must be at least a sample less than the duration, ${duration} s; got ${overlap}.`,
  );
}

export function noEpochWarnings(epochs: number, seconds: number): Warning[] {
  if (epochs > 0) return [];
  return [
    { code: "NO_EPOCHS", message: `No stretch of the recording is as long as one epoch, ${seconds} s.` },
  ];
}

/** [starts, rows, window]: the windows of `rows` that begin at the samples `starts`. */
export async function cutWindows<Data extends Samples>(
  { data, shape }: FullRecording<Data>,
  cut: { rows: readonly number[]; starts: Float64Array; window: number },
  call: CallOptions,
): Promise<Data> {
  const { rows, starts, window } = cut;
  const out = allocateUnsetLike(data, starts.length * rows.length * window);
  await runJob(
    "cutWindows",
    { data, times: shape[1], rows: Int32Array.from(rows), starts, window, out },
    call,
    out.length,
  );
  return out;
}

/** Cuts windows of a fixed length from each segment between gaps, and drops what is left over. */
export async function epoch<Data extends Samples>(
  recording: Recording<Data>,
  options?: EpochOptions,
): Promise<Epochs<Own<Data>>> {
  const parsed = parseOptions("epoch", epochSchema, options);
  const checked = checkRecording("epoch", recording);
  const { duration } = parsed;
  const { shape, sfreq, chNames, chTypes, chPos, bads } = checked;
  const { window, hop } = epochGrid("epoch", parsed, sfreq);

  const segments = segmentsOf(checked);
  const counts = segments.map(({ length }) => Math.max(Math.floor((length - window) / hop) + 1, 0));
  const total = counts.reduce((sum, count) => sum + count, 0);
  checkLimit(
    "maxBytes",
    total * shape[0] * window * checked.data.BYTES_PER_ELEMENT,
    "epoch: the size of the result in bytes",
  );
  const starts = new Float64Array(total);
  let at = 0;
  segments.forEach(({ start }, i) => {
    for (let k = 0; k < counts[i]; k++) starts[at++] = start + k * hop;
  });
  return {
    data: await cutWindows(checked, { rows: range(shape[0]), starts, window }, parsed),
    shape: [total, shape[0], window],
    sfreq,
    chNames,
    chTypes,
    chPos,
    bads,
    onsets: starts.map((start) => start / sfreq),
    tmin: 0,
    warnings: [...checked.warnings, ...noEpochWarnings(total, duration)],
  };
}
