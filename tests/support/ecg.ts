// Synthetic ECG with known beats: each wave is a Gaussian, as in McSharry et al. (2003).
import type { Recording } from "../../lib/model/types";
import { uniform } from "./signals";

/** Seconds from the R peak, width (σ) in seconds, and millivolts. */
type Wave = [number, number, number];

export interface Rhythm {
  /** Seconds from beat k to the next. */
  interval(k: number): number;
  isWide?(k: number): boolean;
  tWave?: number;
}

export const RHYTHMS: Record<string, Rhythm> = {
  "sinus rhythm": { interval: (k) => 0.85 + 0.05 * Math.sin(k) },
  "30 bpm": { interval: () => 2 },
  "220 bpm": { interval: () => 60 / 220 },
  "an irregular rhythm": { interval: (k) => 0.75 + 0.42 * uniform(k, 5) },
  "bigeminy with wide beats": { interval: (k) => (k % 2 ? 1.15 : 0.48), isWide: (k) => k % 2 === 1 },
  "interpolated wide beats": { interval: (k) => (k % 9 < 2 ? 0.5 : 1), isWide: (k) => k % 9 === 1 },
  "runs of wide beats": { interval: (k) => (k % 50 < 25 ? 0.8 : 0.35), isWide: (k) => k % 50 > 25 },
  "T waves taller than R": { interval: () => 0.9, tWave: 1.3 },
  "tall T waves at 40 bpm": { interval: () => 1.5, tWave: 1.3 },
  "pauses of 3 and 12 s": { interval: (k) => (k === 40 ? 12 : k % 25 === 24 ? 3 : 0.8) },
};

const WIDE: Wave[] = [
  [0, 0.028, -1.6],
  [0.07, 0.025, 0.4],
  [0.24, 0.055, 0.5],
];

function normalBeat(interval: number, tWave: number): Wave[] {
  const pace = Math.sqrt(Math.min(interval, 1.5));
  return [
    [-0.17 * Math.min(pace, 1), 0.022, 0.13],
    [-0.028, 0.008, -0.12],
    [0, 0.011, 1],
    [0.03, 0.009, -0.25],
    [0.28 * pace, 0.045 * pace, tWave],
  ];
}

/** Nearly Gaussian, with σ 1. */
export function noise(i: number, stream: number = 1): number {
  return uniform(i, 3 * stream) + uniform(i, 3 * stream + 1) + uniform(i, 3 * stream + 2);
}

/** Two minutes in millivolts, with 10 µV of noise. */
export function makeEcg(rhythm: Rhythm, sfreq: number): { rec: Recording; beats: number[] } {
  const data = new Float64Array(120 * sfreq).map((_, i) => 0.01 * noise(i));
  const beats: number[] = [];
  for (let k = 0, time = 0.5; time < 119.7; time += rhythm.interval(k++)) {
    beats.push(Math.round(time * sfreq));
    const waves = rhythm.isWide?.(k) ? WIDE : normalBeat(rhythm.interval(k), rhythm.tWave ?? 0.3);
    for (const [delay, width, size] of waves) {
      const [centre, sigma] = [(time + delay) * sfreq, width * sfreq];
      for (let i = Math.ceil(centre - 5 * sigma); i < centre + 5 * sigma; i++)
        data[i] += size * Math.exp(-(((i - centre) / sigma) ** 2) / 2);
    }
  }
  return { rec: { data, shape: [1, data.length], sfreq }, beats };
}

/** Adds 1 mV of wander, 0.3 mV of mains and white noise of 0.1 mV RMS in each 180 Hz of bandwidth. */
export function disturbed(rec: Recording, millivolt: number = 1): Recording {
  const wave = (freq: number, i: number): number => Math.sin((2 * Math.PI * freq * i) / rec.sfreq);
  const muscle = 0.1 * Math.sqrt(rec.sfreq / 360);
  const data = rec.data.map(
    (x, i) => x + millivolt * (wave(0.3, i) + 0.3 * wave(50, i) + muscle * noise(i, 9)),
  );
  return { ...rec, data };
}

/** Pairs peaks with beats one to one, within `reach` samples. */
export function score(peaks: number[], beats: number[], reach: number): { missed: number; extra: number } {
  let matched = 0;
  for (let p = 0, b = 0; p < peaks.length && b < beats.length; ) {
    if (Math.abs(peaks[p] - beats[b]) <= reach) [matched, p, b] = [matched + 1, p + 1, b + 1];
    else if (peaks[p] < beats[b]) p++;
    else b++;
  }
  return { missed: beats.length - matched, extra: peaks.length - matched };
}
