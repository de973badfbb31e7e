// The checks that need a filter or a spectrum. They look at a few stretches, however long the recording is.

import { asLazy } from "../../engine/rows/lazy";
import { range } from "../../model/channels";
import { median, spread } from "../../model/figures";
import type { CallOptions } from "../../model/options";
import { checkRecording } from "../../model/recording";
import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import { detectLineNoise } from "../../steps";
import { detectRPeaks } from "../../steps/ecg/r-peaks";
import { psd } from "../../steps/spectra/psd";
import { judgeChannels } from "../bad-channels/find";
import { type Group, groupsOf, type Subject, VOLTAGE_TYPES } from "./subject";
import type { Measured, SurveyOptions } from "./survey";

const MOST_PROBES = 7;
const PROBE_SECONDS = 10;
/** What the searches for mains, beats and correlation need. */
const LEAST_SECONDS = 4;
const LEAST_RATE = 16;
/** The samples of one stretch, over all channels. */
const MOST_SAMPLES = 2 ** 22;
const BEAT_RATES = [60, 20_000];
/** Beats a second: 24 a minute. */
const SLOWEST_HEART = 0.4;
export const LEAST_RELATED = 8;
const MAINS = [50, 60] as const;
/** Hz to either side of the mains: the lobe of a 1 s Hann window, and the grid's drift. */
const MAINS_WIDTH = 2;

export type LineFreq = (typeof MAINS)[number];

/** What most of the stretches say of a channel. */
export interface Probed {
  /** The share of the power above 1 Hz that lies at the mains. */
  mainsShare: number;
  isUnrelated: boolean;
  lacksBeats: boolean;
}

interface Piece {
  data: Float64Array;
  shape: [number, number];
  sfreq: number;
  chNames: string[];
  chTypes: string[];
}

function stretchesOf({ segments, sfreq }: Group, rows: number): Stretch[] {
  const longest = segments.reduce((most, { length }) => Math.max(most, length), 0);
  const length = Math.min(longest, Math.round(PROBE_SECONDS * sfreq), Math.floor(MOST_SAMPLES / rows));
  if (length < LEAST_SECONDS * sfreq || sfreq < LEAST_RATE) return [];
  const all = segments.flatMap((segment) =>
    range(Math.floor(segment.length / length)).map((i) => ({ start: segment.start + i * length, length })),
  );
  return spread(all, MOST_PROBES);
}

/** Calibrated and without its offset. A non-finite sample repeats the one before it. */
async function readPiece(
  group: Group,
  rows: number[],
  at: Stretch,
  call: CallOptions,
): Promise<Float64Array> {
  const { start, length } = at;
  const { dtype, gain, read } = group.open(rows);
  const stored = await read(start, start + length, call, allocateUnset(dtype, rows.length * length));
  const data = new Float64Array(rows.length * length);
  for (const i of rows.keys()) {
    const row = stored.subarray(i * length, (i + 1) * length);
    const origin = row.find(Number.isFinite) ?? 0;
    let last = 0;
    for (let t = 0; t < length; t++) {
      const x = (row[t] - origin) * gain[i];
      if (Number.isFinite(x)) last = x;
      data[i * length + t] = last;
    }
    await yieldToEventLoop(call.signal);
  }
  return data;
}

/** The mains, and the share of each channel's power that lies at them and their harmonics. */
async function mainsOf(
  piece: Piece,
  call: CallOptions,
): Promise<{ freq: LineFreq | null; shares: number[] }> {
  const { freq, harmonics, chNames } = await detectLineNoise(piece, {
    picks: range(piece.shape[0]),
    ...call,
  });
  if (freq === null) return { freq, shares: piece.chNames.map(() => 0) };
  // Windows of 1 s, so that bin k lies at k Hz.
  const nFft = Math.round(piece.sfreq);
  const { data, shape } = await psd(piece, { method: "welch", window: "hann", nFft, ...call });
  const all = range(shape[1]).slice(2);
  const near = all.filter((k) => harmonics.some((place) => Math.abs(k - place) <= MAINS_WIDTH));
  const power = (c: number, bins: number[]): number =>
    bins.reduce((sum, k) => sum + data[c * shape[1] + k], 0);
  const shares = piece.chNames.map((name, c) =>
    chNames.includes(name) ? power(c, near) / power(c, all) : 0,
  );
  return { freq, shares };
}

/** The EEG channels that are like no other. Where most are, as in a sparse or bipolar montage, that says nothing. */
async function unrelatedIn(piece: Piece, call: CallOptions): Promise<string[]> {
  const electrodes = piece.chTypes.filter((type) => type === "eeg").length;
  if (electrodes < LEAST_RELATED) return [];
  const { correlation } = (
    await judgeChannels("assessQuality", asLazy(checkRecording("assessQuality", piece), call), call)
  ).byCriterion;
  return 2 * correlation.length < electrodes ? correlation : [];
}

async function lacksBeats(piece: Piece, channel: number, call: CallOptions): Promise<boolean> {
  const seconds = piece.shape[1] / piece.sfreq;
  if (piece.sfreq < BEAT_RATES[0] || piece.sfreq > BEAT_RATES[1]) return false;
  const { peaks } = await detectRPeaks(piece, { chName: channel, ...call });
  return peaks.length < SLOWEST_HEART * seconds - 1;
}

const isMajority = (votes: readonly boolean[]): boolean => 2 * votes.filter(Boolean).length > votes.length;

export async function probe(
  subject: Subject,
  measured: readonly Measured[],
  { rejectByAnnotation = true, ...call }: Omit<SurveyOptions, "budget">,
): Promise<{ probed: Probed[]; lineFreq: LineFreq | null }> {
  const seen = measured.map(() => ({
    shares: [] as number[],
    unrelated: [] as boolean[],
    beatless: [] as boolean[],
  }));
  const mains: (LineFreq | null)[] = [];
  for (const group of groupsOf(subject, rejectByAnnotation)) {
    const rows = group.channels.filter(
      (c) => VOLTAGE_TYPES.includes(measured[c].type) && measured[c].amplitude > 0,
    );
    if (rows.length === 0) continue;
    for (const stretch of stretchesOf(group, rows.length)) {
      const piece: Piece = {
        data: await readPiece(group, rows, stretch, call),
        shape: [rows.length, stretch.length],
        sfreq: group.sfreq,
        chNames: rows.map(String),
        chTypes: rows.map((c) => measured[c].type),
      };
      const { freq, shares } = await mainsOf(piece, call);
      const unrelated = await unrelatedIn(piece, call);
      mains.push(freq);
      for (const [i, c] of rows.entries()) {
        seen[c].shares.push(shares[i]);
        seen[c].unrelated.push(unrelated.includes(piece.chNames[i]));
        if (measured[c].type === "ecg") seen[c].beatless.push(await lacksBeats(piece, i, call));
      }
    }
  }
  const [fifty, sixty] = MAINS.map((freq) => mains.filter((each) => each === freq).length);
  // One stretch in many may hold a line by chance.
  const lineFreq = 4 * Math.max(fifty, sixty) > mains.length ? MAINS[sixty > fifty ? 1 : 0] : null;
  const probed = seen.map(({ shares, unrelated, beatless }) => ({
    mainsShare: (lineFreq && median(shares)) || 0,
    isUnrelated: isMajority(unrelated),
    lacksBeats: isMajority(beatless),
  }));
  return { probed, lineFreq };
}
