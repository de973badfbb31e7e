// Rows in a temporary file, one after another, so that they can be written by time and read by channel, or the reverse.

import { dirname } from "node:path";
import { TemporaryFile } from "../../formats/shared/temporary";
import { range } from "../../model/channels";
import type { Dtype, Samples } from "../../model/types";
import { decodeRecords } from "../../native/decode";
import { type Execution, WIDTHS } from "../execution";
import type { Block, Store } from "./rows";

export class Spill {
  private constructor(
    private readonly execution: Execution,
    readonly file: TemporaryFile,
    readonly dtype: Dtype,
    readonly shape: readonly [rows: number, times: number],
  ) {}

  /** It starts as zeros, and is deleted when the execution ends. */
  static async create(execution: Execution, dtype: Dtype, shape: readonly [number, number]): Promise<Spill> {
    const { beside } = execution.settings;
    const file = await TemporaryFile.create(beside && dirname(beside), shape[0] * shape[1] * WIDTHS[dtype]);
    execution.atEnd(() => file.remove());
    return new Spill(execution, file, dtype, shape);
  }

  /** `data` is [slots, ·], the samples from `start` on. */
  async write(slots: readonly number[], start: number, data: Samples): Promise<void> {
    const rowBytes = data.byteLength / slots.length;
    const writes = slots.map((slot, i) =>
      this.file.write(
        new Uint8Array(data.buffer, data.byteOffset + i * rowBytes, rowBytes),
        (slot * this.shape[1] + start) * WIDTHS[this.dtype],
      ),
    );
    // All must end before a failure closes the file.
    await Promise.allSettled(writes);
    await Promise.all(writes);
  }

  /** The file as a store in which the channel `channels[i]` is its row i. */
  asStore(axis: Pick<Store, "chNames" | "sfreq" | "times">, channels: readonly number[]): Store {
    const { execution, dtype, shape } = this;
    const rowBytes = shape[1] * WIDTHS[dtype];
    const slotOf = new Map(channels.map((channel, i) => [channel, i]));
    const read: Store["read"] = async (rows, { start, length }, call): Promise<Block> => {
      const data = execution.buffer(this, "rows", dtype, rows.length * length);
      const layout = {
        encoding: `${dtype}le`,
        recordBytes: shape[0] * rowBytes,
        recordSamples: shape[1],
        rowOffsets: rows.map((row) => (slotOf.get(row) as number) * rowBytes),
        runs: [{ byteOffset: 0, records: 1, column: -start }],
      } as const;
      const [gain, offset] = [new Float64Array(rows.length).fill(1), new Float64Array(rows.length)];
      await decodeRecords(this.file.path, layout, { out: () => data, times: length, gain, offset }, call);
      return { data, times: length, first: start, slots: range(rows.length) };
    };
    return { ...axis, isHeld: false, widthOf: () => WIDTHS[dtype], read };
  }
}
