// The time-domain measures of the ESC and NASPE Task Force (Circulation 93:1043, 1996).

import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { flag, parseArgument, parseOptions, positive, tied } from "../../model/options";
import { annotationList } from "../../model/recording";
import { GAP_PREFIXES, type Stretch, segmentsOf } from "../../model/segments";
import { count, show } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { type BeatCorrections, correctRun, LEAST_BEATS, type Run } from "./correction";
import { dfaAlpha1, sampleEntropy } from "./nonlinear";
import { rhythmPower } from "./rhythm-power";

const CALLER = "heartRateVariability";

/** One missed beat doubles an interval; the pause after an ectopic beat stays below this. */
const PAUSE = 1.8;
/** The share of faulty beats above which the mended series is more our guess than the heart's rhythm. */
const MOST_FAULTS = 0.05;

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
  /** Adds `sd1`, `sd2`, `sampleEntropy` and `dfaAlpha1`. Default: false. */
  nonlinear?: boolean;
}

export const variabilityShape = {
  annotations: z._default(annotationList, []),
  rejectByAnnotation: z._default(flag, true),
  correct: z._default(flag, false),
  spectrum: z._default(flag, false),
  nonlinear: z._default(flag, false),
};

const variabilitySchema = tied<HeartRateVariabilityOptions>()(z.strictObject(variabilityShape));
type Parsed = z.output<typeof variabilitySchema>;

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
  /** With `nonlinear`: the spread of the Poincaré plot across its diagonal, in ms. */
  sd1?: number;
  /** With `nonlinear`: its spread along the diagonal, in ms. */
  sd2?: number;
  /** With `nonlinear`: of order 2, within 0.2 standard deviations. NaN if no three intervals in a row recur. */
  sampleEntropy?: number;
  /** With `nonlinear`: the exponent of detrended fluctuations over 4 to 11 beats. NaN without 12 intervals in a row. */
  dfaAlpha1?: number;
  /** Present where beats must be missing, or too many had to be mended. */
  warnings?: Warning[];
}

export function checkBeats(caller: string, peaks: ArrayLike<number>, sfreq: number): void {
  parseArgument(caller, "peaks", peakList, peaks);
  parseArgument(caller, "sfreq", positive, sfreq);
  for (let i = 0; i < peaks.length; i++) {
    if (Number.isSafeInteger(peaks[i]) && peaks[i] > (i > 0 ? peaks[i - 1] : -1)) continue;
    throw invalid(
      `${caller}: peaks must be sample indices in rising order; peaks[${i}] is ${show(peaks[i])}.`,
    );
  }
}

function meanOf(values: readonly number[], term: (value: number) => number, ddof: number = 0): number {
  return values.reduce((sum, value) => sum + term(value), 0) / (values.length - ddof);
}

/** Runs that are too short to judge are left out. */
function correctRuns(caller: string, runs: readonly Run[], found: BeatCorrections): Run[] {
  const usable = runs.filter(({ ends }) => ends.length + 1 >= LEAST_BEATS);
  if (usable.length > 0) return usable.map((run) => correctRun(run, found));
  throw invalid(
    `${caller}: correct needs ${LEAST_BEATS} beats in a row with no gap or BAD span between them. Use a longer recording, or leave correct out.`,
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

function faultWarnings(faults: number, runs: readonly Run[]): Warning[] {
  const beats = runs.reduce((sum, { ends }) => sum + ends.length + 1, 0);
  if (faults <= MOST_FAULTS * beats) return [];
  const message =
    `${count(faults)} of ${count(beats)} beats were early, missed or extra, and more than ${100 * MOST_FAULTS}% can't be mended reliably. ` +
    "Distrust the variability, and look at the ECG for noise, ectopic beats or atrial fibrillation.";
  return [{ code: "TOO_MANY_FAULTS", message }];
}

/** Where intervals count. */
export function usableStretches(sfreq: number, { annotations, rejectByAnnotation }: Parsed): Stretch[] {
  const cuts = rejectByAnnotation ? [...GAP_PREFIXES, "bad"] : GAP_PREFIXES;
  return segmentsOf({ annotations, sfreq, shape: [1, Number.MAX_SAFE_INTEGER] }, cuts);
}

/** In samples, so that a difference of exactly 50 ms is not rounded over the limit. */
export function runsOf(peaks: ArrayLike<number>, stretches: readonly Stretch[]): Run[] {
  const runs: Run[] = [];
  let i = 0;
  for (const { start, length } of stretches) {
    while (peaks[i] < start) i++;
    const run: Run = { intervals: [], ends: [] };
    for (const first = i; peaks[i] < start + length; i++) {
      if (i === first) continue;
      run.intervals.push(peaks[i] - peaks[i - 1]);
      run.ends.push(peaks[i]);
    }
    if (run.ends.length > 0) runs.push(run);
  }
  return runs;
}

/** Each interval with the next. Those that were filled in count only if there are no others. */
function pairsOf(
  runs: readonly Run[],
  skipsFilled: boolean = true,
): { differences: number[]; sums: number[] } {
  const [differences, sums]: number[][] = [[], []];
  for (const { intervals, isFilled } of runs) {
    for (let k = 1; k < intervals.length; k++) {
      if (skipsFilled && (isFilled?.[k - 1] || isFilled?.[k])) continue;
      differences.push(intervals[k] - intervals[k - 1]);
      sums.push(intervals[k] + intervals[k - 1]);
    }
  }
  return skipsFilled && sums.length === 0 ? pairsOf(runs, false) : { differences, sums };
}

function deviationOf(values: readonly number[]): number {
  const mean = meanOf(values, (value) => value);
  return Math.sqrt(meanOf(values, (value) => (value - mean) ** 2, 1));
}

/** All but the spectrum, and the runs as they were measured. `beats` is for the message if they are too few. */
export function measureRuns(
  caller: string,
  given: readonly Run[],
  beats: number,
  sfreq: number,
  { correct, nonlinear }: Parsed,
): [HeartRateVariability, readonly Run[]] {
  const corrections: BeatCorrections = { ectopic: [], missed: [], extra: [], long: [], short: [] };
  const runs = correct ? correctRuns(caller, given, corrections) : given;
  const intervals = runs.flatMap((run) => run.intervals);
  const { differences, sums } = pairsOf(runs);
  if (differences.length === 0) {
    throw invalid(
      `${caller}: expected at least 3 beats in a row with no gap or BAD span between them; got ${beats} in all. Use a longer recording.`,
    );
  }
  const corrected = Object.values(corrections).flat().length;
  const warnings = [...pauseWarnings(runs, sfreq), ...faultWarnings(corrected, runs)];
  const ms = 1000 / sfreq;
  const deviation = deviationOf(intervals);
  const measures = {
    meanRate: (60 * sfreq) / meanOf(intervals, (interval) => interval),
    sdnn: ms * deviation,
    rmssd: ms * Math.sqrt(meanOf(differences, (difference) => difference ** 2)),
    pnn50: 100 * meanOf(differences, (difference) => Number(20 * Math.abs(difference) > sfreq)),
    ...(correct && { corrected, corrections }),
    ...(nonlinear && {
      sd1: ms * Math.SQRT1_2 * deviationOf(differences),
      sd2: ms * Math.SQRT1_2 * deviationOf(sums),
      sampleEntropy: sampleEntropy(intervals, deviation),
      dfaAlpha1: dfaAlpha1(runs),
    }),
    ...(warnings.length > 0 && { warnings }),
  };
  return [measures, runs];
}

/** Mean rate, SDNN, RMSSD and pNN50 of the intervals between `peaks`. Ectopic beats stay in, unless `correct`. */
export function heartRateVariability(
  peaks: ArrayLike<number>,
  sfreq: number,
  options?: HeartRateVariabilityOptions,
): HeartRateVariability {
  checkBeats(CALLER, peaks, sfreq);
  const parsed = parseOptions(CALLER, variabilitySchema, options);
  const given = runsOf(peaks, usableStretches(sfreq, parsed));
  const [measures, runs] = measureRuns(CALLER, given, peaks.length, sfreq, parsed);
  return { ...measures, ...(parsed.spectrum && rhythmPower(CALLER, runs, sfreq)) };
}
