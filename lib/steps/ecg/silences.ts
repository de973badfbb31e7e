// Warnings about the stretches in which no beat was found.

import type { Stretch } from "../../model/segments";
import { count } from "../../model/text";
import type { Samples, Warning } from "../../model/types";

/** Seconds without a beat that earn a warning. */
const LONG_SILENCE = 4;
/** Seconds of one value that do. A coarse converter may hold one between beats. */
const LONG_STILL = 1.5;

/** The long runs of equal samples. Most places are ruled out by two samples. */
export function stillStretches(data: Samples, sfreq: number): Stretch[] {
  const least = Math.ceil(LONG_STILL * sfreq);
  const half = least >> 1;
  const stills: Stretch[] = [];
  for (let at = 0; at + half < data.length; at += half) {
    if (data[at] !== data[at + half]) continue;
    let [start, end] = [at, at];
    while (data[start - 1] === data[at]) start--;
    while (data[end] === data[at]) end++;
    if (end - start < least) continue;
    stills.push({ start, length: end - start });
    at = end - half;
  }
  return stills;
}

/** What two rising lists of stretches have in common. */
export function overlaps(a: readonly Stretch[], b: readonly Stretch[]): Stretch[] {
  const shared: Stretch[] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    const [endA, endB] = [a[i].start + a[i].length, b[j].start + b[j].length];
    const start = Math.max(a[i].start, b[j].start);
    if (Math.min(endA, endB) > start) shared.push({ start, length: Math.min(endA, endB) - start });
    if (endA < endB) i++;
    else j++;
  }
  return shared;
}

/** `subject` names the channels. `stills`, in the order of their starts, are where they were flat. */
export function silenceWarnings(
  subject: string,
  peaks: readonly number[],
  segments: readonly Stretch[],
  stills: readonly Stretch[],
  sfreq: number,
): Warning[] {
  const silences: Stretch[] = [];
  let [next, still] = [0, 0];
  const standsStill = (from: number, to: number): boolean => {
    while (still < stills.length && stills[still].start + stills[still].length <= from) still++;
    for (let k = still; k < stills.length && stills[k].start < to; k++) {
      const { start, length } = stills[k];
      if (Math.min(start + length, to) - Math.max(start, from) >= LONG_STILL * sfreq) return true;
    }
    return false;
  };
  for (const { start, length } of segments) {
    while (peaks[next] < start) next++;
    for (let from = start; from < start + length; ) {
      const to = peaks[next] < start + length ? peaks[next++] : start + length;
      if (to - from > LONG_SILENCE * sfreq || standsStill(from, to))
        silences.push({ start: from, length: to - from });
      from = to;
    }
  }
  if (silences.length === 0) return [];
  const seconds = Math.round(silences.reduce((sum, { length }) => sum + length, 0) / sfreq);
  const message =
    `${subject} has no clear heartbeat for ${count(seconds)} s in all, first from ` +
    `${(silences[0].start / sfreq).toFixed(1)} s. Look there for a pause, noise or a loose lead.`;
  return [{ code: "HEARTBEATS_MISSING", message }];
}
