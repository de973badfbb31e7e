import { ExgError, throwIfAborted } from "../../model/errors";
import { checkDecompressed, type Limits, mostExpanded } from "../../model/limits";
import { Expansion } from "./expansion";
import type { FileBytes } from "./file-bytes";

const CHUNK_BYTES = 2 ** 19;

export function isGzip(file: FileBytes): boolean {
  if (file.size < 3) return false;
  const at = file.seek(0, 3);
  return file.window.readUIntBE(at, 3) === 0x1f8b08;
}

function* chunksOf(file: FileBytes): Generator<Uint8Array> {
  for (let position = 0; position < file.size; position += CHUNK_BYTES) {
    const chunk = new Uint8Array(Math.min(CHUNK_BYTES, file.size - position));
    file.copy(chunk, position);
    yield chunk;
  }
}

/** The expanded file, which lasts as long as `file`. The size in the trailer is only a claim, so bytes are counted. */
export async function gunzip(file: FileBytes, limits: Limits, signal?: AbortSignal): Promise<FileBytes> {
  const { createGunzip } = await import("node:zlib");
  const { pipeline } = await import("node:stream/promises");
  await file.fetchAll(signal);
  const expansion = new Expansion(file);
  const most = Math.min(limits.maxDecompressedBytes, mostExpanded(file.size, limits));
  let size = 0;
  const collect = async (expanded: AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of expanded) {
      size += chunk.length;
      if (size > most || signal?.aborted) return;
      await expansion.add(chunk);
    }
  };
  let failure: unknown;
  await pipeline(chunksOf(file), createGunzip({ chunkSize: CHUNK_BYTES }), collect).catch((error) => {
    failure = error;
  });
  try {
    throwIfAborted(signal);
    checkDecompressed(size, file.size, file.name, limits);
    if (failure instanceof ExgError) throw failure;
    if (failure) throw file.error(`the gzip stream is truncated or damaged (${(failure as Error).message}).`);
    return await expansion.finish(limits, signal);
  } finally {
    expansion.close();
  }
}
