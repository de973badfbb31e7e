// Where the pieces go: to files that appear together, or to a stream.

import type { Writable } from "node:stream";
import { abortError, invalid, throwIfAborted } from "../../model/errors";
import { writeTogether } from "../shared/atomic";
import { ioError } from "../shared/file-bytes";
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

export type ByteStream = NodeJS.WritableStream | WritableStream<Uint8Array>;

export function isByteStream(value: unknown): value is ByteStream {
  const { getWriter, write, destroy } = (value ?? {}) as Record<string, unknown>;
  return typeof getWriter === "function" || (typeof write === "function" && typeof destroy === "function");
}

/** Runs `produce`, and ends the stream if that succeeds. If not, the stream is destroyed. Call it before any `await`. */
export async function writeStream<T>(
  output: ByteStream,
  produce: (write: (pieces: Pieces) => Promise<void>) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const { Writable, finished } = require("node:stream") as typeof import("node:stream");
  const isWeb = "getWriter" in output;
  if (isWeb && output.locked)
    throw invalid("anonymize: the output stream has a writer already. Pass a new one.");
  const stream = isWeb ? Writable.fromWeb(output) : (output as Writable);
  let abort = (): void => {};
  const ended = new Promise<void>((resolve, reject) => {
    abort = () => reject(abortError(signal));
    finished(stream, { readable: false }, (error) =>
      error ? reject(ioError("write", "the output", error)) : resolve(),
    );
  });
  ended.catch(() => {});
  signal?.addEventListener("abort", abort);
  const send = (batch: Buffer): Promise<void> => {
    throwIfAborted(signal);
    // A copy, since a stream may keep what it is given.
    const sent = new Promise<void>((resolve, reject) => {
      stream.write(Buffer.from(batch), (error) =>
        error ? reject(ioError("write", "the output", error)) : resolve(),
      );
    });
    return Promise.race([ended.then(() => sent), sent]);
  };
  try {
    const result = await produce((pieces) => pour(pieces, send));
    throwIfAborted(signal);
    stream.end();
    await ended;
    return result;
  } catch (error) {
    stream.destroy(error as Error);
    throw error;
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}
