import * as z from "zod/mini";
import { invalid, throwIfAborted } from "../../model/errors";
import {
  type CallOptions,
  callShape,
  index,
  parseArgument,
  parseOptions,
  text,
  tied,
} from "../../model/options";
import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Writable } from "../shared/atomic";
import { type FileOutput, type Target, withOutput, writeInOrder } from "../shared/output";
import { DTYPES, type DtypeName, dtypeOfArray, type StoredTensor, sizeOf, type TensorData } from "./dtypes";
import { LENGTH_BYTES, METADATA_KEY } from "./header";

/** A tensor to write: the values of `data` from `offset` on, converted to `dtype`. */
export interface OutputTensor extends StoredTensor {
  name: string;
  dtype: DtypeName;
  offset?: number;
}

/** The version of what the layouts keep in `__metadata__`. */
export const FORMAT_VERSION = "1";
const STAGE_BYTES = 2 ** 20;
const TENSORS_PER_SLICE = 256;

export interface WriteSafetensorsOptions extends CallOptions {
  /** Strings to store in the header's `__metadata__`. Default: none. */
  metadata?: Record<string, string>;
}

const writeSchema = tied<WriteSafetensorsOptions>()(
  z.strictObject({
    metadata: z.optional(z.record(text, text, "an object of strings")),
    ...callShape,
  }),
);

const tensorSchema = z.object(
  {
    data: z.custom<TensorData>(
      dtypeOfArray,
      "a Float64Array, Float32Array, BigInt64Array, Int32Array, Int16Array or Uint8Array",
    ),
    shape: z.array(index, "an array of lengths"),
  },
  "an object with data and shape",
);

interface Plan {
  /** The length field and the JSON, padded so that the data starts on a multiple of 8. */
  header: Buffer[];
  /** Widest type first, which leaves every tensor aligned. */
  ordered: OutputTensor[];
  dataBytes: number;
}

export async function planTensors(
  groups: readonly Iterable<OutputTensor>[],
  metadata: object | undefined,
  call: CallOptions,
): Promise<Plan> {
  const byWidth: Record<number, OutputTensor[]> = { 8: [], 4: [], 2: [], 1: [] };
  for (const group of groups) {
    for (const tensor of group) {
      if (byWidth[DTYPES[tensor.dtype].bytes].push(tensor) % TENSORS_PER_SLICE === 0)
        await yieldToEventLoop(call.signal);
    }
  }
  const ordered = byWidth[8].concat(byWidth[4], byWidth[2], byWidth[1]);
  const pieces: Buffer[] = [];
  let json = metadata ? `{"${METADATA_KEY}":${JSON.stringify(metadata)}` : "{";
  let dataBytes = 0;
  for (const [i, { name, dtype, shape }] of ordered.entries()) {
    const start = dataBytes;
    dataBytes += sizeOf(shape) * DTYPES[dtype].bytes;
    json += `${i > 0 || metadata ? "," : ""}${JSON.stringify(name)}:`;
    json += `{"dtype":"${dtype}","shape":[${shape}],"data_offsets":[${start},${dataBytes}]}`;
    if ((i + 1) % TENSORS_PER_SLICE > 0) continue;
    pieces.push(Buffer.from(json));
    json = "";
    await yieldToEventLoop(call.signal);
  }
  pieces.push(Buffer.from(`${json}}`));
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const padding = Buffer.alloc(-length & 7, " ");
  const lengthField = Buffer.alloc(LENGTH_BYTES);
  lengthField.writeBigUInt64LE(BigInt(length + padding.length));
  return { header: [lengthField, ...pieces, padding], ordered, dataBytes };
}

/** Gathers values in one small buffer, so that many tiny tensors are few writes and no copy is long. */
export async function writeData(
  tensors: readonly OutputTensor[],
  dataBytes: number,
  file: Writable,
  position: number,
  call: CallOptions,
): Promise<void> {
  const stage = new Uint8Array(Math.min(STAGE_BYTES, dataBytes));
  let filled = 0;
  let written = 0;
  for (const { name, dtype, shape, data, offset = 0 } of tensors) {
    const { bytes, Type } = DTYPES[dtype];
    const end = offset + sizeOf(shape);
    for (let at = offset; at < end; ) {
      if (data.length < end)
        throw invalid(`The buffer of ${show(name)} was transferred while it was being written.`);
      const length = Math.min(end - at, (stage.length - filled) / bytes);
      const view = new (Type as Float64ArrayConstructor)(stage.buffer, filled, length);
      view.set(data.subarray(at, at + length) as Float64Array);
      at += length;
      filled += length * bytes;
      if (filled < stage.length) continue;
      throwIfAborted(call.signal);
      await file.write(stage, position + written);
      written += filled;
      filled = 0;
      if (written < dataBytes) call.onProgress?.(written / dataBytes);
    }
    await yieldToEventLoop(call.signal);
  }
  await file.write(stage.subarray(0, filled), position + written);
}

/** Writes groups of tensors that are known to be sound. */
export async function writeTensors(
  target: Target,
  groups: readonly Iterable<OutputTensor>[],
  metadata: Record<string, string> | undefined,
  call: CallOptions,
): Promise<void> {
  const { header, ordered, dataBytes } = await planTensors(groups, metadata, call);
  const produce = async (file: Writable): Promise<void> => {
    const head = Buffer.concat(header);
    await file.write(head, 0);
    await writeData(ordered, dataBytes, file, head.length, call);
  };
  await writeInOrder(target, produce, call.signal);
  call.onProgress?.(1);
}

async function checkTensors(
  caller: string,
  tensors: Readonly<Record<string, StoredTensor>>,
  signal?: AbortSignal,
): Promise<OutputTensor[]> {
  if (Object.prototype.toString.call(tensors) !== "[object Object]") {
    throw invalid(
      `${caller}: tensors must be a plain object that maps names to tensors; got ${show(tensors)}.`,
    );
  }
  const checked: OutputTensor[] = [];
  for (const name of Object.keys(tensors)) {
    if (name === METADATA_KEY)
      throw invalid(`${caller}: the name ${METADATA_KEY} is reserved. Use the metadata option.`);
    const where = `${caller}: tensor ${show(name)}`;
    const { data, shape } = parseArgument(where, "it", tensorSchema, tensors[name]);
    if (sizeOf(shape) !== data.length) {
      throw invalid(
        `${where}: the shape ${show(shape)} needs ${count(sizeOf(shape))} values, but its data has ${count(data.length)}.`,
      );
    }
    checked.push({ name, dtype: dtypeOfArray(data) as DtypeName, shape, data });
    await yieldToEventLoop(signal);
  }
  return checked;
}

/** Writes a safetensors file, which appears whole or not at all. Each dtype follows from the array's type. */
export function writeSafetensors(
  output: FileOutput,
  tensors: Readonly<Record<string, StoredTensor>>,
  options?: WriteSafetensorsOptions,
): Promise<void> {
  const caller = "writeSafetensors";
  return withOutput(caller, output, options, async (target) => {
    const given = parseOptions(caller, writeSchema, options);
    await writeTensors(target, [await checkTensors(caller, tensors, given.signal)], given.metadata, given);
  });
}

export function scalarTensor(name: string, dtype: "I32" | "F32", value: number): OutputTensor {
  return { name, dtype, shape: [1], data: Float64Array.of(value) };
}

/** Channel names as UTF-8, one a line. */
export function namesTensor(caller: string, chNames: readonly string[]): StoredTensor {
  const unfit = chNames.find((name) => name === "" || /[\r\n]/.test(name));
  if (unfit !== undefined) {
    throw invalid(
      `${caller}: this layout stores one channel name a line, which ${show(unfit)} does not make. Rename that channel.`,
    );
  }
  const data = new TextEncoder().encode(chNames.join("\n"));
  return { data, shape: [data.length] };
}

/** `prefix_0`, `prefix_1` and so on: one tensor for each index of the first axis, or `copies` of the whole. */
export function* numberedTensors(
  prefix: string,
  { data, shape }: StoredTensor,
  copies?: number,
  dtype: DtypeName = "F32",
): Generator<OutputTensor> {
  const inner = copies === undefined ? shape.slice(1) : shape;
  const stride = copies === undefined ? sizeOf(inner) : 0;
  for (let i = 0; i < (copies ?? shape[0]); i++) {
    yield { name: `${prefix}_${i}`, dtype, shape: inner, data, offset: i * stride };
  }
}
