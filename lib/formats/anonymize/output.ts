// Where the pieces go: to files that appear together, or to a stream.

import { writeTogether } from "../shared/atomic";
import type { Sink } from "../shared/sink";
import { WriteBehind } from "../shared/write-behind";
import { BATCH_BYTES, type Pieces } from "./plan";

/** Joins small pieces, and writes one batch while the next is made. */
async function pour(
  pieces: Pieces,
  write: (batch: Buffer, position: number) => Promise<void>,
): Promise<void> {
  const behind = new WriteBehind(BATCH_BYTES);
  let [filled, written] = [0, 0];
  const flush = (): Promise<void> => {
    const [batch, position] = [behind.room.subarray(0, filled), written];
    [filled, written] = [0, written + filled];
    return behind.handOver(() => write(batch, position));
  };
  await behind.during(async () => {
    for await (const piece of pieces) {
      for (let at = 0; at < piece.length; ) {
        const part = piece.subarray(at, at + BATCH_BYTES - filled);
        behind.room.set(part, filled);
        at += part.length;
        filled += part.length;
        if (filled === BATCH_BYTES) await flush();
      }
    }
    if (filled > 0) await flush();
  });
}

export function writeFiles(
  paths: readonly string[],
  contents: readonly Pieces[],
  signal?: AbortSignal,
): Promise<void> {
  return writeTogether(
    paths,
    async (files) => {
      for (const [i, file] of files.entries()) await pour(contents[i], (batch, at) => file.write(batch, at));
    },
    signal,
  );
}

export function writeStream(sink: Sink, pieces: Pieces): Promise<void> {
  return pour(pieces, (batch) => sink.append(batch));
}
