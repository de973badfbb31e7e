import { checkLimit, type Limits } from "../../model/limits";
import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { gatherBytes } from "../../native/decode";
import type { FileBytes } from "../shared/file-bytes";
import { KIND, NEXT_SEQUENTIAL, TAG_HEADER_BYTES, TYPE } from "./constants";
import { damagedTag, readInt, readTagHeader, type Tag } from "./tags";

export interface ScanContext {
  limits: Limits;
  signal?: AbortSignal;
  threads?: number;
}

export const TAGS_PER_SLICE = 256;
const FILE_ID_BYTES = 20;
/** What a tag is charged against `maxHeaderBytes`: its header, and its entry in memory. */
const BYTES_PER_TAG = 2 * TAG_HEADER_BYTES;

export function isFiff(head: Buffer): boolean {
  return head.length >= 8 && head.readInt32BE(0) === KIND.FILE_ID && head.readInt32BE(4) === TYPE.ID_STRUCT;
}

function endOf(tag: Tag): number {
  return tag.position + TAG_HEADER_BYTES + tag.size;
}

function checkTagCount(file: FileBytes, tags: number, limits: Limits): void {
  checkLimit("maxHeaderBytes", tags * BYTES_PER_TAG, `${file.name}: the size of the tag directory`, limits);
}

function isAlike(a: Tag, b: Tag): boolean {
  return a.kind === b.kind && a.type === b.type && a.size === b.size;
}

/** After this many large tags that are all alike, the next ones are read ahead on the thread pool. */
const RUN = { tags: 32, bytes: 4096, growth: 16, most: 8192 };

/** The tags like `last` that follow it directly; at most `most`. */
async function readRun(
  file: FileBytes,
  last: Tag,
  most: number,
  { signal, threads }: ScanContext,
): Promise<Tag[]> {
  const [position, stride] = [endOf(last), TAG_HEADER_BYTES + last.size];
  const ahead = Math.min(most, Math.floor((file.size - position) / stride));
  const pieces = { position, stride, count: ahead, width: TAG_HEADER_BYTES };
  const view = await gatherBytes(file.data, pieces, { signal, threads });
  const run: Tag[] = [];
  for (let at = 0; at < view.byteLength; at += TAG_HEADER_BYTES) {
    const tag = {
      kind: view.getInt32(at),
      type: view.getInt32(at + 4),
      size: view.getInt32(at + 8),
      position: position + run.length * stride,
      next: view.getInt32(at + 12),
    };
    if (!isAlike(tag, last) || tag.next !== NEXT_SEQUENTIAL) break;
    run.push(tag);
  }
  return run;
}

/** Lists the tags by following the chain from each to the next. */
export async function scanTags(file: FileBytes, context: ScanContext): Promise<Tag[]> {
  const { limits, signal } = context;
  const tags: Tag[] = [];
  const jumps = new Set<number>();
  let covered = 0;
  for (let position = 0, alike = 0; position !== file.size; ) {
    const tag = readTagHeader(file, position);
    if (tag.size < 0) throw damagedTag(file, tag, `has a size of ${tag.size}`);
    if (Math.max(endOf(tag), tag.next) > file.size) {
      throw file.error(
        `the file is truncated or damaged: it has ${count(file.size)} bytes, but the tag at byte ` +
          `${count(position)} needs ${count(Math.max(endOf(tag), tag.next))}.`,
      );
    }
    covered += TAG_HEADER_BYTES + tag.size;
    if (covered > file.size || jumps.has(tag.next)) {
      throw damagedTag(file, tag, "is reached twice or overlaps another: the chain of tags has a loop");
    }
    alike = tags.length > 0 && isAlike(tag, tags[tags.length - 1]) ? alike + 1 : 1;
    tags.push(tag);
    if (tag.next < 0) break;
    if (tag.next !== NEXT_SEQUENTIAL) jumps.add(tag.next);
    position = tag.next === NEXT_SEQUENTIAL ? endOf(tag) : tag.next;
    const readsAhead = alike >= RUN.tags && tag.size >= RUN.bytes && tag.next === NEXT_SEQUENTIAL;
    if (readsAhead) {
      const run = await readRun(file, tag, Math.min(RUN.growth * alike, RUN.most), context);
      const bytes = run.length * (TAG_HEADER_BYTES + tag.size);
      tags.push(...run);
      position += bytes;
      covered += bytes;
      alike = run.length > 0 ? alike + run.length : 0;
    }
    if (readsAhead || tags.length % TAGS_PER_SLICE === 0) {
      checkTagCount(file, tags.length, limits);
      await yieldToEventLoop(signal);
    }
  }
  return tags;
}

/** The directory stored at `position`, or undefined if it doesn't agree with the file. */
async function readStoredTags(
  file: FileBytes,
  position: number,
  context: ScanContext,
): Promise<Tag[] | undefined> {
  if (position + TAG_HEADER_BYTES > file.size) return undefined;
  const directory = readTagHeader(file, position);
  const isDirectory = directory.type === TYPE.DIR_ENTRY_STRUCT && directory.size % TAG_HEADER_BYTES === 0;
  if (!isDirectory || directory.size <= 0 || endOf(directory) > file.size) return undefined;
  checkTagCount(file, directory.size / TAG_HEADER_BYTES, context.limits);
  const tags: Tag[] = [];
  for (let at = position + TAG_HEADER_BYTES; at < endOf(directory); at += TAG_HEADER_BYTES) {
    // An entry is a tag header with the tag's own position in the last field.
    const { kind, type, size, next } = readTagHeader(file, at);
    if (kind !== -1) tags.push({ kind, type, size, position: next });
    if (tags.length % TAGS_PER_SLICE === 0) await yieldToEventLoop(context.signal);
  }
  let covered = 0;
  for (let i = 0; i < tags.length; i++) {
    const tag = tags[i];
    covered += TAG_HEADER_BYTES + tag.size;
    if (tag.size < 0 || tag.position < 0 || endOf(tag) > file.size || covered > file.size) return undefined;
    // Within a run of like tags the neighbour vouches for an entry, which saves a read for each buffer.
    const continuesRun = i > 0 && isAlike(tag, tags[i - 1]) && tag.position === endOf(tags[i - 1]);
    if (!continuesRun && !isAlike(tag, readTagHeader(file, tag.position))) return undefined;
    if (i % TAGS_PER_SLICE === TAGS_PER_SLICE - 1) await yieldToEventLoop(context.signal);
  }
  return tags;
}

export interface Directory {
  tags: Tag[];
  /** "rebuilt" is a scan made because the stored directory was damaged. */
  origin: "stored" | "scanned" | "rebuilt";
}

/** Lists the tags, from the stored directory if there is a sound one. */
export async function readDirectory(file: FileBytes, context: ScanContext): Promise<Directory> {
  if (!isFiff(file.peek(0, Math.min(file.size, TAG_HEADER_BYTES)))) {
    throw file.error(
      "this is not a FIF file, or its start is damaged: expected a file identifier tag at byte 0.",
    );
  }
  const pointer = readTagHeader(file, TAG_HEADER_BYTES + FILE_ID_BYTES);
  const position = pointer.kind === KIND.DIR_POINTER ? readInt(file, pointer) : -1;
  const stored = position > 0 ? await readStoredTags(file, position, context) : undefined;
  if (stored) return { tags: stored, origin: "stored" };
  return { tags: await scanTags(file, context), origin: position > 0 ? "rebuilt" : "scanned" };
}
