// The time-domain measures of the ESC and NASPE Task Force (Circulation 93:1043, 1996).

import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { flag, parseArgument, parseOptions, positive, tied } from "../../model/options";
import { annotationList } from "../../model/recording";
import { GAP_PREFIXES, segmentsOf } from "../../model/segments";
import { count, show } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { type BeatCorrections, correctRun, LEAST_BEATS, type Run } from "./correction";
import { rhythmPower } from "./rhythm-power";

const CALLER = "heartRateVariability";

/** One missed beat doubles an interval; the pause after an ectopic beat stays below this. */
const PAUSE = 1.8;

const peakList = z.custom<ArrayLike<number>>(
  (value) => Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value),
  "an array of sample indices, such as the peaks of detectRPeaks",
);

export interface HeartRateVariabilityOptions {
  /** The recording's annotations. Intervals that reach into or across a gap or a BAD span are left out. Default: []. */
  annotations?: Annotation[];
  /** Whether every annotation that begins with "bad" counts, or the gaps alone. Default: true. */
  rejectByAnnotation?: boolean;
  /** Mends ectopic, missed, extra, long and short beats first. Default: false. */
  correct?: boolean;
  /** Adds LF and HF power, which takes two minutes of beats without a gap. Default: false. */
  spectrum?: boolean;
}

const variabilitySchema = tied<HeartRateVariabilityOptions>()(
  z.strictObject({
    annotations: z._default(annotationList, []),
    rejectByAnnotation: z._default(flag, true),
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
  /** Present where an interval is so long that beats must be missing. */
  warnings?: Warning[];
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
    `${CALLER}: correct needs ${LEAST_BEATS} beats in a row with no gap or BAD span between them. Use a longer recording, or leave correct out.`,
  );
}

/** An interval that is far longer than both of its neighbours hides beats, and outweighs all others in RMSSD. */
function pauseWarnings(runs: readonly Run[], sfreq: number): Warning[] {
  const starts = runs.flatMap(({ intervals, ends }) =>
    intervals.flatMap((interval, k) => {
      const beside = Math.max(intervals[k - 1] ?? 0, intervals[k + 1] ?? 0);
      return beside > 0 && interval > PAUSE * beside ? ends[k] - interval : [];
    }),
  );
  if (starts.length === 0) return [];
  const message =
    `Beats seem to be missing in ${count(starts.length)} of the intervals, first from ${(starts[0] / sfreq).toFixed(1)} s, ` +
    "which inflates SDNN and RMSSD. Mark those stretches as BAD and pass the annotations, or pass correct: true.";
  return [{ code: "HEARTBEATS_MISSING", message }];
}

/** Mean rate, SDNN, RMSSD and pNN50 of the intervals between `peaks`. Ectopic beats stay in, unless `correct`. */
export function heartRateVariability(
  peaks: ArrayLike<number>,
  sfreq: number,
  options?: HeartRateVariabilityOptions,
): HeartRateVariability {
  checkRising(parseArgument(CALLER, "peaks", peakList, peaks));
  parseArgument(CALLER, "sfreq", positive, sfreq);
  const { annotations, rejectByAnnotation, correct, spectrum } = parseOptions(
    CALLER,
    variabilitySchema,
    options,
  );
  // In samples, so that a difference of exactly 50 ms is not rounded over the limit.
  let runs: Run[] = [];
  let i = 0;
  const cuts = rejectByAnnotation ? [...GAP_PREFIXES, "bad"] : GAP_PREFIXES;
  for (const { start, length } of segmentsOf(
    { annotations, sfreq, shape: [1, Number.MAX_SAFE_INTEGER] },
    cuts,
  )) {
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
      `${CALLER}: expected at least 3 beats in a row with no gap or BAD span between them; got ${peaks.length} in all. Use a longer recording.`,
    );
  }
  const mean = meanOf(intervals, (interval) => interval);
  const warnings = pauseWarnings(runs, sfreq);
  return {
    meanRate: (60 * sfreq) / mean,
    sdnn: (1000 / sfreq) * Math.sqrt(meanOf(intervals, (interval) => (interval - mean) ** 2, 1)),
    rmssd: (1000 / sfreq) * Math.sqrt(meanOf(differences, (difference) => difference ** 2)),
    pnn50: 100 * meanOf(differences, (difference) => Number(20 * Math.abs(difference) > sfreq)),
    ...(correct && { corrected: Object.values(corrections).flat().length, corrections }),
    ...(spectrum && rhythmPower(CALLER, runs, sfreq)),
    ...(warnings.length > 0 && { warnings }),
  };
}
