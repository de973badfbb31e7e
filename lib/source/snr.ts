import * as z from "zod/mini";
import { type CallOptions, callShape, parseOptions, positive, tied } from "../model/options";
import { checkRecording } from "../model/recording";
import { allocate } from "../model/samples";
import type { Float64, Recording, Warning } from "../model/types";
import { runJob, stageOf } from "../native/jobs";
import { mixRows } from "../native/matrix";
import { type InverseOperator, nativeModel } from "./inverse";
import { dataRows } from "./sensors";

export interface SnrOptions extends CallOptions {
  /** How many epochs were averaged into the data. Default: 1. */
  nave?: number;
}

const snrSchema = tied<SnrOptions>()(z.strictObject({ nave: z._default(positive, 1), ...callShape }));

export interface SnrEstimate {
  /** At each time, the RMS of the whitened data. */
  snr: Float64;
  /** At each time, one over the root of the largest lambda2 that explains the data; 0 where `snr` is at most 1. */
  snrEst: Float64;
  warnings: Warning[];
}

/** The value that a χ² variable exceeds with probability `tail`, by bisection on the series of its distribution. */
function chiSquareQuantile(tail: number, freedom: number): number {
  const shape = freedom / 2;
  let logGamma = freedom % 2 === 0 ? 0 : Math.log(Math.PI) / 2;
  for (let a = shape; a > 0; a--) logGamma += Math.log(a);
  const below = (x: number): number => {
    let sum = 0;
    for (let k = 1, term = Math.exp(shape * Math.log(x) - x - logGamma); term > 1e-17 * sum; k++) {
      sum += term;
      term *= x / (shape + k);
    }
    return sum;
  };
  let [low, high] = [shape, shape + 6 * Math.sqrt(shape) + 12];
  for (let i = 0; i < 60; i++) {
    const middle = (low + high) / 2;
    [low, high] = 1 - below(middle) > tail ? [middle, high] : [low, middle];
  }
  return low + high;
}

/** The signal-to-noise ratio at each time, as `mne.minimum_norm.estimate_snr`. */
export async function estimateSnr(
  recording: Recording,
  operator: InverseOperator,
  options?: SnrOptions,
): Promise<SnrEstimate> {
  const caller = "estimateSnr";
  const parsed = parseOptions(caller, snrSchema, options);
  const input = checkRecording(caller, recording);
  const model = nativeModel(caller, operator);
  const { rows, warnings } = dataRows(caller, operator, input);
  const { data, shape } = operator.whitener;
  const [rank, times] = [shape[0], input.shape[1]];
  const whitened = allocate("float64", rank * times);
  const matrix = { data: data.map((weight) => weight * Math.sqrt(parsed.nave)), shape };
  await mixRows({ caller, input, rows, matrix, out: whitened }, stageOf(parsed, 0, 0.2));
  const result = { snr: allocate("float64", times), snrEst: allocate("float64", times) };
  await runJob(
    "estimateSnr",
    { model, whitened, threshold: chiSquareQuantile(0.001, rank), ...result },
    stageOf(parsed, 0.2, 1),
  );
  return { ...result, warnings } as SnrEstimate;
}
