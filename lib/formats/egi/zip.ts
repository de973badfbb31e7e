// Reads a zip by its central directory, after PKWARE's APPNOTE. Node's zlib inflates, off the event loop.

import { pipeline } from "node:stream";
import * as zlib from "node:zlib";
import { ExgError } from "../../model/errors";
import { checkLimit } from "../../model/limits";
import { show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { type FileBytes, leafName } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { collectFile } from "../shared/receive";

const END_BYTES = 22;
const LOCATOR_BYTES = 20;
const ENTRY_BYTES = 46;
const LOCAL_BYTES = 30;
/** In place of a size or a position that stands in a Zip64 field. */
const TOO_LARGE = 0xffffffff;
const [STORED, DEFLATED] = [0, 8];
const CHUNK_BYTES = 2 ** 19;

export interface ZipEntry {
  path: string;
  isEncrypted: boolean;
  method: number;
  crc: number;
  size: number;
  packedSize: number;
  position: number;
}

function damaged(zip: FileBytes, what: string): ExgError {
  return zip.error(`the zip is truncated or damaged (${what}).`);
}

function findDirectory(zip: FileBytes): { start: number; size: number } {
  const length = Math.min(zip.size, LOCATOR_BYTES + END_BYTES + 0xffff);
  const tail = zip.peek(zip.size - length, length);
  const at = length < END_BYTES ? -1 : tail.lastIndexOf("PK\x05\x06", length - END_BYTES, "latin1");
  if (at < 0) throw damaged(zip, "it has no directory");
  if (at < LOCATOR_BYTES || tail.readUInt32LE(at - LOCATOR_BYTES) !== 0x07064b50) {
    return { size: tail.readUInt32LE(at + 12), start: tail.readUInt32LE(at + 16) };
  }
  const end = zip.peek(Number(tail.readBigUInt64LE(at - 12)), 56);
  return { size: Number(end.readBigUInt64LE(40)), start: Number(end.readBigUInt64LE(48)) };
}

function widen(entry: ZipEntry, extra: Buffer): void {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== 1) continue;
    const wide = (["size", "packedSize", "position"] as const).filter((key) => entry[key] === TOO_LARGE);
    if (at + 4 + 8 * wide.length > extra.length) return;
    for (const [i, key] of wide.entries()) entry[key] = Number(extra.readBigUInt64LE(at + 4 + 8 * i));
  }
}

export async function listZip(zip: FileBytes, { limits, signal }: OpenContext): Promise<ZipEntry[]> {
  const { start, size } = findDirectory(zip);
  checkLimit("maxHeaderBytes", size, `${zip.name}: the size of the zip's directory`, limits);
  const entries: ZipEntry[] = [];
  for (let at = start; at < start + size; ) {
    const fixed = Buffer.from(zip.peek(at, ENTRY_BYTES));
    if (fixed.readUInt32LE(0) !== 0x02014b50) throw damaged(zip, "its directory is unreadable");
    const [name, extra, comment] = [28, 30, 32].map((field) => fixed.readUInt16LE(field));
    const entry = {
      path: zip.peek(at + ENTRY_BYTES, name).toString(),
      isEncrypted: fixed[8] % 2 === 1,
      method: fixed.readUInt16LE(10),
      crc: fixed.readUInt32LE(16),
      packedSize: fixed.readUInt32LE(20),
      size: fixed.readUInt32LE(24),
      position: fixed.readUInt32LE(42),
    };
    widen(entry, zip.peek(at + ENTRY_BYTES + name, extra));
    at += ENTRY_BYTES + name + extra + comment;
    if (entries.push(entry) % 512 === 0) await yieldToEventLoop(signal);
  }
  return entries;
}

function* packedBytes(zip: FileBytes, { position, packedSize }: ZipEntry): Generator<Uint8Array> {
  const local = zip.peek(position, LOCAL_BYTES);
  const start = position + LOCAL_BYTES + local.readUInt16LE(26) + local.readUInt16LE(28);
  for (let done = 0; done < packedSize; done += CHUNK_BYTES) {
    const chunk = new Uint8Array(Math.min(CHUNK_BYTES, packedSize - done));
    zip.copy(chunk, start + done);
    yield chunk;
  }
}

/** Stops as soon as more comes than was stated, since the limits were checked against that. */
async function* contentOf(zip: FileBytes, entry: ZipEntry): AsyncGenerator<Uint8Array> {
  const packed = packedBytes(zip, entry);
  const chunks =
    entry.method === STORED
      ? packed
      : pipeline(packed, zlib.createInflateRaw({ chunkSize: CHUNK_BYTES }), () => {});
  let size = 0;
  let crc = 0;
  try {
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > entry.size) break;
      // Node has crc32 from 20.15 on.
      crc = zlib.crc32?.(chunk, crc) ?? entry.crc;
      yield chunk;
    }
  } catch (error) {
    throw error instanceof ExgError ? error : damaged(zip, (error as Error).message);
  }
  if (size !== entry.size || crc !== entry.crc) {
    throw damaged(zip, `${show(entry.path)} does not have its stated size and checksum`);
  }
}

export function extract(zip: FileBytes, entry: ZipEntry, signal?: AbortSignal): Promise<FileBytes> {
  if (entry.isEncrypted || (entry.method !== STORED && entry.method !== DEFLATED)) {
    const how = entry.isEncrypted ? "encrypted" : `packed by method ${entry.method}`;
    throw zip.error(
      `${show(entry.path)} is ${how}; expected stored or deflated. Unzip it first.`,
      "EXG_UNSUPPORTED",
    );
  }
  return collectFile(leafName(entry.path), contentOf(zip, entry), signal);
}
