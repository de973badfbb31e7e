// Formats 8, 310 and 311 are unpacked a block at a time, and then read as any other.

import type { CallOptions } from "../../model/options";
import { type DecodeTarget, decodeSignals, type SignalLayout } from "../../native/decode";
import { unpackSamples } from "../../native/unpack";
import type { FileBytes } from "../shared/file-bytes";
import type { Signal } from "./header";
import { fillInvalid, fillRegion } from "./parts";

const BLOCK_SAMPLES = 2 ** 16;

/** The samples that so many bytes of format 310 or 311 hold. */
export function samplesIn(bytes: number, format: number): number {
  const left = bytes % 4;
  return 3 * Math.floor(bytes / 4) + (format === 310 ? left >> 1 : Math.max(left - 1, 0));
}

export class PackedFile {
  readonly #file: FileBytes;
  readonly #signal: Signal;
  readonly #owners: Int32Array;
  /** A multiple of three, so that each block starts a group of bytes. */
  readonly #blockFrames: number;
  /** Format 8 stores differences: each signal's value before every block that has been reached. */
  readonly #initial: Float64Array[];

  constructor(file: FileBytes, signals: readonly Signal[]) {
    this.#file = file;
    this.#signal = signals[0];
    this.#owners = new Int32Array(signals.reduce((sum, { samples }) => sum + samples, 0));
    let at = 0;
    for (const [i, { samples }] of signals.entries()) {
      this.#owners.fill(i, at, at + samples);
      at += samples;
    }
    this.#blockFrames = 3 * Math.ceil(BLOCK_SAMPLES / 3 / at);
    this.#initial = [Float64Array.from(signals, ({ initial }) => initial)];
  }

  async #unpack(block: number, frames: number, call: CallOptions): Promise<Float64Array> {
    const { format, byteOffset } = this.#signal;
    const owners = this.#owners;
    const first = block * this.#blockFrames;
    const before = first * owners.length;
    const initial = this.#initial[format === 8 ? block : 0];
    const count = Math.min(this.#blockFrames, frames - first) * owners.length;
    const at = byteOffset + (format === 8 ? before : (before / 3) * 4);
    const stored = await unpackSamples(
      this.#file.data,
      { format, byteOffset: at, count, owners, initial },
      call,
    );
    if (format === 8 && this.#initial.length === block + 1) {
      const last = new Float64Array(initial.length);
      for (const [place, owner] of owners.entries()) last[owner] = stored[count - owners.length + place];
      this.#initial.push(last);
    }
    return stored;
  }

  /** As `decodeSignals`. */
  async decode(layout: SignalLayout, target: DecodeTarget, { signal, threads }: CallOptions): Promise<void> {
    const call = { signal, threads };
    const { start, frames, frameColumns } = layout;
    const rows = layout.signals.map(({ row }) => row);
    const signals = layout.signals.map((each, row) => ({ ...each, row }));
    const gain = Float64Array.from(rows, (row) => target.gain[row]);
    const offset = Float64Array.from(rows, (row) => target.offset[row]);
    const recorded = Math.min(Math.max(frames * frameColumns - start, 0), target.times);
    const blockColumns = this.#blockFrames * frameColumns;
    for (let from = 0; from < recorded; ) {
      const block = Math.floor((start + from) / blockColumns);
      while (this.#signal.format === 8 && this.#initial.length <= block) {
        await this.#unpack(this.#initial.length - 1, frames, call);
      }
      const stored = await this.#unpack(block, frames, call);
      const held = { ...layout, signals, byteOffset: 0, frames: stored.length / this.#owners.length };
      const shift = start - block * blockColumns;
      const to = Math.min(blockColumns - shift, recorded);
      await fillRegion(target, { rows, gain, offset, from, to }, (part, column) =>
        decodeSignals(new Uint8Array(stored.buffer), { ...held, start: shift + column }, part, call),
      );
      from = to;
    }
    await fillInvalid(target, { rows, from: recorded, to: target.times }, signal);
  }
}
