// Narrow spectral lines, from a bounded sample of a recording.

import { WINDOWS } from "../../design/windows";
import type { LazyRecording } from "../../engine/contract";
import { range } from "../../model/channels";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import { runJob } from "../../native/jobs";
import { checkWorkingSize } from "./input";
import { TRANSFORM_ROOM } from "./methods";
import { binsBetween } from "./psd";

const WINDOW_SECONDS = 4;
export const LEAST_SECONDS = 2;
const MOST_WINDOWS = 24;
const VALUES_A_READ = 2 ** 18;
const HIGHEST_HZ = 1250;
/** The Hz from a line between which its background is taken. */
const FLANK = [1, 3];
/** The dB by which a line must top every bin of its flanks, which the teeth of a steady heart's comb do not. */
const CLEARANCE = 3;
/** A Hann window leaks less than this many dB, and what lies further below the top is rounding. */
const RANGE = 140;
export const ALPHA = [7, 14];

export interface Line {
  freq: number;
  /** Its height over the louder flank. */
  decibels: number;
  channel: number;
}

/** Windows of one length, spread evenly over the segments. None if those are too short. */
export function sampleWindows(segments: readonly Stretch[], sfreq: number): Stretch[] {
  const longest = segments.reduce((most, { length }) => Math.max(most, length), 0);
  if (longest < Math.max(LEAST_SECONDS * sfreq, 16)) return [];
  const length = 2 * Math.floor(Math.min(WINDOW_SECONDS * sfreq, longest) / 2);
  if (length < 16) return [];
  const total = segments.reduce((sum, segment) => sum + Math.floor(segment.length / length), 0);
  const count = Math.min(total, MOST_WINDOWS);
  let [at, passed] = [0, 0];
  return range(count).map((i) => {
    const slot = Math.floor(((i + 0.5) * total) / count);
    while (slot >= passed + Math.floor(segments[at].length / length))
      passed += Math.floor(segments[at++].length / length);
    return { start: segments[at].start + (slot - passed) * length, length };
  });
}

function median(values: number[]): number {
  return values.sort((a, b) => a - b)[values.length >> 1];
}

/** A spectrum in dB, and the bins that may be lines; see `markPeaks` in native/jobs/line_jobs.cc. */
interface Spectrum {
  levels: Float64Array;
  marks: Uint8Array;
  /** The least height of a line over its flanks. */
  threshold: number;
  top: number;
}

const flankAt = (spacing: number): number[] => FLANK.map((hz) => Math.round(hz / spacing));

/** The spectrum is mirrored at its end, as at the Nyquist frequency. */
function linesOf({ levels, marks, threshold, top }: Spectrum, spacing: number, channel: number): Line[] {
  const last = levels.length - 1;
  const at = (bin: number): number => levels[Math.abs(bin > last ? 2 * last - bin : bin)];
  const [near, far] = flankAt(spacing);
  const offsets = range(far - near + 1).map((i) => near + i);
  const lowest = top - RANGE;
  const peaks: (Line & { level: number })[] = [];
  for (let bin = marks.indexOf(1); bin >= 0; bin = marks.indexOf(1, bin + 1)) {
    const [before, level, after] = [at(bin - 1), at(bin), at(bin + 1)];
    if (!(level > before && level >= after && level > lowest)) continue;
    const flanks = [-1, 1].map((side) => median(offsets.map((offset) => at(bin + side * offset))));
    const decibels = level - Math.max(...flanks, lowest);
    const shift = (before - after) / (2 * (before - 2 * level + after));
    if (decibels >= threshold) peaks.push({ freq: (bin + shift) * spacing, decibels, channel, level });
  }
  // An overtone of alpha has a stronger one just below it.
  const isOvertone = ({ freq, level }: (typeof peaks)[number]): boolean =>
    peaks.some((lower) => {
      const rhythm = freq - lower.freq;
      if (rhythm < ALPHA[0] || rhythm > ALPHA[1] || lower.level < level) return false;
      const hasRhythm = peaks.some((base) => Math.abs(base.freq - rhythm) < spacing);
      return hasRhythm && Math.abs(freq / Math.round(freq / rhythm) - rhythm) < spacing / 2;
    });
  return peaks.filter((peak) => !isOvertone(peak));
}

/** The lines of each channel. Levels are averaged in dB, so that a loud artefact does not drown the other windows. */
export async function findLines(
  recording: LazyRecording,
  channels: readonly number[],
  windows: readonly Stretch[],
  { signal, threads }: CallOptions,
): Promise<Line[]> {
  const { sfreq } = recording.header;
  const { length } = windows[0];
  const spacing = sfreq / length;
  const [, bins] = binsBetween(spacing, length, 0, sfreq / 2 > HIGHEST_HZ ? HIGHEST_HZ : Infinity);
  checkWorkingSize("psd", TRANSFORM_ROOM * length);
  const spectrum = {
    epochs: 1,
    times: length,
    bins,
    terms: Float64Array.from(WINDOWS.hann.terms),
    scale: 1 / sfreq,
  };
  const [near, far] = flankAt(spacing);
  const step = Math.ceil(VALUES_A_READ / length);
  const lines: Line[] = [];
  for (let first = 0; first < channels.length; first += step) {
    const group = channels.slice(first, first + step);
    const levels = new Float64Array(group.length * bins);
    const counts = new Float64Array(group.length);
    const args = { channels: group.length, rows: Int32Array.from(group.keys()), levels, counts, ...spectrum };
    for (const window of windows) {
      const data = await recording.read(group, window);
      await runJob(
        "addLevels",
        { data, ...args },
        { signal, threads },
        4 * length * Math.max(group.length, 4),
      );
    }
    // The mean level of noise scatters by 5.6 dB over the root of the number of windows.
    const thresholds = counts.map((count) => 4 + 14 / Math.sqrt(count));
    const [marks, tops] = [new Uint8Array(levels.length), new Float64Array(group.length)];
    const peaks = { levels, counts, bins, near, far, clearance: CLEARANCE, thresholds, marks, tops };
    await runJob("markPeaks", peaks, { signal, threads }, levels.length);
    for (const [row, channel] of group.entries()) {
      if (counts[row] === 0) continue;
      const [from, to] = [row * bins, (row + 1) * bins];
      const own = {
        levels: levels.subarray(from, to),
        marks: marks.subarray(from, to),
        threshold: thresholds[row],
        top: tops[row],
      };
      lines.push(...linesOf(own, spacing, channel));
      await yieldToEventLoop(signal);
    }
  }
  return lines;
}
