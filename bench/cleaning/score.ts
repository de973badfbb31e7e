// How near a cleaner came to the sound recording. All signals are band-passed from 1 to 40 Hz.

import type { Planted, Sound } from "./plant";

export interface Cleaned {
  data: ArrayLike<number>;
  /** The stretches that it gave up, in seconds. */
  marked: [number, number][];
  /** The channels that it found bad. */
  bads: string[];
}

export interface Score {
  /** By how many dB the planted blinks fell. */
  blinks: number;
  /** In dB: what changed away from all that was planted, over the signal there. */
  harm: number;
  /** Shares of the bursts' time, and of the rest, that were marked. */
  bursts: number;
  rest: number;
  isLooseFound?: boolean;
  /** Sound channels that were taken for bad. */
  wronged: number;
}

/** Seconds around a blink's peak that count as the blink, and from which on a sample is away from it. */
const NEAR = 0.5;
const AWAY = 0.75;
/** The high-pass spreads what stays in the signal, such as a burst, by this many seconds. */
const RINGING = 1.65;
/** The recording's own blinks and pops, in volts. Taking those out is no harm. */
const OWN_FAULT = 60e-6;

export function score(
  { shape: [channels, times], sfreq, chNames }: Sound,
  planted: Planted,
  { truth, blinking }: { truth: Float64Array; blinking: Float64Array },
  { data, marked, bads }: Cleaned,
): Score {
  const maskOf = (spans: readonly number[][], margin: number): Uint8Array => {
    const mask = new Uint8Array(times);
    for (const span of spans)
      mask.fill(
        1,
        Math.max(Math.round((span[0] - margin) * sfreq), 0),
        Math.round((span[span.length - 1] + margin) * sfreq),
      );
    return mask;
  };
  const rows = [...chNames.keys()].filter((c) => c !== planted.loose);
  const peaks = planted.blinks.map((time) => [time]);
  const faulty: number[][] = [[0], [times / sfreq]];
  for (let t = 0; t < times; t++)
    if (rows.filter((c) => Math.abs(truth[c * times + t]) > OWN_FAULT).length > channels / 4)
      faulty.push([t / sfreq]);
  const [near, own, touched] = [
    maskOf(peaks, NEAR),
    maskOf([...faulty, ...planted.bursts], RINGING),
    maskOf(peaks, AWAY),
  ];
  const energy = (of: ArrayLike<number> | undefined, isIn: (t: number) => unknown): number => {
    let sum = 0;
    for (let t = 0; t < times; t++)
      if (isIn(t) && !own[t])
        for (const c of rows) sum += ((of?.[c * times + t] ?? 0) - truth[c * times + t]) ** 2;
    return sum;
  };
  const [isNear, isAway] = [(t: number): number => near[t], (t: number): boolean => !touched[t]];
  const [inBurst, isMarked] = [maskOf(planted.bursts, 0), maskOf(marked, 0)];
  const shareMarked = (state: number): number =>
    isMarked.filter((value, t) => value && inBurst[t] === state).length /
    inBurst.filter((value) => value === state).length;
  const loose = chNames[planted.loose ?? -1];
  return {
    blinks: 10 * Math.log10(energy(blinking, isNear) / energy(data, isNear)),
    harm: 10 * Math.log10(energy(data, isAway) / energy(undefined, isAway)),
    bursts: shareMarked(1),
    rest: shareMarked(0),
    isLooseFound: loose === undefined ? undefined : bads.includes(loose),
    wronged: bads.filter((name) => name !== loose).length,
  };
}
