import * as z from "zod/mini";
import { ExgError, invalid } from "../../model/errors";
import { firstWhere } from "../../model/numbers";
import { parseOptions, positive, tied } from "../../model/options";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import { LEAST_SECONDS, rhythmPower } from "./rhythm-power";
import {
  checkBeats,
  type HeartRateVariability,
  type HeartRateVariabilityOptions,
  measureRuns,
  runsOf,
  usableStretches,
  variabilityShape,
} from "./variability";
import { segmentsIn } from "./windows";

const CALLER = "hrvWindows";
const MOST_WINDOWS = 1e6;

export interface HrvWindowsOptions extends HeartRateVariabilityOptions {
  /** Seconds in a window. Default: 300. */
  duration?: number;
  /** Seconds from one window's start to the next. Default: 30. */
  step?: number;
  /** The recording's end in seconds, which no window passes. Default: the last beat. */
  tmax?: number;
}

const schema = tied<HrvWindowsOptions>()(
  z.strictObject({
    ...variabilityShape,
    duration: z._default(positive, 300),
    step: z._default(positive, 30),
    tmax: z.optional(positive),
  }),
);

type Measures = Omit<HeartRateVariability, "corrections" | "warnings">;

/** A window's measures are null where it has too few beats for them. */
export type HrvWindow = { [Name in keyof Measures]: number | null } & {
  /** The window's start, in seconds. */
  onset: number;
  /** How many of the peaks lie in it. */
  beats: number;
  /** Empty if nothing is amiss. */
  warnings: Warning[];
};

/** `heartRateVariability` of each whole window from time 0, as rows with the same fields. */
export function hrvWindows(
  peaks: ArrayLike<number>,
  sfreq: number,
  options?: HrvWindowsOptions,
): HrvWindow[] {
  checkBeats(CALLER, peaks, sfreq);
  const parsed = parseOptions(CALLER, schema, options);
  const {
    duration,
    step,
    correct,
    spectrum,
    nonlinear,
    tmax = (peaks[peaks.length - 1] ?? 0) / sfreq,
  } = parsed;
  if (spectrum && duration < LEAST_SECONDS)
    throw invalid(
      `${CALLER}: spectrum needs a duration of ${LEAST_SECONDS} s; got ${duration}. Pass a longer one, or leave spectrum out.`,
    );
  const windows = Math.floor((tmax - duration) / step + 1e-9) + 1;
  if (windows > MOST_WINDOWS)
    throw invalid(
      `${CALLER}: expected at most ${count(MOST_WINDOWS)} windows; got ${count(windows)}. Pass a longer step, and check sfreq.`,
    );
  const stretches = usableStretches(sfreq, parsed);
  const blank = {
    ...{ meanRate: null, sdnn: null, rmssd: null, pnn50: null },
    ...(correct && { corrected: null }),
    ...(nonlinear && { sd1: null, sd2: null, sampleEntropy: null, dfaAlpha1: null }),
    ...(spectrum && { lf: null, hf: null, lfHf: null }),
  };
  return Array.from({ length: windows }, (_, w) => {
    const onset = w * step;
    // Less a trifle, so that rounding moves no beat on an edge.
    const [start, end] = [onset, onset + duration].map((time) => Math.ceil(time * sfreq - 1e-6));
    const [first, last] = [start, end].map((edge) => firstWhere(peaks, (peak) => peak >= edge));
    const own: number[] = Array.prototype.slice.call(peaks, first, last);
    const usable = segmentsIn(stretches, { start, length: end - start });
    const given = runsOf(
      own,
      usable.map((each) => ({ ...each, start: start + each.start })),
    );
    const row: HrvWindow = { onset, beats: own.length, ...blank, warnings: [] };
    try {
      const [{ corrections: _, ...measures }, runs] = measureRuns(CALLER, given, own.length, sfreq, parsed);
      Object.assign(row, measures);
      if (spectrum) Object.assign(row, rhythmPower(CALLER, runs, sfreq));
    } catch (error) {
      if (!(error instanceof ExgError) || error.code !== "EXG_INVALID_ARGUMENT") throw error;
      const message = `The window from ${onset} s has too few beats in a row, outside gaps and BAD spans, for the measures that are null.`;
      row.warnings.push({ code: "HEARTBEATS_MISSING", message });
    }
    return row;
  });
}
