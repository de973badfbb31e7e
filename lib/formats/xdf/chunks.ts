// One pass over an XDF file's chunks: which streams there are, and where their samples lie.

import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import { hasTurn, yieldToEventLoop } from "../../model/turns";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { Offset } from "./clock";
import { MAGIC } from "./format";
import { fieldOf, parseHeader, type StreamHeader, WIDTHS } from "./header";

export const STAMP_BYTES = 8;
export const TAGS = { file: 1, header: 2, samples: 3, offset: 4, boundary: 5, footer: 6 };
/** The content of a boundary chunk, by which a reader finds its way after damage. */
export const BOUNDARY = Buffer.from("43a546dccbf5410fb30ed5467383cbe4", "hex");
const SEARCH_BYTES = 1 << 18;
/** The fields that matter come before a footer's long list of clock offsets. */
const FIELD_BYTES = 2048;
/** What a chunk is taken to cost in memory. */
const ENTRY_BYTES = 24;

/** Samples in bytes [position, end). */
export interface Chunk {
  position: number;
  end: number;
  samples: number;
}

export interface Stream extends StreamHeader {
  id: number;
  /** The values of one sample, without its stamp. */
  frameBytes: number;
  chunks: Chunk[];
  samples: number;
  offsets: Offset[];
  /** The footer's number of samples. */
  stated?: number;
}

export interface Contents {
  streams: Stream[];
  datetime?: string;
  /** What could not be read, in words. */
  faults: string[];
}

/** A number stored after its own width, and where it ends; undefined if there is none before `end`. */
export function readCount(file: FileBytes, position: number, end: number): [number, number] | undefined {
  if (position >= end) return undefined;
  const at = file.seek(position, Math.min(9, end - position));
  const { view } = file;
  const width = view.getUint8(at);
  const next = position + 1 + width;
  if (next > end) return undefined;
  if (width === 1) return [view.getUint8(at + 1), next];
  if (width === 4) return [view.getUint32(at + 1, true), next];
  return width === 8 ? [Number(view.getBigUint64(at + 1, true)), next] : undefined;
}

export async function afterBoundary(file: FileBytes, from: number, signal?: AbortSignal): Promise<number> {
  for (let position = from; position < file.size; position += SEARCH_BYTES - BOUNDARY.length) {
    await yieldToEventLoop(signal);
    const found = file.peek(position, Math.min(SEARCH_BYTES, file.size - position)).indexOf(BOUNDARY);
    if (found >= 0) return position + found + BOUNDARY.length;
  }
  return file.size;
}

/** False if the chunk's length does not fit its number of samples. `end` may lie beyond a file that is cut. */
function addSamples(file: FileBytes, stream: Stream, body: number, end: number): boolean {
  const present = Math.min(end, file.size);
  const head = readCount(file, body, present);
  if (!head) return false;
  const [stated, position] = head;
  const least = 1 + (stream.format === "string" ? 2 * stream.nChan : stream.frameBytes);
  const stamps = (end - position - stated * least) / STAMP_BYTES;
  if (stamps < 0 || (stream.format !== "string" && !(Number.isInteger(stamps) && stamps <= stated)))
    return false;
  const samples = Math.min(stated, Math.floor((present - position) / least));
  if (samples > 0) stream.chunks.push({ position, end: present, samples });
  stream.samples += samples;
  return true;
}

class Scan implements Contents {
  readonly streams: Stream[] = [];
  readonly faults: string[] = [];
  datetime?: string;
  /** Null for a stream whose chunks are passed over. */
  readonly #byId = new Map<number, Stream | null>();
  readonly #file: FileBytes;
  readonly #context: OpenContext;
  #held = 0;

  constructor(file: FileBytes, context: OpenContext) {
    this.#file = file;
    this.#context = context;
  }

  #hold(bytes: number): void {
    this.#held += bytes;
    const what = `${this.#file.name}: the size of the headers and the list of chunks`;
    checkLimit("maxHeaderBytes", this.#held, what, this.#context.limits);
  }

  #field(from: number, end: number, name: string): string | undefined {
    return fieldOf(this.#file.peek(from, Math.min(end - from, FIELD_BYTES, this.#file.size - from)), name);
  }

  #addStream(id: number, body: number, end: number): void {
    if (this.#byId.has(id)) return;
    this.#hold(end - body);
    const header = parseHeader(this.#file.peek(body, end - body));
    if (!header) {
      this.#byId.set(id, null);
      this.faults.push(`the header of the stream with the id ${id} is unreadable`);
      return;
    }
    const frameBytes = header.nChan * WIDTHS[header.format];
    const stream = { ...header, id, frameBytes, chunks: [], samples: 0, offsets: [] };
    this.#byId.set(id, stream);
    this.streams.push(stream);
  }

  /** Takes in the chunk whose tag is at `position`; false if it can't be one. */
  take(position: number, end: number): boolean {
    const file = this.#file;
    const present = Math.min(end, file.size);
    if (position + 2 > present) return false;
    const tag = file.peek(position, 2).readUInt16LE();
    const isWhole = end === present;
    if (tag === TAGS.file) this.datetime ??= this.#field(position + 2, end, "datetime");
    if (tag <= TAGS.file || tag === TAGS.boundary || tag > TAGS.footer) return isWhole;
    const body = position + 6;
    if (body > present) return false;
    const id = file.peek(position + 2, 4).readUInt32LE();
    this.#hold(ENTRY_BYTES);
    if (tag === TAGS.header && isWhole) this.#addStream(id, body, end);
    const stream = this.#byId.get(id);
    if (stream === undefined && isWhole) {
      this.#byId.set(id, null);
      this.faults.push(`the stream with the id ${id} has no header`);
    }
    if (!stream) return isWhole;
    if (tag === TAGS.samples) return addSamples(file, stream, body, end) && isWhole;
    if (tag === TAGS.footer) {
      const stated = this.#field(body, end, "sample_count") ?? "";
      if (/^\d+$/.test(stated)) stream.stated = Number(stated);
    }
    if (tag === TAGS.offset && isWhole) {
      if (end - body !== 16) return false;
      const bytes = file.peek(body, 16);
      const [time, value] = [bytes.readDoubleLE(0), bytes.readDoubleLE(8)];
      if (Number.isFinite(time + value)) stream.offsets.push({ time, value, position });
    }
    return isWhole;
  }
}

export async function scanChunks(file: FileBytes, context: OpenContext): Promise<Contents> {
  if (file.peek(0, Math.min(file.size, MAGIC.length)).toString("latin1") !== MAGIC)
    throw file.error(`it does not start with "${MAGIC}", as an XDF file does.`);
  const scan = new Scan(file, context);
  for (let position = MAGIC.length; position < file.size; ) {
    if (!hasTurn()) await yieldToEventLoop(context.signal);
    const head = readCount(file, position, file.size);
    if (head && scan.take(head[1], head[1] + head[0])) {
      position = head[1] + head[0];
      continue;
    }
    const next = await afterBoundary(file, position + 1, context.signal);
    scan.faults.push(
      next < file.size
        ? `bytes ${count(position)} to ${count(next)} are damaged`
        : `it is cut or damaged from the chunk at byte ${count(position)} on`,
    );
    position = next;
  }
  return scan;
}
