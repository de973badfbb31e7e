import { checkLimit, type Limits } from "../../model/limits";
import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { FileBytes } from "../shared/file-bytes";
import { DTYPES, type DtypeName, sizeOf } from "./dtypes";

export interface Entry<Dtype extends string = DtypeName> {
  name: string;
  dtype: Dtype;
  shape: number[];
  /** Where its bytes start in the file, and how many there are. */
  position: number;
  bytes: number;
}

export interface Header {
  /** Of any dtype: one that cannot be read is in the way only if it is needed. */
  entries: Map<string, Entry<string>>;
  metadata: Record<string, string>;
}

export interface ReadContext {
  limits: Limits;
  signal?: AbortSignal;
}

export const LENGTH_BYTES = 8;
export const METADATA_KEY = "__metadata__";
const SLICE_BYTES = 2 ** 15;
const [QUOTE, BACKSLASH, COMMA, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] =
  Buffer.from('"\\,{}[]');

export function isSafetensors(head: Buffer): boolean {
  return head.length > LENGTH_BYTES && head.readUInt32LE(4) === 0 && head[LENGTH_BYTES] === OPEN_BRACE;
}

/** Cuts a JSON object into smaller ones between its members: one parse of a night's batch would hold the loop. */
function* slicesOf(json: Buffer, checkDepth: (depth: number) => void): Generator<string> {
  let start = 1;
  let depth = 0;
  let deepest = 0;
  let inString = false;
  for (let i = 0; i < json.length; i++) {
    const byte = json[i];
    if (inString) {
      if (byte === BACKSLASH) i++;
      else if (byte === QUOTE) inString = false;
    } else if (byte === QUOTE) {
      inString = true;
    } else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) {
      if (++depth > deepest) checkDepth(++deepest);
    } else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) {
      depth--;
    } else if (byte === COMMA && depth === 1 && i - start > SLICE_BYTES) {
      yield `{${json.toString("utf8", start, i)}}`;
      start = i + 1;
    }
  }
  yield `{${json.toString("utf8", start)}`;
}

function isLengths(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((length) => Number.isSafeInteger(length) && length >= 0);
}

function parseEntry(file: FileBytes, name: string, value: unknown, dataStart: number): Entry<string> {
  const { dtype, shape, data_offsets: offsets } = (value ?? {}) as Record<string, unknown>;
  if (typeof dtype !== "string" || !isLengths(shape) || !isLengths(offsets) || offsets.length !== 2) {
    throw file.error(
      `the header is damaged: tensor ${show(name)} needs a dtype, a shape and two data_offsets.`,
    );
  }
  if (offsets[1] < offsets[0])
    throw file.error(`the header is damaged: tensor ${show(name)} ends before it starts.`);
  const bytes = Object.hasOwn(DTYPES, dtype)
    ? sizeOf(shape) * DTYPES[dtype as DtypeName].bytes
    : offsets[1] - offsets[0];
  if (bytes !== offsets[1] - offsets[0]) {
    throw file.error(
      `the shape ${show(shape)} of tensor ${show(name)} needs ${count(bytes)} bytes, but it has ${count(offsets[1] - offsets[0])}.`,
    );
  }
  if (dataStart + offsets[1] > file.size) {
    throw file.error(
      `the file is truncated: it has ${count(file.size)} bytes, but tensor ${show(name)} ends at ${count(dataStart + offsets[1])}.`,
    );
  }
  return { name, dtype, shape, position: dataStart + offsets[0], bytes };
}

function parseMetadata(file: FileBytes, value: unknown): Record<string, string> {
  if (value === null) return {};
  const isRecord = typeof value === "object" && !Array.isArray(value);
  if (isRecord && Object.values(value).every((item) => typeof item === "string"))
    return value as Record<string, string>;
  throw file.error(`the header is damaged: ${METADATA_KEY} must map names to strings.`);
}

/** Shared bytes would let a small file fill any amount of memory. */
function checkNoOverlap(file: FileBytes, entries: Iterable<Entry<string>>): void {
  const sorted = [...entries].filter((entry) => entry.bytes > 0).sort((a, b) => a.position - b.position);
  for (let i = 1; i < sorted.length; i++) {
    if (sorted[i].position >= sorted[i - 1].position + sorted[i - 1].bytes) continue;
    throw file.error(
      `the header is damaged: tensors ${show(sorted[i - 1].name)} and ${show(sorted[i].name)} overlap.`,
    );
  }
}

export async function readHeader(file: FileBytes, { limits, signal }: ReadContext): Promise<Header> {
  const head = file.peek(0, Math.min(file.size, LENGTH_BYTES + 1));
  if (!isSafetensors(head)) {
    throw file.error("this is not a safetensors file: expected an 8-byte length and then a JSON header.");
  }
  const length = head.readUInt32LE(0);
  if (LENGTH_BYTES + length > file.size) {
    throw file.error(
      `the file is truncated: it has ${count(file.size)} bytes, but its header alone has ${count(length)}.`,
    );
  }
  checkLimit("maxHeaderBytes", length, `${file.name}: the size of the header`, limits);
  const json = Buffer.allocUnsafe(length);
  file.copy(json, LENGTH_BYTES);
  const checkDepth = (depth: number): void =>
    checkLimit("maxNesting", depth, `${file.name}: the header's depth`, limits);
  const header: Header = { entries: new Map(), metadata: {} };
  for (const slice of slicesOf(json, checkDepth)) {
    let members: Record<string, unknown>;
    try {
      members = JSON.parse(slice);
    } catch {
      throw file.error("the header is damaged: it is not valid JSON.");
    }
    for (const [name, value] of Object.entries(members)) {
      if (name === METADATA_KEY) header.metadata = parseMetadata(file, value);
      else header.entries.set(name, parseEntry(file, name, value, LENGTH_BYTES + length));
    }
    await yieldToEventLoop(signal);
  }
  checkNoOverlap(file, header.entries.values());
  return header;
}
