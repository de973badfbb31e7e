// XDF, chunk by chunk. Chunks of unknown kinds and damaged stretches could hold anything, and are left out.

import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import { hasTurn, yieldToEventLoop } from "../../model/turns";
import type { FileBytes } from "../shared/file-bytes";
import { afterBoundary, BOUNDARY, readCount, STAMP_BYTES, TAGS } from "../xdf/chunks";
import { MAGIC } from "../xdf/format";
import { parseHeader, type StreamHeader, WIDTHS } from "../xdf/header";
import { isMarkerStream } from "../xdf/markers";
import { recode } from "./fields";
import { BATCH_BYTES, type Plan, readRange, type Task } from "./plan";
import type { Redactor } from "./redactor";
import { cleanFileHeader, cleanFooter, shiftStamp, surveyFooter, surveyHeader } from "./xdf-xml";

interface Stream extends StreamHeader {
  header(): string;
  /** That of the last sample, from which one without a stamp of its own follows. */
  stamp: number;
  dropped: number;
}

/** A chunk from `start`, whose content after the tag and any stream id is [body, end). `end` may lie past a cut. */
interface Chunk {
  start: number;
  tag: number;
  id: number;
  body: number;
  end: number;
}

function encodeCount(value: number): Buffer {
  const bytes = Buffer.alloc(value < 256 ? 2 : 5);
  bytes[0] = bytes.length - 1;
  bytes.writeUIntLE(value, 1, bytes[0]);
  return bytes;
}

function encodeChunk(tag: number, id: number | undefined, ...content: Uint8Array[]): Uint8Array[] {
  const head = Buffer.alloc(id === undefined ? 2 : 6);
  head.writeUInt16LE(tag);
  if (id !== undefined) head.writeUInt32LE(id, 2);
  return [encodeCount(content.reduce((sum, { length }) => sum + length, head.length)), head, ...content];
}

function chunkAt(file: FileBytes, start: number, streams: ReadonlyMap<number, Stream>): Chunk | undefined {
  const [length, at] = readCount(file, start, file.size) ?? [0, start];
  const end = at + length;
  if (at + 2 > Math.min(end, file.size)) return undefined;
  const tag = file.peek(at, 2).readUInt16LE();
  const hasId = [TAGS.header, TAGS.samples, TAGS.offset, TAGS.footer].includes(tag);
  const body = at + (hasId ? 6 : 2);
  if (body > Math.min(end, file.size) || (end > file.size && tag !== TAGS.samples)) return undefined;
  const id = hasId ? file.peek(at + 2, 4).readUInt32LE() : -1;
  const stream = tag === TAGS.samples ? streams.get(id) : undefined;
  if (stream) {
    const [samples, first] = readCount(file, body, Math.min(end, file.size)) ?? [Number.NaN, 0];
    const stamps = (end - first - samples * (1 + stream.nChan * WIDTHS[stream.format])) / STAMP_BYTES;
    if (!(stamps >= 0 && (stream.format === "string" || (Number.isInteger(stamps) && stamps <= samples))))
      return undefined;
  }
  return tag === TAGS.offset && end - body !== 16 ? undefined : { start, tag, id, body, end };
}

async function* chunksOf(
  file: FileBytes,
  streams: ReadonlyMap<number, Stream>,
  task: Task,
): AsyncGenerator<Chunk> {
  for (let position = MAGIC.length; position < file.size; ) {
    if (!hasTurn()) await yieldToEventLoop(task.signal);
    const chunk = chunkAt(file, position, streams);
    if (chunk) yield chunk;
    position = chunk?.end ?? (await afterBoundary(file, position + 1, task.signal));
  }
}

/** Of the samples at the start of some bytes, how many are whole, the bytes that they take, and what they become. */
interface Cleaned {
  taken: number;
  used: number;
  kept: number;
  content: Buffer;
}

function cleanNumbers(bytes: Buffer, most: number, stream: Stream, redactor: Redactor): Cleaned {
  const frameBytes = stream.nChan * WIDTHS[stream.format];
  let [taken, used] = [0, 0];
  for (; taken < most && used < bytes.length; taken++) {
    const end = used + 1 + (bytes[used] ? STAMP_BYTES : 0) + frameBytes;
    if (end > bytes.length) break;
    if (bytes[used]) {
      const stamp = bytes.readDoubleLE(used + 1);
      const shifted = shiftStamp(stamp, redactor);
      if (!Object.is(shifted, stamp)) bytes.writeDoubleLE(shifted, used + 1);
    }
    used = end;
  }
  const isDropped = redactor.rule === "drop" && stream.sfreq === 0 && isMarkerStream(stream);
  if (isDropped) redactor.removed.add("annotations");
  return { taken, used, kept: isDropped ? 0 : taken, content: bytes.subarray(0, used) };
}

/** The strings of the sample whose values start at `from`, and its end; undefined if it is not whole. */
function stringsAt(bytes: Buffer, from: number, nChan: number): [Buffer[], number] | undefined {
  const values: Buffer[] = [];
  let at = from;
  while (values.length < nChan) {
    const width = bytes[at];
    if (![1, 4, 8].includes(width) || at + 1 + width > bytes.length) return undefined;
    const first = at + 1 + width;
    at = first + bytes.readUIntLE(at + 1, Math.min(width, 6));
    values.push(bytes.subarray(first, at));
  }
  return at <= bytes.length ? [values, at] : undefined;
}

function cleanStrings(bytes: Buffer, most: number, stream: Stream, redactor: Redactor): Cleaned {
  const parts: Buffer[] = [];
  let [taken, used, kept] = [0, 0, 0];
  for (; taken < most && used < bytes.length; taken++) {
    const isStamped = bytes[used] !== 0;
    const sample = stringsAt(bytes, used + 1 + (isStamped ? STAMP_BYTES : 0), stream.nChan);
    if (!sample) break;
    const step = stream.sfreq > 0 ? 1 / stream.sfreq : 0;
    stream.stamp = isStamped ? shiftStamp(bytes.readDoubleLE(used + 1), redactor) : stream.stamp + step;
    used = sample[1];
    const values = sample[0].map((value) => recode(value, (text) => redactor.annotation(text)));
    const isEmpty = (all: Buffer[]): boolean => all.every(({ length }) => length === 0);
    if (isEmpty(values) && (redactor.rule === "drop" || !isEmpty(sample[0]))) continue;
    // A sample's time must not depend on one that was dropped.
    const head = Buffer.alloc(isStamped || redactor.rule !== "keep" ? 1 + STAMP_BYTES : 1);
    if (head.length > 1) head.fill(STAMP_BYTES).writeDoubleLE(stream.stamp, 1);
    parts.push(Buffer.concat([head, ...values.flatMap((value) => [encodeCount(value.length), value])]));
    kept++;
  }
  return { taken, used, kept, content: Buffer.concat(parts) };
}

/** A chunk that is larger than a batch becomes several. Returns the bytes that held no whole sample. */
async function* samplePieces(
  file: FileBytes,
  chunk: Chunk,
  stream: Stream,
  task: Task,
): AsyncGenerator<Uint8Array, number> {
  const end = Math.min(chunk.end, file.size);
  const clean = stream.format === "string" ? cleanStrings : cleanNumbers;
  const [samples, first] = readCount(file, chunk.body, end) as [number, number];
  let at = first;
  for (let left = samples, size = BATCH_BYTES; left > 0 && at < end; ) {
    const bytes = await readRange(file, at, Math.min(at + size, end), task);
    const { taken, used, kept, content } = clean(bytes, left, stream, task.redactor);
    if (taken === 0 && at + size >= end) break;
    if (taken === 0) {
      size *= 2;
      checkLimit("maxHeaderBytes", size, `${file.name}: the size of one sample`, task.limits);
    }
    if (kept === samples && content.length === chunk.end - first)
      yield* [Buffer.from(file.peek(chunk.start, first - chunk.start)), content];
    else if (kept > 0) yield* encodeChunk(TAGS.samples, chunk.id, encodeCount(kept), content);
    stream.dropped += taken - kept;
    at += used;
    left -= taken;
  }
  return end - at;
}

export async function anonymizeXdf(file: FileBytes, task: Task): Promise<Plan> {
  const { redactor, limits } = task;
  if (file.peek(0, Math.min(file.size, MAGIC.length)).toString("latin1") !== MAGIC)
    throw file.error(`it does not start with "${MAGIC}", as an XDF file does.`);
  const xmlOf = ({ body, end }: Chunk): Buffer => {
    checkLimit("maxHeaderBytes", end - body, `${file.name}: the size of a header`, limits);
    return file.peek(body, end - body);
  };
  // A marker may name a machine whose stream joins later, so all headers are read first.
  const streams = new Map<number, Stream>();
  let fileHeader: string | undefined;
  let held = 0;
  for await (const chunk of chunksOf(file, streams, task)) {
    if (chunk.tag === TAGS.file) fileHeader ??= cleanFileHeader(xmlOf(chunk), redactor);
    if (chunk.tag === TAGS.footer) surveyFooter(xmlOf(chunk), redactor);
    if (chunk.tag !== TAGS.header || streams.has(chunk.id)) continue;
    const xml = xmlOf(chunk);
    held += xml.length;
    checkLimit("maxHeaderBytes", held, `${file.name}: the size of the headers`, limits);
    const header = parseHeader(xml);
    if (header)
      streams.set(chunk.id, { ...header, header: surveyHeader(xml, redactor, limits), stamp: 0, dropped: 0 });
  }
  if (streams.size === 0) throw file.error("it holds no stream with a readable header.");

  async function* pieces(): AsyncGenerator<Uint8Array> {
    yield Buffer.from(MAGIC);
    yield* encodeChunk(
      TAGS.file,
      undefined,
      Buffer.from(fileHeader ?? cleanFileHeader(Buffer.alloc(0), redactor)),
    );
    const begun = new Map<number, Stream>();
    let lost = file.size - MAGIC.length;
    for await (const chunk of chunksOf(file, begun, task)) {
      const { tag, id } = chunk;
      const size = Math.min(chunk.end, file.size) - chunk.start;
      const stream = tag === TAGS.header ? streams.get(id) : begun.get(id);
      if (id >= 0 && !stream) continue;
      lost -= size;
      if (tag === TAGS.boundary) yield* encodeChunk(tag, undefined, BOUNDARY);
      else if (!stream) {
        if (tag !== TAGS.file) redactor.removed.add(`chunks with the tag ${tag}`);
      } else if (tag === TAGS.samples) lost += yield* samplePieces(file, chunk, stream, task);
      else if (tag === TAGS.footer)
        yield* encodeChunk(tag, id, Buffer.from(cleanFooter(xmlOf(chunk), stream.dropped, redactor)));
      else if (tag === TAGS.offset) {
        const bytes = Buffer.from(file.peek(chunk.body, 16));
        for (const at of [0, 8]) bytes.writeDoubleLE(shiftStamp(bytes.readDoubleLE(at), redactor), at);
        yield* encodeChunk(tag, id, bytes);
      } else if (!begun.has(id)) {
        begun.set(id, stream);
        yield* encodeChunk(tag, id, Buffer.from(stream.header()));
      }
    }
    if (lost === 0) return;
    const message = `Bytes that are damaged, cut off or of a stream without a header were left out: ${count(lost)}.`;
    redactor.warnings.push({ code: "CHUNKS_DAMAGED", message });
  }
  return { write: () => [pieces()] };
}
