// A long recording is searched a window at a time, so that memory does not grow with it.

import { tuning } from "../../engine/tuning";
import { firstWhere } from "../../model/numbers";
import type { Stretch } from "../../model/segments";

export interface Window extends Stretch {
  /** The part whose results count, from the window's first sample. The cores lie end to end. */
  core: Stretch;
}

/** The float64 samples that are read at a time. */
export const samplesHeld = (): number => tuning.blockBytes / Float64Array.BYTES_PER_ELEMENT;

/** Windows over `times` samples, with `margin` samples on both sides of each core. */
export function windowsOf(times: number, channels: number, margin: number): Window[] {
  const fits = Math.floor(samplesHeld() / channels);
  const step = times <= fits ? times : Math.max(fits - 2 * margin, 2 * margin);
  const windows: Window[] = [];
  for (let from = 0; from < times; from += step) {
    const start = Math.max(from - margin, 0);
    const core = { start: from - start, length: Math.min(step, times - from) };
    windows.push({ start, length: Math.min(from + step + margin, times) - start, core });
  }
  return windows;
}

/** The segments that reach into the window, from its first sample and cut at its end. The first may begin before it. */
export function segmentsIn(segments: readonly Stretch[], window: Stretch): Stretch[] {
  const first = firstWhere(segments, ({ start, length }) => start + length > window.start);
  const end = firstWhere(segments, ({ start }) => start >= window.start + window.length);
  return segments.slice(first, end).map((segment) => {
    const start = segment.start - window.start;
    return { start, length: Math.min(segment.length, window.length - start) };
  });
}

/** The same, cut at the window's start too. */
export function clipped(segments: readonly Stretch[]): Stretch[] {
  return segments.map(({ start, length }) => ({
    start: Math.max(start, 0),
    length: length + Math.min(start, 0),
  }));
}

/** The peaks that lie in the segments. Both are in rising order. */
export function within(peaks: readonly number[], segments: readonly Stretch[]): number[] {
  let s = 0;
  return peaks.filter((peak) => {
    while (s < segments.length && segments[s].start + segments[s].length <= peak) s++;
    return peak >= segments[s]?.start;
  });
}
