// An EDF+ or BDF+ file that grows by whole records, and is valid after each.

import type { FileHandle } from "node:fs/promises";
import type { Samples } from "../../../model/types";
import { ioError } from "../../shared/file-bytes";
import { fillAnnotations } from "./annotations";
import { encodeHeader, type HeaderFields, originOf, RECORDS_AT } from "./header";
import { RecordEncoder } from "./records";

const BATCH_BYTES = 2 ** 20;

export class GrowingFile {
  /** The annotation lists that wait for room in a record. */
  readonly lists: Buffer[] = [];
  readonly #encoder: RecordEncoder;
  readonly #batch: Buffer;
  readonly #headerBytes: number;
  /** The samples in the batch, which are less than a record between calls. */
  #column = 0;

  private constructor(
    private readonly path: string,
    private readonly handle: FileHandle,
    private readonly fields: HeaderFields,
    gains: readonly number[],
  ) {
    const scales = fields.signals.map(({ scale }, c) => ({ ...scale, gain: scale.gain / gains[c] }));
    this.#encoder = new RecordEncoder(fields, scales);
    this.#batch = Buffer.alloc(
      this.#encoder.recordBytes * Math.ceil(BATCH_BYTES / this.#encoder.recordBytes),
    );
    this.#headerBytes = encodeHeader(fields).length;
  }

  /** Never replaces a file. `gains` take each channel's values to SI units. */
  static async create(path: string, fields: HeaderFields, gains: readonly number[]): Promise<GrowingFile> {
    const { open, rm } = await import("node:fs/promises");
    const handle = await open(path, "wx").catch((error) => Promise.reject(ioError("create", path, error)));
    try {
      const file = new GrowingFile(path, handle, fields, gains);
      await file.setStart(fields.start);
      return file;
    } catch (error) {
      await handle.close();
      await rm(path, { force: true });
      throw error;
    }
  }

  get clipped(): Float64Array {
    return this.#encoder.clipped;
  }

  /** The samples that would complete the last record. */
  get missing(): number {
    return (this.fields.samples - this.#column) % this.fields.samples;
  }

  /** Only before the first record. */
  setStart(start: Date | null): Promise<void> {
    this.fields.start = start;
    return this.#write(encodeHeader(this.fields), 0);
  }

  /** `data` is [channels, length]. Once this resolves, every record that it completed is in the file. */
  async append(data: Samples, length: number): Promise<void> {
    const capacity = (this.#batch.length / this.#encoder.recordBytes) * this.fields.samples;
    for (let at = 0; at < length; ) {
      const part = Math.min(length - at, capacity - this.#column);
      await this.#encoder.encode(data, at, part, this.#batch, this.#column, {});
      at += part;
      this.#column += part;
      await this.#writeRecords();
    }
  }

  /** Appends `length` samples that all have these values, one for each channel. */
  async repeat(values: readonly number[], length: number): Promise<void> {
    let block = new Float64Array(0);
    for (let left = length; left > 0; left -= this.fields.samples) {
      const part = Math.min(left, this.fields.samples);
      if (block.length !== part * values.length)
        block = new Float64Array(part * values.length).map((_, i) => values[Math.floor(i / part)]);
      await this.append(block, part);
    }
  }

  async close(): Promise<void> {
    try {
      await this.handle.datasync();
    } catch (error) {
      throw ioError("write", this.path, error);
    } finally {
      await this.handle.close();
    }
  }

  async #writeRecords(): Promise<void> {
    const { fields } = this;
    const { recordBytes } = this.#encoder;
    const full = Math.floor(this.#column / fields.samples);
    if (full === 0) return;
    const records = this.#batch.subarray(0, full * recordBytes);
    this.lists.splice(
      0,
      fillAnnotations(records, recordBytes, fields, fields.records, originOf(fields.start), this.lists, 0),
    );
    const end = this.#headerBytes + fields.records * recordBytes;
    try {
      await this.#write(records, end);
    } catch (error) {
      // The whole records that found room stay.
      const { size } = await this.handle.stat();
      const kept = Math.floor((size - end) / recordBytes);
      await this.handle.truncate(end + kept * recordBytes);
      await this.#count(kept).catch(() => undefined);
      throw error;
    }
    await this.#count(full);
    this.#column -= full * fields.samples;
    this.#batch.copyWithin(0, records.length, records.length + recordBytes);
  }

  /** After the records themselves, so that the header never promises more than there is. */
  #count(added: number): Promise<void> {
    this.fields.records += added;
    return this.#write(Buffer.from(String(this.fields.records).padEnd(8)), RECORDS_AT);
  }

  async #write(bytes: Buffer, position: number): Promise<void> {
    try {
      for (let done = 0; done < bytes.length; )
        done += (await this.handle.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
    } catch (error) {
      throw ioError("write", this.path, error);
    }
  }
}
