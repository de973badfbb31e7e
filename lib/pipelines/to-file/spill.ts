import { type FileHandle, open, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { throwIfAborted } from "../../core/errors";
import type { CallOptions } from "../../core/options";
import { allocate } from "../../core/samples";
import type { Dtype, Samples } from "../../core/types";
import { Positioned } from "../../formats/atomic";
import type { StoredRows } from "../../formats/raw";
import { ioError } from "../../formats/source";
import { temporaryPath } from "../../formats/temporary";

/** Rows in a temporary file, one after another, so that they can be written by time and read by channel. */
export class Spill implements StoredRows {
  readonly #file: Positioned;
  readonly #width: number;

  private constructor(
    handle: FileHandle,
    folder: string,
    readonly dtype: Dtype,
    private readonly rows: number,
    private readonly times: number,
  ) {
    this.#file = new Positioned(handle, `a temporary file in ${folder}`);
    this.#width = dtype === "float32" ? 4 : 8;
  }

  /** Lends `use` a spill in the folder of `beside`. It has no name there, so not even a kill leaves it behind. */
  static async use<T>(
    beside: string,
    dtype: Dtype,
    [rows, times]: [number, number],
    use: (spill: Spill) => Promise<T>,
  ): Promise<T> {
    const path = await temporaryPath(beside);
    const handle = await open(path, "wx+", 0o600).catch((cause) =>
      Promise.reject(ioError("write", beside, cause)),
    );
    try {
      await rm(path);
      await handle
        .truncate(rows * times * (dtype === "float32" ? 4 : 8))
        .catch((cause) => Promise.reject(ioError("write", beside, cause)));
      return await use(new Spill(handle, dirname(beside), dtype, rows, times));
    } finally {
      await handle.close();
    }
  }

  /** `data` is [rows, ·], the samples from `start` on. */
  async write(start: number, data: Samples): Promise<void> {
    const length = data.length / this.rows;
    for (let row = 0; row < this.rows; row++)
      await this.writeRow(row, data.subarray(row * length, (row + 1) * length), start);
  }

  writeRow(row: number, data: Samples, start: number = 0): Promise<void> {
    return this.#file.write(data, (row * this.times + start) * this.#width);
  }

  /** Fills `out` from the start of a row on, and so through the rows after it. */
  readRows(row: number, out: Samples, start: number = 0): Promise<void> {
    return this.#file.read(out, (row * this.times + start) * this.#width);
  }

  async read(start: number, stop: number, call: CallOptions, given?: Samples): Promise<Samples> {
    const length = stop - start;
    const room = given ?? allocate(this.dtype, this.rows * length);
    for (let row = 0; row < this.rows; row++) {
      throwIfAborted(call.signal);
      await this.readRows(row, room.subarray(row * length, (row + 1) * length), start);
    }
    return room.subarray(0, this.rows * length);
  }
}
