// Puts a stream's segments on one even time axis, on which a pause keeps its true length.

import { firstWhere } from "../../model/numbers";
import type { Annotation, Warning } from "../../model/types";
import { periodOf, type Segment, scatterOf } from "./segments";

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
  /** In seconds, where a run follows the one before with no gap. */
  joins: number[];
}

const RATE_TOLERANCE = 1e-3;
/** A longer jump is that of a clock that was set. */
const LONGEST_PAUSE = 86_400;
const MOST_SCATTER = { seconds: 0.05, samples: 2 };

const rounded = (value: number): number => Number(value.toPrecision(6));

function chooseRate(segments: readonly Segment[], nominal: number, warnings: Warning[]): number {
  let [steps, seconds] = [0, 0];
  for (const segment of segments) {
    if (!(periodOf(segment) > 0)) continue;
    steps += segment.samples - 1;
    seconds += (segment.samples - 1) * periodOf(segment);
  }
  const measured = steps / seconds;
  if (!(measured > 0 && Math.abs(measured / nominal - 1) > RATE_TOLERANCE)) return nominal;
  const message = `The stream states ${rounded(nominal)} Hz, but its time stamps give ${rounded(measured)} Hz, which was used.`;
  warnings.push({ code: "SFREQ_MISMATCH", message });
  return measured;
}

export function layOut(segments: readonly Segment[], nominal: number, warnings: Warning[]): Timeline {
  const sfreq = chooseRate(segments, nominal, warnings);
  const line: Timeline = { sfreq, nTimes: 0, runs: [], eras: [], gaps: [], joins: [] };
  let scatter = 0;
  for (const segment of segments) {
    const { first, samples, mean } = segment;
    const period = periodOf(segment) > 0 ? periodOf(segment) : 1 / sfreq;
    const time = mean - ((samples - 1) / 2) * period;
    const last = line.runs.at(-1);
    const pause = last ? time - endOf(last) : Number.NaN;
    if (!(pause > -1 / sfreq && pause < LONGEST_PAUSE)) line.eras.push([]);
    const era = line.eras[line.eras.length - 1];
    const end = line.nTimes;
    const start = era[0] ? Math.max(era[0].start + Math.round((time - era[0].time) * sfreq), end) : end;
    if (start > end)
      line.gaps.push({ onset: end / sfreq, duration: (start - end) / sfreq, description: "BAD_ACQ_SKIP" });
    else if (last) line.joins.push(start / sfreq);
    const run = { first, start, stop: start + samples, time, period };
    era.push(run);
    line.runs.push(run);
    line.nTimes = run.stop;
    scatter = Math.max(scatter, scatterOf(segment));
  }
  if (scatter > Math.max(MOST_SCATTER.seconds, MOST_SCATTER.samples / sfreq)) {
    const message = `The time stamps scatter by ${scatter.toPrecision(2)} s about an even grid, so markers may be off by as much. Samples may have been lost.`;
    warnings.push({ code: "TIME_JUMPS", message });
  }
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
