// Which mains, if any, explain a recording's spectral lines. They are the frequency near 50 or 60 Hz whose harmonics
// match the lines best. Harmonics alone are enough, so mains that were notched already are found.

import * as z from "zod/mini";
import type { Header, LazyRecording } from "../../engine/contract";
import { asLazy } from "../../engine/rows/lazy";
import { indicesOfTypes, pickSensors, range } from "../../model/channels";
import { invalid } from "../../model/errors";
import { badSpansUsed, goodStretches } from "../../model/good-samples";
import {
  type CallOptions,
  callShape,
  flag,
  type Picks,
  parseOptions,
  picks,
  tied,
} from "../../model/options";
import { checkRecording } from "../../model/recording";
import { segmentsOf } from "../../model/segments";
import type { Recording, Warning } from "../../model/types";
import { ALPHA, findLines, LEAST_SECONDS, type Line, sampleWindows } from "./lines";

const CALLER = "detectLineNoise";
const MOST_HARMONICS = 20;
/** Higher harmonics seldom get through an anti-alias filter, and would match lines by chance. */
const MOST_ALIASED = 5;
/** In steps of 0.02 Hz up to 0.6 Hz either way, the nearest first. */
const OFFSETS = range(61).map((i) => (i % 2 ? 1 : -1) * Math.ceil(i / 2) * 0.02);
const NO_LINES: readonly Line[] = [];

export interface LineNoiseOptions extends CallOptions {
  /** The channels to look at. Default: the data channels, and those of ECG, EMG and EOG. */
  picks?: Picks;
  /** Leaves out the spans of annotations that begin with "bad". Default: true. */
  rejectByAnnotation?: boolean;
}

const schema = tied<LineNoiseOptions>()(
  z.strictObject({ picks: z.optional(picks), rejectByAnnotation: z.optional(flag), ...callShape }),
);

export interface LineNoise {
  /** Null if no mains stand out, or if the rate does not let the two be told apart. */
  freq: 50 | 60 | null;
  /** Where the mains and their harmonics stand out, in Hz, the lowest harmonic first. An aliased one is at its alias. */
  harmonics: number[];
  /** The height of the strongest of them over the spectrum around it, on the worst channel; 0 if there is none. */
  decibels: number;
  /** The channels on which one stands out. */
  chNames: string[];
  warnings: Warning[];
}

export interface Mains extends LineNoise {
  /** What a notch should take out: the mains, even if they are notched already, and `harmonics`. */
  notches: { freq: number; width: number }[];
}

interface Fit {
  nominal: 50 | 60;
  freq: number;
  matches: { order: number; lines: Line[] }[];
  score: number;
}

function aliasOf(freq: number, sfreq: number): number {
  return Math.abs(freq - sfreq * Math.round(freq / sfreq));
}

function tallest(lines: readonly Line[]): number {
  return lines.reduce((most, { decibels }) => Math.max(most, decibels), 0);
}

function fitAt(nominal: 50 | 60, offset: number, byHz: Map<number, Line[]>, sfreq: number): Fit {
  const freq = nominal + offset;
  const fit: Fit = { nominal, freq, matches: [], score: 0 };
  const taken: number[] = [];
  let isShown = false;
  for (let order = 1; order <= MOST_HARMONICS; order++) {
    const isAliased = order * nominal > sfreq / 2;
    if (isAliased && order > MOST_ALIASED) break;
    const place = aliasOf(order * freq, sfreq);
    if (isAliased && place <= ALPHA[1] - 1 && (order > 1 || place >= ALPHA[0])) continue;
    if (taken.some((other) => Math.abs(other - place) < 0.5)) continue;
    // Next to the Nyquist frequency a line merges with its mirror image.
    const tolerance = (sfreq / 2 - place < 0.4 ? 0.4 : 0.15) + 0.02 * order;
    const miss = (line: Line): number => Math.abs(line.freq - place) / tolerance;
    const lines: Line[] = [];
    for (let hz = Math.round(place) - 1; hz <= Math.round(place) + 1; hz++)
      for (const line of byHz.get(hz) ?? NO_LINES) if (miss(line) <= 1) lines.push(line);
    if (lines.length === 0) continue;
    const best = lines.reduce((a, b) => (b.decibels > a.decibels ? b : a));
    taken.push(place);
    fit.matches.push({ order, lines });
    fit.score += Math.sqrt(best.decibels / order) * (1 - 0.75 * miss(best) ** 2);
    // Without the mains themselves, one line must be a low harmonic, in its place and above the brain's rhythms.
    isShown ||= order === 1 || (order <= 3 && Math.abs(offset) <= 0.1 && place > 35);
  }
  const direct = fit.matches.filter(({ order }) => order * nominal <= sfreq / 2);
  return isShown || direct.length >= 2 ? fit : { ...fit, matches: [], score: 0 };
}

function blindSpots(sfreq: number): Warning[] {
  return [50, 60].flatMap((nominal) => {
    const place = aliasOf(nominal, sfreq);
    if (place > 3 && (place < ALPHA[0] || place > ALPHA[1] - 1)) return [];
    const message = `At ${sfreq} Hz, mains of ${nominal} Hz fall on ${+place.toFixed(2)} Hz, where they can't be told from drift or alpha.`;
    return [{ code: "LINE_NOISE_AMBIGUOUS", message }];
  });
}

function defaultChannels(header: Header): number[] {
  const all = new Set([...pickSensors(header, undefined), ...indicesOfTypes(header, ["ecg", "emg", "eog"])]);
  return [...all].sort((a, b) => a - b);
}

/** `detectLineNoise` on a recording that need not be in memory. It reads at most 96 s. */
export async function findMains(
  recording: LazyRecording,
  call: Omit<LineNoiseOptions, "picks">,
  channels: readonly number[] = defaultChannels(recording.header),
  caller: string = CALLER,
): Promise<Mains> {
  const { sfreq, chNames } = recording.header;
  const recorded = segmentsOf(recording.header);
  const good = sampleWindows(
    call.rejectByAnnotation === false ? recorded : goodStretches(recording.header, channels),
    sfreq,
  );
  const windows = good.length > 0 ? good : sampleWindows(recorded, sfreq);
  const used = good.length > 0 ? [] : [badSpansUsed("The mains were looked for", LEAST_SECONDS)];
  if (windows.length === 0) {
    throw invalid(
      `${caller}: finding the mains takes ${LEAST_SECONDS} s without a gap, at 4 Hz or more; no stretch of this ${sfreq} Hz recording is that long. Use a longer one, or name the frequency.`,
    );
  }
  const byHz = new Map<number, Line[]>();
  for (const line of await findLines(recording, channels, windows, call)) {
    const hz = Math.round(line.freq);
    if (!byHz.get(hz)?.push(line)) byHz.set(hz, [line]);
  }
  const [best, other] = ([50, 60] as const)
    .map((nominal) =>
      OFFSETS.map((offset) => fitAt(nominal, offset, byHz, sfreq)).reduce((a, b) =>
        b.score > a.score ? b : a,
      ),
    )
    .sort((a, b) => b.score - a.score);
  if (best.score === 0)
    return {
      freq: null,
      harmonics: [],
      decibels: 0,
      chNames: [],
      warnings: [...used, ...blindSpots(sfreq)],
      notches: [],
    };

  const freq = Math.abs(best.freq - best.nominal) < 0.07 ? best.nominal : best.freq;
  const placeOf = (order: number): number => +aliasOf(order * freq, sfreq).toFixed(2);
  const orders = best.matches.map(({ order }) => order);
  const lines = best.matches.flatMap((match) => match.lines);
  const isAmbiguous =
    other.score > 0.95 * best.score && other.matches[0].lines.some((line) => lines.includes(line));
  const message = `At ${sfreq} Hz, mains of 50 and of 60 Hz both explain the line at ${placeOf(orders[0])} Hz, and can't be told apart.`;
  const notched = orders[0] > 1 && freq < sfreq / 2 && !isAmbiguous ? [1, ...orders] : orders;
  return {
    freq: isAmbiguous ? null : best.nominal,
    harmonics: orders.map(placeOf),
    decibels: tallest(lines),
    chNames: channels.filter((i) => lines.some(({ channel }) => channel === i)).map((i) => chNames[i]),
    warnings: isAmbiguous ? [...used, { code: "LINE_NOISE_AMBIGUOUS", message }] : used,
    notches: notched.map((order) => ({ freq: placeOf(order), width: (order * freq) / 200 })),
  };
}

/** Tells mains of 50 Hz from 60 Hz and from none. */
export async function detectLineNoise(recording: Recording, options?: LineNoiseOptions): Promise<LineNoise> {
  const parsed = parseOptions(CALLER, schema, options);
  const checked = checkRecording(CALLER, recording);
  const channels = parsed.picks === undefined ? undefined : pickSensors(checked, parsed.picks);
  const { notches: _, ...found } = await findMains(asLazy(checked, parsed), parsed, channels);
  return found;
}
