// Slower voltage channels at a faster one's rate, by MNE-Python's FFT resampling of each stretch between pauses.
// A short stretch is made whole and a long one in blocks, on a fixed grid, so that any window has the same bits.

import { checkExpansion, checkLimit } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import { allocate } from "../../model/samples";
import type { Samples } from "../../model/types";
import { BufferPool } from "../../native/buffer-pool";
import type { Channel } from "./channels";
import { type ReadSignal, SincBlocks, SincSignal, upsample, type Work } from "./periodic-sinc";
import { type EdfFile, readOwn } from "./records";
import type { PlacedRun } from "./timeline";

/** The longest result of one transform. At a length with a large prime factor that takes 180 bytes a sample. */
const MOST_WHOLE = 2 ** 18;
const WIDTH = Float64Array.BYTES_PER_ELEMENT;

/** Samples from the column `start` on. */
interface Piece {
  start: number;
  data: Float64Array;
}

export class Upsampled {
  /** Each channel's last piece, where the next window is likely to begin, and its last long stretch. */
  readonly #pieces = new Map<Channel, Piece>();
  readonly #signals = new Map<Channel, { first: number; signal: SincSignal }>();
  /** By the samples in a record, which channels share. */
  readonly #blocks = new Map<number, SincBlocks>();
  #keptBytes = 0;

  /** `samples` is the count in a record at the faster rate. */
  constructor(
    private readonly edf: EdfFile,
    private readonly samples: number,
  ) {}

  /** Fills the columns of `row` that lie in `runs` with the channel, from the sample `start` on. */
  async fill(
    channel: Channel,
    runs: readonly PlacedRun[],
    start: number,
    row: Samples,
    call: CallOptions,
  ): Promise<void> {
    for (const run of runs) {
      const stop = Math.min(run.stop, start + row.length);
      let at = Math.max(run.start, start);
      const take = ({ start: from, data }: Piece): void => {
        if (at < from || at >= from + data.length) return;
        const part = data.subarray(at - from, stop - from);
        row.set(part, at - start);
        at += part.length;
      };
      const kept = this.#pieces.get(channel);
      if (kept && at < stop) take(kept);
      while (at < stop) {
        const pool = new BufferPool();
        const room = (length: number): Float64Array => {
          const buffer = pool.take(WIDTH * length);
          return buffer ? new Float64Array(buffer, 0, length) : allocate("float64", length, this.edf.limits);
        };
        try {
          const piece = await this.#make(channel, run, at, { call, room });
          take(piece);
          if (piece.start + piece.data.length > stop) this.#keep(channel, piece);
        } finally {
          pool.end();
        }
      }
    }
  }

  #keep(channel: Channel, { start, data }: Piece): void {
    const { file, limits } = this.edf;
    let own = this.#pieces.get(channel)?.data;
    if (own?.length !== data.length) {
      const bytes = this.#keptBytes + data.byteLength - (own?.byteLength ?? 0);
      this.#check(bytes);
      checkLimit("maxBytes", bytes, `${file.name}: the size of the slower channels`, limits);
      [own, this.#keptBytes] = [new Float64Array(data.length), bytes];
    }
    own.set(data);
    this.#pieces.set(channel, { start, data: own });
  }

  #check(bytes: number): void {
    const { file, limits, rate } = this.edf;
    const what = `${file.name}: the slower channels at ${rate(this.samples)} Hz`;
    checkExpansion(bytes, file.size, what, limits, "Pick channels of one rate.");
  }

  /** The piece of `run` that has the column `at`. */
  async #make(channel: Channel, run: PlacedRun, at: number, work: Work): Promise<Piece> {
    const { samples } = channel;
    const read: ReadSignal = async (start, length, { call, room }) => {
      const first = Math.floor(start / samples);
      const records = Math.ceil((start + length) / samples) - first;
      const data = await readOwn(this.edf, channel, run.first + first, records, call, room);
      return data.subarray(start - first * samples, start - first * samples + length);
    };
    const outputs = run.stop - run.start;
    const signal = outputs > MOST_WHOLE && this.#signalOf(channel, run, read);
    if (!signal) {
      this.#check(WIDTH * outputs);
      return {
        start: run.start,
        data: await upsample(await read(0, run.records * samples, work), outputs, work),
      };
    }
    const index = Math.floor((at - run.start) / signal.blocks.outputs);
    const start = run.start + index * signal.blocks.outputs;
    return { start, data: (await signal.block(index, work)).subarray(0, run.stop - start) };
  }

  #signalOf(channel: Channel, { first, records }: PlacedRun, read: ReadSignal): SincSignal | undefined {
    const last = this.#signals.get(channel);
    if (last?.first === first) return last.signal;
    const length = records * channel.samples;
    let blocks = this.#blocks.get(channel.samples);
    if (blocks?.length !== length) blocks = new SincBlocks(length, channel.samples, this.samples);
    if (!blocks.fits) return undefined;
    this.#blocks.set(channel.samples, blocks);
    const signal = new SincSignal(blocks, read);
    this.#signals.set(channel, { first, signal });
    return signal;
  }
}
