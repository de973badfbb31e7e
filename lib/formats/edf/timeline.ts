import { firstWhere } from "../../model/numbers";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Scan } from "./annotations";
import { type Header, rateOf } from "./header";

/** Records with no pause among them. */
export interface Run {
  first: number;
  records: number;
  /** Seconds from the recording's first sample. */
  onset: number;
}

/** A run on the time axis of some rate: columns [start, stop). */
export interface PlacedRun extends Run {
  start: number;
  stop: number;
}

/** The first sample's time, in seconds after the header's start. */
export function originOf({ stamps }: Scan): number {
  return stamps[0] || 0;
}

/** How far a stamp may be off without meaning a pause: half a sample, or its last digit if that had to be rounded. */
function slackOf(header: Header, decimals: number): number {
  const most = header.signals.reduce((samples, signal) => Math.max(samples, signal.samples), 1);
  const steps = header.recordSeconds * 10 ** decimals;
  const rounding = Math.abs(steps - Math.round(steps)) > 1e-6 ? 10 ** -decimals : 0;
  return Math.max(0.5 / rateOf(most, header), Math.min(rounding, header.recordSeconds / 2));
}

export function findRuns(header: Header, scan: Scan, warnings: Warning[]): Run[] {
  const { records, recordSeconds, isDiscontinuous } = header;
  const whole = [{ first: 0, records, onset: 0 }];
  if (header.signals.length === 0) return whole;
  const slack = slackOf(header, scan.decimals);
  const origin = originOf(scan);
  const runs: Run[] = [{ ...whole[0] }];
  let unusable = records - scan.stamps.length;
  let previous = 0;
  for (let record = 1; record < scan.stamps.length; record++) {
    const onset = scan.stamps[record] - origin;
    const expected = previous + recordSeconds;
    const isUsable = onset >= expected - slack;
    if (!isUsable) unusable++;
    if (onset > expected + slack) {
      runs[runs.length - 1].records -= records - record;
      runs.push({ first: record, records: records - record, onset });
    }
    previous = isUsable ? onset : expected;
  }
  if (isDiscontinuous && unusable > 0) {
    const message = `Records with a missing or too early time stamp were put right after the one before: ${count(unusable)}.`;
    warnings.push({ code: "RECORD_STAMPS", message });
  }
  if (isDiscontinuous) return runs;
  if (runs.length > 1) {
    const message =
      "The file is marked as continuous and was read so, but its time stamps jump: later annotations may not line up.";
    warnings.push({ code: "RECORD_STAMPS", message });
  }
  return whole;
}

/** Puts each run at the nearest sample, for `samples` a record at `sfreq`. */
export function placeRuns(runs: readonly Run[], samples: number, sfreq: number): PlacedRun[] {
  let stop = 0;
  return runs.map((run) => {
    const start = Math.max(Math.round(run.onset * sfreq), stop);
    stop = start + run.records * samples;
    return { ...run, start, stop };
  });
}

/** The runs with a column in [from, to). */
export function runsIn(runs: readonly PlacedRun[], from: number, to: number): PlacedRun[] {
  return runs.slice(
    firstWhere(runs, ({ stop }) => stop > from),
    firstWhere(runs, ({ start }) => start >= to),
  );
}

/** Samples handled on the main thread between turns of the event loop. */
const SLICE = 2 ** 16;

/** The recorded columns of a window, as short stretches [from, to). */
export function* slicesOf(
  runs: readonly PlacedRun[],
  start: number,
  times: number,
): Generator<[PlacedRun, number, number]> {
  for (const run of runs) {
    const stop = Math.min(run.stop, start + times);
    for (let from = Math.max(run.start, start); from < stop; from += SLICE) {
      yield [run, from, Math.min(from + SLICE, stop)];
    }
  }
}
