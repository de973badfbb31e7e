import * as z from "zod/mini";
import { checkLimit, type Limits, limitsSchema, resolveLimits } from "../../model/limits";
import { type CallOptions, callShape, parseOptions, tied } from "../../model/options";
import { show, showList } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { allocateArray } from "../shared/allocate";
import type { FileBytes, FileInput } from "../shared/file-bytes";
import { receiveFile } from "../shared/receive";
import { DTYPES, dtypeNamed, type StoredTensor, sizeOf, type TensorData } from "./dtypes";
import { type Entry, type Header, type ReadContext, readHeader } from "./header";

export interface Safetensors {
  tensors: Record<string, StoredTensor>;
  metadata: Record<string, string>;
}

export const readShape = { limits: z.optional(limitsSchema), ...callShape };

export interface ReadSafetensorsOptions extends CallOptions {
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
}

const readSchema = tied<ReadSafetensorsOptions>()(z.strictObject(readShape));

const SLICE_BYTES = 2 ** 18;

/** A file whose header has been read, and what the layouts ask of it. */
export class TensorFile {
  constructor(
    readonly file: FileBytes,
    readonly header: Header,
    readonly context: ReadContext,
  ) {}

  /** The entry that a layout needs, with the given shape; null stands for any length. */
  entry(name: string, shape?: readonly (number | null)[]): Entry {
    const entry = this.header.entries.get(name);
    if (!entry) {
      throw this.file.error(
        `expected a tensor named ${show(name)}; found ${showList([...this.header.entries.keys()])}.`,
      );
    }
    if (!Object.hasOwn(DTYPES, entry.dtype)) {
      const known = Object.keys(DTYPES).join(", ");
      throw this.file.error(
        `tensor ${show(name)} has the dtype ${show(entry.dtype)}; expected one of ${known}.`,
        "EXG_UNSUPPORTED",
      );
    }
    if (
      !shape ||
      (shape.length === entry.shape.length && shape.every((n, i) => n === null || n === entry.shape[i]))
    ) {
      return entry as Entry;
    }
    const expected = shape.map((length) => length ?? "any").join(", ");
    throw this.file.error(`tensor ${show(name)} has the shape ${show(entry.shape)}; expected [${expected}].`);
  }

  /** Fills `out`, an array of the entry's own type and size. */
  async readInto(entry: Entry, out: TensorData): Promise<void> {
    const { widen } = dtypeNamed(entry.dtype);
    for (let done = 0; done < entry.bytes; done += SLICE_BYTES) {
      const bytes = Math.min(SLICE_BYTES, entry.bytes - done);
      if (widen) {
        const halves = new Uint16Array(bytes / 2);
        this.file.copy(new Uint8Array(halves.buffer), entry.position + done);
        const wide = new Uint32Array(out.buffer, out.byteOffset + 2 * done, halves.length);
        for (let i = 0; i < halves.length; i++) wide[i] = widen(halves[i]);
      } else {
        this.file.copy(new Uint8Array(out.buffer, out.byteOffset + done, bytes), entry.position + done);
      }
      await yieldToEventLoop(this.context.signal);
    }
  }

  async read(entry: Entry): Promise<TensorData> {
    const data = allocateArray(
      this.file,
      dtypeNamed(entry.dtype).Type,
      sizeOf(entry.shape),
      this.context.limits,
    );
    await this.readInto(entry, data);
    return data;
  }

  async scalar(name: string): Promise<number> {
    const entry = this.entry(name);
    return Number((await this.read(entry.shape.length === 0 ? entry : this.entry(name, [1])))[0]);
  }

  /** A [channels, 3] tensor of positions, with zeros for what is absent or not finite. */
  async positions(name: string, nChan: number): Promise<Float64Array> {
    const positions = new Float64Array(3 * nChan);
    if (!this.header.entries.has(name)) return positions;
    const stored = await this.read(this.entry(name, [nChan, 3]));
    return positions.map((_, i) => (Number.isFinite(Number(stored[i])) ? Number(stored[i]) : 0));
  }

  /** Channel names stored as UTF-8, one a line. */
  async names(name: string, nChan: number): Promise<string[] | undefined> {
    const entry = this.header.entries.get(name);
    if (!entry) return undefined;
    if (entry.dtype !== "U8")
      throw this.file.error(`tensor ${show(name)} is ${entry.dtype}; expected U8 text.`);
    checkLimit(
      "maxHeaderBytes",
      entry.bytes,
      `${this.file.name}: the size of the names`,
      this.context.limits,
    );
    const names = this.file
      .peek(entry.position, entry.bytes)
      .toString("utf8")
      .split(/\r?\n/, nChan + 2);
    if (names.length === nChan + 1 && names[nChan] === "") names.pop();
    if (names.length === nChan) return names;
    throw this.file.error(
      `tensor ${show(name)} must hold ${nChan} names, one for each channel; got ${showList(names)}.`,
    );
  }
}

/** Opens a file for the time that `use` takes. */
export async function withTensorFile<T>(
  caller: string,
  input: FileInput,
  options: ReadSafetensorsOptions,
  use: (tensors: TensorFile) => Promise<T>,
): Promise<T> {
  const context = { limits: resolveLimits(options.limits), signal: options.signal };
  const file = await receiveFile(caller, input, context);
  try {
    const result = await use(new TensorFile(file, await readHeader(file, context), context));
    file.checkUnchanged();
    options.onProgress?.(1);
    return result;
  } finally {
    file.discard();
  }
}

/** Reads every tensor of a file, each into a buffer of its own. */
export async function readSafetensors(
  input: FileInput,
  options?: ReadSafetensorsOptions,
): Promise<Safetensors> {
  const given = parseOptions("readSafetensors", readSchema, options);
  return withTensorFile("readSafetensors", input, given, async (source) => {
    const { file, header, context } = source;
    checkLimit("maxBytes", file.size, `${file.name}: the size in bytes`, context.limits);
    const tensors: Record<string, StoredTensor> = {};
    for (const name of header.entries.keys()) {
      const entry = source.entry(name);
      const value = { data: await source.read(entry), shape: entry.shape };
      // Defined, not assigned: a tensor may be named __proto__.
      Object.defineProperty(tensors, name, { value, enumerable: true, writable: true, configurable: true });
      await yieldToEventLoop(context.signal);
    }
    return { tensors, metadata: header.metadata };
  });
}
