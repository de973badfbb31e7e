// Narrow spectral lines, from a bounded sample of a recording.

import type { LazyRecording } from "../../engine/contract";
import { range } from "../../model/channels";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import { psd } from "./psd";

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

/** The lines of a spectrum in dB, averaged over `windows`. It is mirrored at its end, as at the Nyquist frequency. */
function linesOf(levels: Float64Array, spacing: number, windows: number, channel: number): Line[] {
  const last = levels.length - 1;
  const at = (bin: number): number => levels[Math.abs(bin > last ? 2 * last - bin : bin)];
  const [near, far] = FLANK.map((hz) => Math.round(hz / spacing));
  const offsets = range(far - near + 1).map((i) => near + i);
  // The mean level of noise scatters by 5.6 dB over the root of the number of windows.
  const threshold = 4 + 14 / Math.sqrt(windows);
  const lowest = levels.reduce((a, b) => Math.max(a, b)) - RANGE;
  const peaks: (Line & { level: number })[] = [];
  for (let bin = far; bin <= last; bin++) {
    const [before, level, after] = [at(bin - 1), at(bin), at(bin + 1)];
    if (!(level > before && level >= after && level > lowest)) continue;
    const tops = (other: number): boolean =>
      level - at(other) >= CLEARANCE || (other > last && Math.abs(2 * last - other - bin) < near);
    if (!offsets.every((offset) => tops(bin - offset) && tops(bin + offset))) continue;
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
  const fmax = sfreq / 2 > HIGHEST_HZ ? HIGHEST_HZ : undefined;
  const step = Math.ceil(VALUES_A_READ / length);
  const lines: Line[] = [];
  for (let first = 0; first < channels.length; first += step) {
    const group = channels.slice(first, first + step);
    const chNames = group.map(String);
    const sums: Float64Array[] = [];
    const counts = group.map(() => 0);
    for (const window of windows) {
      const data = Float64Array.from(await recording.read(group, window));
      for (const row of group.keys()) {
        const samples = data.subarray(row * length, (row + 1) * length);
        if (!samples.every(Number.isFinite) || samples.every((value) => value === samples[0]))
          samples.fill(0);
      }
      const spectrum = await psd(
        { data, shape: [group.length, length], sfreq, chNames },
        { nFft: length, window: "hann", picks: range(group.length), fmax, signal, threads },
      );
      const bins = spectrum.freqs.length;
      for (const row of group.keys()) {
        const power = spectrum.data.subarray(row * bins, (row + 1) * bins);
        sums[row] ??= new Float64Array(bins);
        if (!power.some((value) => value > 0)) continue;
        counts[row]++;
        for (let bin = 0; bin < bins; bin++) sums[row][bin] += 10 * Math.log10(power[bin] + Number.MIN_VALUE);
      }
      await yieldToEventLoop(signal);
    }
    for (const [row, channel] of group.entries()) {
      if (counts[row] === 0) continue;
      const levels = sums[row].map((sum) => sum / counts[row]);
      lines.push(...linesOf(levels, sfreq / length, counts[row], channel));
      await yieldToEventLoop(signal);
    }
  }
  return lines;
}
