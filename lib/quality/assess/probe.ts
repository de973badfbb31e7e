// The checks that need a filter or a spectrum. They look at a few stretches, however long the recording is.

import { range } from "../../model/channels";
import { median, spread } from "../../model/figures";
import { inLanes } from "../../model/lanes";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { type Borrow, borrowing } from "../../native/borrow";
import { runtime } from "../../native/runtime";
import { detectRPeaks } from "../../steps/ecg/r-peaks";
import { findMains } from "../../steps/spectra/line-noise";
import { psd } from "../../steps/spectra/psd";
import { openCorrelation } from "../bad-channels/find";
import type { Measured } from "./meters";
import { Piece } from "./piece";
import { type Group, groupsOf, type Subject, VOLTAGE_TYPES } from "./subject";
import type { SurveyOptions } from "./survey";

const MOST_PROBES = 7;
const PROBE_SECONDS = 10;
/** What the searches for mains, beats and correlation need. */
const LEAST_SECONDS = 4;
const LEAST_RATE = 16;
/** The samples of the stretches that are held at once, over all channels. */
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

function stretchesOf({ segments, sfreq }: Group, rows: number): Stretch[] {
  const longest = segments.reduce((most, { length }) => Math.max(most, length), 0);
  const length = Math.min(longest, Math.round(PROBE_SECONDS * sfreq), Math.floor(MOST_SAMPLES / rows));
  if (length < LEAST_SECONDS * sfreq || sfreq < LEAST_RATE) return [];
  const all = segments.flatMap((segment) =>
    range(Math.floor(segment.length / length)).map((i) => ({ start: segment.start + i * length, length })),
  );
  return spread(all, MOST_PROBES);
}

/** The mains, and the share of each channel's power that lies at them and their harmonics. */
async function mainsOf(
  piece: Piece,
  call: CallOptions,
): Promise<{ freq: LineFreq | null; shares: number[] }> {
  const { header } = piece;
  const { freq, harmonics, chNames } = await findMains(piece, call, range(header.shape[0]));
  if (freq === null) return { freq, shares: header.chNames.map(() => 0) };
  // Windows of 1 s, so that bin k lies at k Hz.
  const nFft = Math.round(header.sfreq);
  const { data, shape } = await psd(header, { method: "welch", window: "hann", nFft, ...call });
  const all = range(shape[1]).slice(2);
  const near = all.filter((k) => harmonics.some((place) => Math.abs(k - place) <= MAINS_WIDTH));
  const power = (c: number, bins: number[]): number =>
    bins.reduce((sum, k) => sum + data[c * shape[1] + k], 0);
  const shares = header.chNames.map((name, c) =>
    chNames.includes(name) ? power(c, near) / power(c, all) : 0,
  );
  return { freq, shares };
}

/** The EEG channels that are like no other. Where most are, as in a sparse or bipolar montage, that says nothing. */
function openUnrelated(piece: Piece, call: CallOptions, borrow: Borrow): () => Promise<number[]> {
  const electrodes = piece.header.chTypes.filter((type) => type === "eeg").length;
  if (electrodes < LEAST_RELATED) return async () => [];
  const find = openCorrelation("assessQuality", piece, call, borrow);
  return async () => {
    const unrelated = await find();
    return 2 * unrelated.length < electrodes ? unrelated : [];
  };
}

async function lacksBeats({ header }: Piece, channel: number, call: CallOptions): Promise<boolean> {
  const seconds = header.shape[1] / header.sfreq;
  if (header.sfreq < BEAT_RATES[0] || header.sfreq > BEAT_RATES[1]) return false;
  const { peaks } = await detectRPeaks(header, { chName: channel, ...call });
  return peaks.length < SLOWEST_HEART * seconds - 1;
}

const isMajority = (votes: readonly boolean[]): boolean => 2 * votes.filter(Boolean).length > votes.length;

export async function probe(
  subject: Subject,
  measured: readonly Measured[],
  { rejectByAnnotation = true, signal, threads = runtime().threads }: Omit<SurveyOptions, "budget">,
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
    const stretches = rows.length > 0 ? stretchesOf(group, rows.length) : [];
    if (stretches.length === 0) continue;
    const { length } = stretches[0];
    const types = rows.map((c) => measured[c].type);
    const lanes = Math.min(threads, stretches.length, Math.floor(MOST_SAMPLES / (rows.length * length)));
    const call = { signal, threads: Math.floor(threads / lanes) };
    const openLane = (borrow: Borrow): ((index: number) => Promise<void>) => {
      const piece = new Piece(group, rows, types, length, borrow);
      const findUnrelated = openUnrelated(piece, call, borrow);
      return async (index) => {
        await piece.load(stretches[index].start, call);
        const { freq, shares } = await mainsOf(piece, call);
        const unrelated = await findUnrelated();
        mains.push(freq);
        for (const [i, c] of rows.entries()) {
          seen[c].shares.push(shares[i]);
          seen[c].unrelated.push(unrelated.includes(i));
          if (types[i] === "ecg") seen[c].beatless.push(await lacksBeats(piece, i, call));
        }
      };
    };
    await borrowing((borrow) => inLanes(stretches.length, lanes, () => openLane(borrow)));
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
