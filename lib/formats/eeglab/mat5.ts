// The variables of a MAT 5 file. Each may be compressed on its own, and only the wanted ones are expanded.

import { ExgError, throwIfAborted } from "../../model/errors";
import { checkDecompressed } from "../../model/limits";
import { count } from "../../model/text";
import { Expansion } from "../shared/expansion";
import { FileBytes } from "../shared/file-bytes";
import { HEADER_BYTES } from "./format";
import type { MatContext, Member } from "./mat";
import { type Element, MATRIX, Mat5Arrays } from "./mat5-arrays";

const COMPRESSED = 15;
const CHUNK_BYTES = 2 ** 19;
/** Enough of a stream for its code tables and the variable's name. */
const GLANCE_BYTES = 1024;
/** Deflate cannot do better, so a larger claim is false. */
const BEST_RATIO = 1032;

function* chunksOf(file: FileBytes, { start, end }: Element): Generator<Uint8Array> {
  for (let position = start; position < end; position += CHUNK_BYTES) {
    const chunk = new Uint8Array(Math.min(CHUNK_BYTES, end - position));
    file.copy(chunk, position);
    yield chunk;
  }
}

function damaged(file: FileBytes, { start }: Element, reason: string): ExgError {
  return file.error(`the compressed variable at byte ${count(start)} is truncated or damaged (${reason}).`);
}

/** The first bytes of a compressed element. */
async function glance(file: FileBytes, element: Element): Promise<FileBytes> {
  const { constants, inflateSync } = await import("node:zlib");
  const packed = file.peek(element.start, Math.min(GLANCE_BYTES, element.end - element.start));
  try {
    return new FileBytes(inflateSync(packed, { finishFlush: constants.Z_SYNC_FLUSH }), file.name);
  } catch (error) {
    throw damaged(file, element, (error as Error).message);
  }
}

async function inflate(
  file: FileBytes,
  element: Element,
  size: number,
  { limits, signal }: MatContext,
): Promise<FileBytes> {
  const { constants, createInflate } = await import("node:zlib");
  const { pipeline } = await import("node:stream/promises");
  const expansion = new Expansion(file);
  let filled = 0;
  const collect = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of chunks) {
      filled += chunk.length;
      if (filled > size || signal?.aborted) return;
      await expansion.add(chunk);
    }
  };
  // MATLAB has written streams without an end mark, so the size decides whether one is whole.
  const stream = createInflate({ chunkSize: CHUNK_BYTES, finishFlush: constants.Z_SYNC_FLUSH });
  const failure = await pipeline(chunksOf(file, element), stream, collect).catch((error: Error) => error);
  try {
    throwIfAborted(signal);
    if (failure instanceof ExgError) throw failure;
    if (failure && filled <= size) throw damaged(file, element, failure.message);
    if (filled !== size) throw damaged(file, element, `it doesn't expand to the stated ${count(size)} bytes`);
    return await expansion.finish(limits, signal);
  } finally {
    expansion.close();
  }
}

export async function* readMat5(
  file: FileBytes,
  little: boolean,
  wanted: readonly string[],
  context: MatContext,
): AsyncGenerator<Member> {
  const arrays = new Mat5Arrays(file, little, context);
  let expanded = 0;
  for (let position = HEADER_BYTES; position < file.size; ) {
    const element = arrays.element(position, file.size);
    if (element.type !== COMPRESSED) {
      position = element.next;
      const name = element.type === MATRIX ? arrays.name(element) : "";
      yield wanted.includes(name) ? [name, arrays.array(element)] : undefined;
      continue;
    }
    position = Math.max(element.end, position + 8);
    const head = new Mat5Arrays(await glance(file, element), little, context);
    const inner = head.element(0, BEST_RATIO * (element.end - element.start));
    const name = head.name(inner);
    if (!wanted.includes(name)) {
      yield undefined;
      continue;
    }
    expanded += inner.end;
    checkDecompressed(expanded, file.size, file.name, context.limits);
    const whole = await inflate(file, element, inner.end, context);
    yield [name, new Mat5Arrays(whole, little, context).array(inner)];
  }
}
