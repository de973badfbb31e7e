// The time-domain measures of the ESC and NASPE Task Force (Circulation 93:1043, 1996).

import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { flag, parseArgument, parseOptions, positive, tied } from "../../model/options";
import { annotationList } from "../../model/recording";
import { segmentsOf } from "../../model/segments";
import { show } from "../../model/text";
import type { Annotation } from "../../model/types";
import { type BeatCorrections, correctRun, LEAST_BEATS, type Run } from "./correction";
import { rhythmPower } from "./rhythm-power";

const CALLER = "heartRateVariability";

const peakList = z.custom<ArrayLike<number>>(
  (value) => Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value),
  "an array of sample indices, such as the peaks of detectRPeaks",
);

export interface HeartRateVariabilityOptions {
  /** The recording's annotations. Intervals that reach into or across a gap are left out. Default: []. */
  annotations?: Annotation[];
  /** Mends ectopic, missed, extra, long and short beats first. Default: false. */
  correct?: boolean;
  /** Adds LF and HF power, which takes two minutes of beats without a gap. Default: false. */
  spectrum?: boolean;
}

const variabilitySchema = tied<HeartRateVariabilityOptions>()(
  z.strictObject({
    annotations: z._default(annotationList, []),
    correct: z._default(flag, false),
    spectrum: z._default(flag, false),
  }),
);

export interface HeartRateVariability {
  /** Beats a minute: 60 s over the mean interval. */
  meanRate: number;
  /** The standard deviation of the intervals (ddof 1), in ms. */
  sdnn: number;
  /** The root mean square of the differences between successive intervals, in ms. */
  rmssd: number;
  /** The percentage of those differences that exceed 50 ms. */
  pnn50: number;
  /** With `correct`: how many faults were mended. */
  corrected?: number;
  /** With `correct`: for each kind of fault, the samples of the beats that end the faulty intervals. */
  corrections?: BeatCorrections;
  /** With `spectrum`: the power from 0.04 to 0.15 Hz, in ms². */
  lf?: number;
  /** With `spectrum`: the power from 0.15 to 0.4 Hz, in ms². */
  hf?: number;
  /** With `spectrum`: `lf` over `hf`; NaN if the intervals are all equal. */
  lfHf?: number;
}

function checkRising(peaks: ArrayLike<number>): void {
  for (let i = 0; i < peaks.length; i++) {
    if (Number.isSafeInteger(peaks[i]) && peaks[i] > (i > 0 ? peaks[i - 1] : -1)) continue;
    throw invalid(
      `${CALLER}: peaks must be sample indices in rising order; peaks[${i}] is ${show(peaks[i])}.`,
    );
  }
}

function meanOf(values: readonly number[], term: (value: number) => number, ddof: number = 0): number {
  return values.reduce((sum, value) => sum + term(value), 0) / (values.length - ddof);
}

/** Runs that are too short to judge are left out. */
function correctRuns(runs: readonly Run[], found: BeatCorrections): Run[] {
  const usable = runs.filter(({ ends }) => ends.length + 1 >= LEAST_BEATS);
  if (usable.length > 0) return usable.map((run) => correctRun(run, found));
  throw invalid(
    `${CALLER}: correct needs ${LEAST_BEATS} beats in a row with no gap between them. Use a longer recording, or leave correct out.`,
  );
}

/** Mean rate, SDNN, RMSSD and pNN50 of the intervals between `peaks`. Ectopic beats stay in, unless `correct`. */
export function heartRateVariability(
  peaks: ArrayLike<number>,
  sfreq: number,
  options?: HeartRateVariabilityOptions,
): HeartRateVariability {
  checkRising(parseArgument(CALLER, "peaks", peakList, peaks));
  parseArgument(CALLER, "sfreq", positive, sfreq);
  const { annotations, correct, spectrum } = parseOptions(CALLER, variabilitySchema, options);
  // In samples, so that a difference of exactly 50 ms is not rounded over the limit.
  let runs: Run[] = [];
  let i = 0;
  for (const { start, length } of segmentsOf({ annotations, sfreq, shape: [1, Number.MAX_SAFE_INTEGER] })) {
    while (peaks[i] < start) i++;
    const run: Run = { intervals: [], ends: [] };
    for (const first = i; peaks[i] < start + length; i++) {
      if (i === first) continue;
      run.intervals.push(peaks[i] - peaks[i - 1]);
      run.ends.push(peaks[i]);
    }
    if (run.ends.length > 0) runs.push(run);
  }
  const corrections: BeatCorrections = { ectopic: [], missed: [], extra: [], long: [], short: [] };
  if (correct) runs = correctRuns(runs, corrections);
  const intervals = runs.flatMap((run) => run.intervals);
  const differences = runs.flatMap((run) => run.intervals.slice(1).map((next, k) => next - run.intervals[k]));
  if (differences.length === 0) {
    throw invalid(
      `${CALLER}: expected at least 3 beats in a row with no gap between them; got ${peaks.length} in all. Use a longer recording.`,
    );
  }
  const mean = meanOf(intervals, (interval) => interval);
  return {
    meanRate: (60 * sfreq) / mean,
    sdnn: (1000 / sfreq) * Math.sqrt(meanOf(intervals, (interval) => (interval - mean) ** 2, 1)),
    rmssd: (1000 / sfreq) * Math.sqrt(meanOf(differences, (difference) => difference ** 2)),
    pnn50: 100 * meanOf(differences, (difference) => Number(20 * Math.abs(difference) > sfreq)),
    ...(correct && { corrected: Object.values(corrections).flat().length, corrections }),
    ...(spectrum && rhythmPower(CALLER, runs, sfreq)),
  };
}
