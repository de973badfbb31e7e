import { ExgError, throwIfAborted } from "../core/errors";
import { checkDecompressed, type Limits, mostExpanded } from "../core/limits";
import { breathe } from "../core/turns";
import { allocateArray } from "./allocate";
import { ByteSource } from "./source";

const CHUNK_BYTES = 2 ** 19;

export function isGzip(file: ByteSource): boolean {
  if (file.size < 3) return false;
  const at = file.seek(0, 3);
  return file.window.readUIntBE(at, 3) === 0x1f8b08;
}

function* chunksOf(file: ByteSource): Generator<Uint8Array> {
  for (let position = 0; position < file.size; position += CHUNK_BYTES) {
    const chunk = new Uint8Array(Math.min(CHUNK_BYTES, file.size - position));
    file.copy(chunk, position);
    yield chunk;
  }
}

/** The expanded file, in memory. The size is counted as it grows: the one in the trailer is only a claim. */
export async function gunzip(file: ByteSource, limits: Limits, signal?: AbortSignal): Promise<ByteSource> {
  const { createGunzip } = await import("node:zlib");
  const { pipeline } = await import("node:stream/promises");
  const chunks: Buffer[] = [];
  const most = Math.min(limits.maxDecompressedBytes, mostExpanded(file.size, limits));
  let size = 0;
  const collect = async (expanded: AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of expanded) {
      size += chunk.length;
      if (size > most || signal?.aborted) return;
      chunks.push(chunk);
    }
  };
  let failure: unknown;
  await pipeline(chunksOf(file), createGunzip({ chunkSize: CHUNK_BYTES }), collect).catch((error) => {
    failure = error;
  });
  throwIfAborted(signal);
  checkDecompressed(size, file.size, file.name, limits);
  if (failure instanceof ExgError) throw failure;
  if (failure) throw file.error(`the gzip stream is truncated or damaged (${(failure as Error).message}).`);

  const bytes = allocateArray(file, Uint8Array, size, limits);
  // From the end, so that each chunk can be freed once it is copied.
  for (let chunk = chunks.pop(); chunk; chunk = chunks.pop()) {
    size -= chunk.length;
    bytes.set(chunk, size);
    await breathe(signal);
  }
  return new ByteSource(bytes, file.name);
}
