// The checks that need a filter or a spectrum. They look at a few stretches, however long the recording is.

import { range } from "../../model/channels";
import { median, spread } from "../../model/figures";
import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import { detectRPeaks, psd } from "../../steps";
import { type Group, groupsOf, type Subject, VOLTAGE_TYPES } from "./subject";
import type { Measured } from "./survey";

const MOST_PROBES = 7;
const PROBE_SECONDS = 10;
const LEAST_SECONDS = 2;
/** The samples of one stretch, over all channels. */
const MOST_SAMPLES = 2 ** 22;
const BEAT_SECONDS = 4;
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
  if (length < Math.max(LEAST_SECONDS * sfreq, 32)) return [];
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

/** For each channel, the share of its power at each of `MAINS`. */
async function mainsShares(piece: Piece, call: CallOptions): Promise<number[][]> {
  const { sfreq } = piece;
  const nFft = Math.max(Math.round(sfreq), 16);
  const { data, shape } = await psd(piece, { method: "welch", window: "hann", nFft, ...call });
  return range(shape[0]).map((c) => {
    const power = (low: number, high: number): number => {
      const [from, to] = [low, high].map((freq) => Math.min(Math.round((freq * nFft) / sfreq), shape[1]));
      let sum = 0;
      for (let k = from; k < to; k++) sum += data[c * shape[1] + k];
      return sum;
    };
    const total = power(2, sfreq);
    return MAINS.map((freq) => power(freq - MAINS_WIDTH, freq + MAINS_WIDTH + 1) / total || 0);
  });
}

async function lacksBeats(piece: Piece, channel: number, call: CallOptions): Promise<boolean> {
  const seconds = piece.shape[1] / piece.sfreq;
  if (seconds < BEAT_SECONDS || piece.sfreq < BEAT_RATES[0] || piece.sfreq > BEAT_RATES[1]) return false;
  const { peaks } = await detectRPeaks(piece, { channel, ...call });
  return peaks.length < SLOWEST_HEART * seconds - 1;
}

const isMajority = (votes: readonly boolean[]): boolean => 2 * votes.filter(Boolean).length > votes.length;

export async function probe(
  subject: Subject,
  measured: readonly Measured[],
  call: CallOptions,
): Promise<{ probed: Probed[]; lineFreq: LineFreq | null }> {
  const seen = measured.map(() => ({
    shares: [] as number[][],
    unrelated: [] as boolean[],
    beatless: [] as boolean[],
  }));
  for (const group of groupsOf(subject)) {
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
      const shares = await mainsShares(piece, call);
      for (const [i, c] of rows.entries()) {
        seen[c].shares.push(shares[i]);
        if (measured[c].type === "ecg") seen[c].beatless.push(await lacksBeats(piece, i, call));
      }
    }
  }
  const shareOf = (c: number, k: number): number => median(seen[c].shares.map((each) => each[k]));
  const overall = MAINS.map((_, k) => median(seen.map((_, c) => shareOf(c, k))));
  const k = overall[1] > overall[0] ? 1 : 0;
  const lineFreq = overall[k] > 4 * overall[1 - k] && overall[k] > 0.02 ? MAINS[k] : null;
  const probed = seen.map(({ unrelated, beatless }, c) => ({
    mainsShare: (lineFreq && shareOf(c, MAINS.indexOf(lineFreq))) || 0,
    isUnrelated: isMajority(unrelated),
    lacksBeats: isMajority(beatless),
  }));
  return { probed, lineFreq };
}
