// A short stretch of some channels, held in memory for the checks that need a filter or a spectrum.

import type { LazyRecording } from "../../engine/contract";
import type { StoredRows } from "../../formats/raw";
import type { CallOptions } from "../../model/options";
import { checkRecording } from "../../model/recording";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import type { FullRecording, Samples } from "../../model/types";
import type { Borrow } from "../../native/borrow";
import type { Group } from "./subject";

/** Calibrates a row and takes its offset off. A non-finite sample repeats the one before it. */
function calibrate(stored: Samples, gain: number, out: Float64Array): void {
  const origin = stored.find(Number.isFinite) ?? 0;
  let last = 0;
  for (let t = 0; t < stored.length; t++) {
    const x = (stored[t] - origin) * gain;
    if (Number.isFinite(x)) last = x;
    out[t] = last;
  }
}

/** Reads stretches of one length, each in the place of the one before. Its channels are named by their indices. */
export class Piece implements LazyRecording {
  readonly header: FullRecording;
  readonly #stored: StoredRows;
  readonly #data: Float64Array;
  /** For the stored samples, and then for what `read` gives. */
  readonly #room: Float64Array;

  constructor(group: Group, rows: readonly number[], chTypes: string[], length: number, borrow: Borrow) {
    this.#stored = group.open(rows);
    this.#data = borrow("float64", rows.length * length);
    this.#room = borrow("float64", rows.length * length);
    const shape = [rows.length, length];
    const { sfreq } = group;
    this.header = checkRecording("assessQuality", {
      data: this.#data,
      shape,
      sfreq,
      chNames: rows.map(String),
      chTypes,
    });
  }

  async load(start: number, call: CallOptions): Promise<void> {
    const [rows, length] = this.header.shape;
    const { dtype, gain, read } = this.#stored;
    const room = dtype === "float32" ? new Float32Array(this.#room.buffer, 0, rows * length) : this.#room;
    const stored = await read(start, start + length, call, room);
    for (let row = 0; row < rows; row++) {
      const [from, to] = [row * length, (row + 1) * length];
      calibrate(stored.subarray(from, to), gain[row], this.#data.subarray(from, to));
      await yieldToEventLoop(call.signal);
    }
  }

  async read(channels: readonly number[], { start, length }: Stretch): Promise<Samples> {
    const [rows, times] = this.header.shape;
    if (length === times && channels.length === rows && channels.every((row, i) => row === i))
      return this.#data;
    for (const [i, row] of channels.entries()) {
      this.#room.set(this.#data.subarray(row * times + start, row * times + start + length), i * length);
      await yieldToEventLoop();
    }
    return this.#room.subarray(0, channels.length * length);
  }

  async *scan(channels: readonly number[], segments: readonly Stretch[]): ReturnType<LazyRecording["scan"]> {
    for (const segment of segments) yield { ...segment, data: await this.read(channels, segment) };
  }
}
