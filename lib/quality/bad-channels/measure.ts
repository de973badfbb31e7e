// Reads a recording in tiles, and measures each channel's spread and its likeness to the others.

import type { LazyRecording } from "../../engine/contract";
import { range } from "../../model/channels";
import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import type { Borrow } from "../../native/borrow";
import { runJob, stageOf } from "../../native/jobs";
import type { Filters } from "./filters";
import { countZeroWindows } from "./zeros";

/** Tests make these small. */
export const sizes = {
  /** The values of all channels in a tile. */
  tile: 2 ** 21,
  /** The values of each band that are held at once, in float32. */
  held: 2 ** 24,
  /** The most samples of a channel whose medians and quartiles are exact. */
  exact: 2 ** 22,
};
/** A median deviation under this is none, in volts. */
const FLAT = 1e-15;
/** Nor is one under this part of the channel's usual spread: it is the rounding of the filters. */
const ROUNDING = 1e-10;
const CORRELATION = { quantile: 0.98, least: 0.4 };
const SILENT = 2;

export interface ChannelMeasures {
  channel: number;
  isNonFinite: boolean;
  isFlat: boolean;
  /** The interquartile range. */
  spread: number;
  /** The median deviation above 50 Hz over that below. */
  noisiness: number;
  /** For sparse electrodes: the peak-to-peak amplitude of each quarter of a second, below the mains. */
  swings: Float32Array;
  /** The windows in which it is like no other channel, the silent ones included. */
  unrelated: number;
  silent: number;
  /** Those of the silent windows that pyprep sees; see zeros.ts. */
  zeros: number;
}

export interface Measures {
  channels: ChannelMeasures[];
  /** Those that are finite, not flat, and not marked as bad. */
  usable: ChannelMeasures[];
  windows: number;
  /** Spreads come from one window in this many. */
  every: number;
}

/** Whole windows of a segment, but for its end. `read` adds what the filters need on either side. */
interface Tile extends Stretch {
  read: Stretch;
  windows: number;
}

type Block = [start: number, length: number, to: number];

interface SurveyOptions extends CallOptions {
  /** "correlation" leaves out what that criterion does not need: `noisiness`, `swings` and `zeros`. */
  scope?: "all" | "correlation";
  /** Where the memory for the filtered samples comes from. */
  borrow?: Borrow;
}

export class Survey {
  readonly #recording: LazyRecording;
  readonly #segments: readonly Stretch[];
  readonly #filters: Filters;
  readonly #quiet: CallOptions;
  readonly #window: number;
  readonly #isFull: boolean;
  readonly #borrow: Borrow;
  /** Kept for the next call of `measure`. */
  #bands: Float32Array[] = [];

  constructor(recording: LazyRecording, segments: readonly Stretch[], filters: Filters, call: SurveyOptions) {
    this.#isFull = call.scope !== "correlation";
    this.#borrow = call.borrow ?? allocateUnset;
    this.#recording = recording;
    this.#segments = segments;
    this.#filters = filters;
    this.#quiet = { signal: call.signal, threads: call.threads };
    this.#window = Math.floor(recording.header.sfreq);
  }

  #tiles(channels: number): Tile[] {
    const window = this.#window;
    const reach = (this.#filters.highPass.length + this.#filters.lowPass.length) / 2 - 1;
    const step = window * Math.ceil(Math.max(sizes.tile / channels, 2 * reach) / window);
    return this.#segments.flatMap((segment) => {
      const end = segment.start + segment.length;
      return range(Math.ceil(segment.length / step)).map((i) => {
        const start = segment.start + i * step;
        const length = Math.min(step, end - start);
        const from = Math.max(start - reach, segment.start);
        const read = { start: from, length: Math.min(start + length + reach, end) - from };
        // PREP leaves out a window that ends within a sample of the end.
        const windows = Math.max(Math.floor(Math.min(length, end - 2 - start) / window), 0);
        return { start, length, read, windows };
      });
    });
  }

  /** What is held of each tile, end to end, and how long that is. */
  #blocks(tiles: readonly Tile[], every: number): [Block[][], number] {
    let held = 0;
    let seen = 0;
    const blocks = tiles.map(({ start, length, read }) => {
      const step = every === 1 ? length : this.#window;
      const own: Block[] = [];
      for (let at = 0; at < length; at += step) {
        if (seen++ % every !== 0) continue;
        const kept = Math.min(step, length - at);
        own.push([start - read.start + at, kept, held]);
        held += kept;
      }
      return own;
    });
    return [blocks, held];
  }

  async #split(
    channels: readonly number[],
    { read }: Tile,
    blocks: readonly Block[],
    into: { low: Float32Array; detrended?: Float32Array; outTimes: number; nonFinite: Uint8Array },
  ): Promise<void> {
    const data = await this.#recording.read(channels, read, "float64");
    const args = {
      data,
      times: read.length,
      blocks: Float64Array.from(blocks.flat()),
      highPass: this.#filters.highPass,
      lowPass: this.#filters.lowPass,
      ...into,
    };
    await runJob("splitBands", args, this.#quiet);
  }

  /** Counts into `usable`, which are the `rows` of `low`, the windows from the column `first` on. */
  async #correlate(
    usable: readonly ChannelMeasures[],
    band: { low: Float32Array; times: number; rows: Int32Array },
    first: number,
    windows: number,
  ): Promise<void> {
    if (windows === 0) return;
    const window = this.#window;
    const starts = Float64Array.from(range(windows), (i) => first + i * window);
    const floors = Float64Array.from(usable, ({ spread }) => Math.max(FLAT, ROUNDING * spread));
    const states = new Uint8Array(windows * usable.length);
    await runJob(
      "correlateWindows",
      { ...band, ...CORRELATION, window, starts, floors, states },
      this.#quiet,
    );
    for (let i = 0; i < states.length; i++) {
      if (states[i] > 0) usable[i % usable.length].unrelated++;
      if (states[i] === SILENT) usable[i % usable.length].silent++;
    }
  }

  async #swings(data: Float32Array): Promise<Float32Array> {
    const window = this.#window >> 2;
    const count = Math.floor(data.length / window);
    const out = new Float64Array(2 * count);
    const args = { data: data.subarray(0, count * window), channels: 1, window, rows: Int32Array.of(0), out };
    await runJob("epochExtremes", args, this.#quiet);
    return new Float32Array(count).map((_, i) => out[2 * i + 1] - out[2 * i]);
  }

  async #spreads(
    channels: readonly number[],
    bands: { low: Float32Array; detrended: Float32Array },
    nonFinite: Uint8Array,
  ): Promise<ChannelMeasures[]> {
    const rows = channels.length;
    const times = bands.low.length / rows;
    const swings: Float32Array[] = [];
    for (let i = 0; i < rows; i++) {
      const isWanted = this.#isFull && this.#filters.isSparse && nonFinite[i] === 0;
      swings.push(
        isWanted ? await this.#swings(bands.low.subarray(i * times, (i + 1) * times)) : new Float32Array(0),
      );
    }
    const spreads = new Float64Array(4 * rows);
    const low = this.#isFull ? bands.low : undefined;
    await runJob(
      "measureBands",
      { detrended: bands.detrended, low, rows, times, flat: FLAT, spreads },
      this.#quiet,
    );
    return channels.map((channel, i) => ({
      channel,
      isNonFinite: nonFinite[i] === 1,
      isFlat: nonFinite[i] === 0 && spreads[4 * i + 1] === 1,
      spread: spreads[4 * i],
      noisiness: spreads[4 * i + 3] / spreads[4 * i + 2],
      swings: swings[i],
      unrelated: 0,
      silent: 0,
      zeros: 0,
    }));
  }

  /** Filters the usable channels anew, where they could not be held. */
  async #correlateTiles(usable: readonly ChannelMeasures[], call: CallOptions): Promise<void> {
    const channels = usable.map(({ channel }) => channel);
    const tiles = this.#tiles(channels.length);
    const times = tiles.reduce((most, { length }) => Math.max(most, length), 0);
    const low = allocateUnset("float32", channels.length * times) as Float32Array;
    const into = { low, outTimes: times, nonFinite: new Uint8Array(channels.length) };
    for (const [i, tile] of tiles.entries()) {
      await this.#split(channels, tile, [[tile.start - tile.read.start, tile.length, 0]], into);
      await this.#correlate(usable, { low, times, rows: Int32Array.from(channels.keys()) }, 0, tile.windows);
      call.onProgress?.((i + 1) / tiles.length);
    }
  }

  async measure(picked: readonly number[], call: CallOptions): Promise<Measures> {
    const { chNames, bads } = this.#recording.header;
    const samples = this.#segments.reduce((sum, { length }) => sum + length, 0);
    const isExact = samples <= sizes.exact;
    const every = isExact ? 1 : Math.ceil(samples / Math.min(sizes.held / picked.length, sizes.exact));
    const atOnce = isExact
      ? Math.min(Math.max(Math.floor(sizes.held / samples), 1), picked.length)
      : picked.length;
    const isHeld = isExact && atOnce === picked.length;
    const tiles = this.#tiles(atOnce);
    const [blocks, times] = this.#blocks(tiles, every);
    if (this.#bands[0]?.length !== atOnce * times)
      this.#bands = range(2).map(() => this.#borrow("float32", atOnce * times));
    const [low, detrended] = this.#bands;

    const channels: ChannelMeasures[] = [];
    for (let first = 0; first < picked.length; first += atOnce) {
      const group = picked.slice(first, first + atOnce);
      const size = group.length * times;
      const bands = { low: low.subarray(0, size), detrended: detrended.subarray(0, size) };
      const nonFinite = new Uint8Array(group.length);
      for (const [i, tile] of tiles.entries()) {
        await this.#split(group, tile, blocks[i], { ...bands, outTimes: times, nonFinite });
        call.onProgress?.((first + (group.length * (i + 1)) / tiles.length) / picked.length / 2);
      }
      channels.push(...(await this.#spreads(group, bands, nonFinite)));
    }

    const usable = channels.filter(
      ({ channel, isNonFinite, isFlat }) => !isNonFinite && !isFlat && !bads.includes(chNames[channel]),
    );
    if (isHeld) {
      const rows = Int32Array.from(usable, (each) => channels.indexOf(each));
      for (const [i, { windows }] of tiles.entries())
        await this.#correlate(usable, { low, times, rows }, blocks[i][0][2], windows);
    } else if (usable.length > 0) {
      await this.#correlateTiles(usable, stageOf(call, 0.5, 0.99));
    }
    const still = usable.filter(({ silent }) => silent > 0 && this.#isFull && !this.#filters.isSparse);
    const rows = still.map(({ channel }) => channel);
    const zeros = await countZeroWindows(this.#recording, rows, this.#segments, this.#filters, call);
    for (const [i, each] of still.entries()) each.zeros = zeros[i];
    call.onProgress?.(1);
    return { channels, usable, every, windows: tiles.reduce((sum, { windows }) => sum + windows, 0) };
  }
}
