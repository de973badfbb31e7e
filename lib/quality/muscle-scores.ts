// The muscle score: each channel's envelope in a high band as a z-score, summed over the channels and smoothed.

import type { LazyRecording } from "../engine/contract";
import { transform } from "../engine/transform";
import type { CallOptions } from "../model/options";
import { allocate } from "../model/samples";
import { type Stretch, segmentsOf } from "../model/segments";
import { totalLength } from "../model/spans";
import type { FullRecording, Samples } from "../model/types";
import { runJob } from "../native/jobs";
import { whileFinite } from "../native/non-finite";
import type { Fir } from "../native/rows";

export const CALLER = "annotateMuscle";

/** The sizes that bound the memory. Tests lower them. */
export const muscleTuning = {
  /** The longest recording whose channels each take one Hilbert transform, as in MNE. */
  wholeSamples: 2 ** 22,
  /** What a longer one is taken in, with a margin on each side. */
  blockSamples: 2 ** 18 - 2 ** 15,
  margin: 2 ** 14,
  /** The samples of all channels that are read at a time. */
  groupValues: 2 ** 22,
};

/** An envelope that varies by less than this share of its channel's level is the filter's rounding error. */
const ROUNDING = 1e-12;

export interface Scoring {
  rows: readonly number[];
  /** What lies outside the BAD annotations. */
  good: readonly Stretch[];
  bandPass: Fir;
  smoothing: Fir;
}

/** The parts of `stretches` inside `window`, counted from `origin`. */
function within(stretches: readonly Stretch[], window: Stretch, origin: number): Stretch[] {
  return stretches.flatMap(({ start, length }) => {
    const from = Math.max(start, window.start);
    const to = Math.min(start + length, window.start + window.length);
    return to > from ? { start: from - origin, length: to - from } : [];
  });
}

function chunked<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) =>
    items.slice(i * size, (i + 1) * size),
  );
}

/** The running moments of one channel's envelope. */
interface Channel {
  row: number;
  level: number;
  count: number;
  mean: number;
  squares: number;
}

function gainOf({ level, count, squares }: Channel): number {
  const deviation = Math.sqrt(squares / count);
  return deviation > ROUNDING * level ? 1 / deviation : 0;
}

type Envelopes = { data: Samples; times: number; stretches: Float64Array };

/** The envelopes of `group` around `block`. With `measures`, the block's good samples join their moments. */
async function envelopesOf(
  recording: LazyRecording,
  { good, bandPass }: Scoring,
  { group, block, measures }: { group: Channel[]; block: Stretch; measures: boolean },
  call: CallOptions,
): Promise<Envelopes> {
  const { header } = recording;
  const margin = Math.max(muscleTuning.margin, 2 * bandPass.reach);
  const start = Math.max(block.start - margin, 0);
  const times = Math.min(block.start + block.length + margin, header.shape[1]) - start;
  const rows = group.map(({ row }) => row);
  const read = await recording.read(rows, { start, length: times });
  const tile = { ...header, data: read, shape: [rows.length, times] } as FullRecording;
  tile.chNames = rows.map((row) => header.chNames[row]);
  const counted = within(good, block, start);
  for (const [i, channel] of group.entries()) channel.level ||= Math.abs(read[i * times + counted[0].start]);
  const segments = within(segmentsOf(header), { start, length: times }, start);
  const filter = { caller: CALLER, channels: [...rows.keys()], segments, start, fir: bandPass };
  const { data } = await transform(tile, filter, { ...call, inPlace: true });
  const stretches = Float64Array.from(counted.flatMap((stretch) => [stretch.start, stretch.length]));
  const moments = new Float64Array(2 * rows.length);
  await whileFinite({ ...tile, caller: CALLER, rows: [] }, call, () =>
    runJob("hilbertEnvelopes", { data, times, stretches, moments }, call),
  );
  const count = totalLength(counted);
  for (const [i, channel] of measures ? group.entries() : []) {
    // The update of Chan, Golub and LeVeque (1979).
    const shift = moments[2 * i] - channel.mean;
    const share = count / (channel.count + count);
    channel.squares += moments[2 * i + 1] + shift * shift * share * channel.count;
    channel.mean += shift * share;
    channel.count += count;
  }
  return { data, times, stretches };
}

async function smoothed(data: Float64Array, fir: Fir, call: CallOptions): Promise<Float64Array> {
  const series = { data, shape: [1, data.length], chNames: ["score"] } as FullRecording<Float64Array>;
  const filter = { caller: CALLER, channels: [0], segments: [{ start: 0, length: data.length }], fir };
  return (await transform(series, filter, { ...call, inPlace: false })).data;
}

/** Hands the scores of the good samples to `take`, in order and in pieces. Gives the rows that were flat, and left out. */
export async function scoreMuscle(
  recording: LazyRecording,
  scoring: Scoring,
  take: (scores: Float64Array) => Promise<void>,
  { signal, threads, onProgress }: CallOptions,
): Promise<number[]> {
  const { rows, good, smoothing } = scoring;
  const { wholeSamples, blockSamples, groupValues } = muscleTuning;
  const call = { signal, threads };
  const times = recording.header.shape[1];
  const isWhole = times <= wholeSamples;
  const length = isWhole ? times : blockSamples;
  const blocks = Array.from({ length: Math.ceil(times / length) }, (_, i) => ({ start: i * length, length }))
    .map((block) => ({ block, count: totalLength(within(good, block, 0)) }))
    .filter(({ count }) => count > 0);
  const channels = rows.map((row): Channel => ({ row, level: 0, count: 0, mean: 0, squares: 0 }));
  const groups = chunked(channels, Math.max(Math.floor(groupValues / length), 2));
  let done = 0;
  const envelopes = (group: Channel[], block: Stretch, measures: boolean): Promise<Envelopes> => {
    onProgress?.(done++ / (blocks.length * groups.length * (isWhole ? 1 : 2)));
    return envelopesOf(recording, scoring, { group, block, measures }, call);
  };
  for (const { block } of isWhole ? [] : blocks)
    for (const group of groups) await envelopes(group, block, true);

  // The end of one block's sums is smoothed with the next: `held`, of which the first `given` are done.
  let held = new Float64Array(0) as Float64Array;
  let given = 0;
  for (const [i, { block, count }] of blocks.entries()) {
    const sums = allocate("float64", held.length + count);
    sums.set(held);
    const sum = sums.subarray(held.length);
    for (const group of groups) {
      const args = await envelopes(group, block, isWhole);
      const centre = Float64Array.from(group, ({ mean }) => mean);
      await runJob("addScaledRows", { ...args, centre, gain: Float64Array.from(group, gainOf), sum }, call);
    }
    const scale = 1 / Math.sqrt(Math.max(channels.filter(gainOf).length, 1));
    const scores = await smoothed(
      sums,
      { ...smoothing, taps: smoothing.taps.map((tap) => tap * scale) },
      call,
    );
    const ready = i === blocks.length - 1 ? sums.length : Math.max(sums.length - smoothing.reach, given);
    await take(scores.subarray(given, ready));
    const kept = Math.max(ready - smoothing.reach, 0);
    [held, given] = [sums.slice(kept), ready - kept];
  }
  return channels.filter((channel) => gainOf(channel) === 0).map(({ row }) => row);
}
