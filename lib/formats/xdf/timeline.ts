// Puts a stream's stretches on one even time axis, on which a pause keeps its true length.

import { firstWhere } from "../../model/numbers";
import type { FittedStamps } from "../../model/stamps";
import { count } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";

/** Samples from `first` on, in columns [start, stop). On the recorder's clock they begin at `time`, `period` apart. */
export interface Run {
  first: number;
  start: number;
  stop: number;
  time: number;
  period: number;
}

export interface Timeline {
  sfreq: number;
  nTimes: number;
  runs: Run[];
  /** The runs, cut where time does not go on. */
  eras: Run[][];
  gaps: Annotation[];
  /** In seconds, where an era follows the one before. */
  joins: number[];
}

/** The shares by which the measured rate may be off the stated one, the caller's, and a whole number. */
const RATE_TOLERANCE = 1e-3;
const GIVEN_TOLERANCE = 0.02;
const CRYSTAL_TOLERANCE = 1e-4;
/** A longer jump is that of a clock that was set. */
const LONGEST_PAUSE = 86_400;
const MOST_SCATTER = { seconds: 0.05, samples: 2 };

const rounded = (value: number): number => Number(value.toPrecision(6));

function chooseRate(
  { sfreq: measured, uncertainty }: FittedStamps,
  nominal: number,
  warnings: Warning[],
): number {
  if (nominal === 0) {
    const whole = Math.round(measured);
    const sfreq =
      Math.abs(measured / whole - 1) <= Math.max(uncertainty, CRYSTAL_TOLERANCE) ? whole : measured;
    const message = `The stream states no rate, and its time stamps give ${rounded(sfreq)} Hz. Pass sfreq if you know the device's.`;
    warnings.push({ code: "SFREQ_ESTIMATED", message });
    return sfreq;
  }
  if (!(Math.abs(measured / nominal - 1) > Math.max(RATE_TOLERANCE, uncertainty))) return nominal;
  const message = `The stream states ${rounded(nominal)} Hz, but its time stamps give ${rounded(measured)} Hz, which was used.`;
  warnings.push({ code: "SFREQ_MISMATCH", message });
  return measured;
}

function checkStamps(fit: FittedStamps, sfreq: number, warnings: Warning[]): void {
  const say = (message: string): unknown => warnings.push({ code: "TIME_JUMPS", message });
  if (fit.scatter > Math.max(MOST_SCATTER.seconds, MOST_SCATTER.samples / sfreq))
    say(
      `The time stamps scatter by ${fit.scatter.toPrecision(2)} s about an even grid, so markers may be off by as much. Samples may have been lost.`,
    );
  if (fit.backlog > 0)
    say(
      `The stream ends in a burst, still ${rounded(fit.backlog)} s behind. No sample was taken to be lost.`,
    );
  if (fit.strays > 0) say(`Time stamps that fit neither neighbour were ignored: ${count(fit.strays)}.`);
}

/** `given` is the caller's rate, which is final. */
export function layOut(
  fit: FittedStamps,
  nominal: number,
  given: number | undefined,
  warnings: Warning[],
): Timeline {
  const sfreq = given ?? chooseRate(fit, nominal, warnings);
  const isOff = Math.abs(fit.sfreq / sfreq - 1) > Math.max(GIVEN_TOLERANCE, fit.uncertainty);
  if (isOff) {
    const message = `The rate is taken as ${sfreq} Hz, but the time stamps give ${rounded(fit.sfreq)} Hz.`;
    warnings.push({ code: "SFREQ_MISMATCH", message });
  }
  const line: Timeline = { sfreq, nTimes: 0, runs: [], eras: [], gaps: [], joins: [] };
  for (const { first, samples, time, period } of fit.stretches) {
    const last = line.runs.at(-1);
    const pause = last ? time - endOf(last) : Number.NaN;
    if (!(pause > -1 / sfreq && pause < LONGEST_PAUSE)) line.eras.push([]);
    const era = line.eras[line.eras.length - 1];
    const end = line.nTimes;
    const trueStart = era[0] ? era[0].start + Math.round((time - era[0].time) * sfreq) : end;
    // Where the rate is not quite the stamps', the difference adds up, and must not swallow a short gap.
    const isByPause = era[0] && (trueStart <= end || given !== undefined);
    const start = isByPause ? end + Math.max(Math.round(pause * sfreq), 0) : trueStart;
    if (start > end)
      line.gaps.push({ onset: end / sfreq, duration: (start - end) / sfreq, description: "BAD_ACQ_SKIP" });
    else if (last && !era[0]) line.joins.push(start / sfreq);
    const run = { first, start, stop: start + samples, time, period };
    era.push(run);
    line.runs.push(run);
    line.nTimes = run.stop;
  }
  checkStamps(fit, sfreq, warnings);
  return line;
}

export function endOf({ time, start, stop, period }: Run): number {
  return time + (stop - start) * period;
}

/** The column, with its fraction, at a time of the recorder's clock; undefined if that is outside the era. */
export function columnAt(era: readonly Run[], time: number): number | undefined {
  const after = firstWhere(era, (run) => run.time > time);
  const run = era[Math.max(after - 1, 0)];
  const column = run.start + (time - run.time) / run.period;
  if (column > run.stop && after < era.length) {
    const next = era[after];
    return run.stop + ((next.start - run.stop) * (time - endOf(run))) / (next.time - endOf(run));
  }
  if (!(column >= run.start - 0.5 && column <= run.stop + 0.5)) return undefined;
  return Math.min(Math.max(column, run.start), run.stop);
}
