// Where a writer's bytes go: to a file that appears whole or not at all, or to a stream.

import type { FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { invalid } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import { isAbortSignal } from "../../model/realms";
import { Positioned, type Writable, writeAtomically, writeTogether } from "./atomic";
import { ioError, toPath } from "./file-bytes";
import { type ByteStream, isByteStream, Sink } from "./sink";
import { TemporaryFile } from "./temporary";

const COPIED_AT_ONCE = 2 ** 20;

/** A path, a `file:` URL, a Node `Writable` or a web `WritableStream`. A stream is ended, or on failure destroyed. */
export type FileOutput = string | URL | ByteStream;

/** An absolute path, or a stream that is open. */
export type Target = string | Sink;

/**
 * Runs all of a call, its checks too, so that whatever fails destroys a stream and leaves no reader waiting.
 * Call it before any `await`. `options` are the caller's own, unchecked.
 */
export async function withOutput<T>(
  caller: string,
  output: FileOutput,
  options: unknown,
  write: (target: Target) => Promise<T>,
): Promise<T> {
  if (!isByteStream(output)) return write(toPath(caller, output, "a path, a file: URL or a writable stream"));
  const { signal } = (options ?? {}) as CallOptions;
  const sink = new Sink(caller, output);
  return sink.during(() => write(sink), isAbortSignal(signal) ? signal : undefined);
}

/** For a writer that begins each write where the last one ended. A stream gets the bytes as they come. */
export function writeInOrder(
  target: Target,
  produce: (file: Writable) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  if (typeof target === "string") return writeAtomically(target, produce, signal);
  let end = 0;
  return produce({
    write(data, position): Promise<void> {
      if (position !== end)
        throw new Error(`A stream that is at byte ${end} can't be written at ${position}.`);
      end += data.byteLength;
      return target.append(data);
    },
  });
}

/** A temporary file that stands in for a stream. */
class Spool extends Positioned {
  constructor(
    handle: FileHandle,
    name: string,
    private readonly sink: Sink,
  ) {
    super(handle, name);
  }

  override async write(data: ArrayBufferView, position: number): Promise<void> {
    this.sink.throwIfStopped();
    return super.write(data, position);
  }

  async send(): Promise<void> {
    const { size } = await this.handle.stat();
    const buffer = new Uint8Array(Math.min(COPIED_AT_ONCE, size));
    for (let at = 0; at < size; at += buffer.length) {
      const part = buffer.subarray(0, size - at);
      await this.read(part, at);
      await this.sink.append(part);
    }
  }
}

/** For a writer that goes back and forth. A stream gets the file once it is whole; `paths` are for a path alone. */
export async function writeAnywhere(
  target: Target,
  produce: (files: Positioned[]) => Promise<void>,
  signal?: AbortSignal,
  paths: (path: string) => readonly string[] = (path) => [path],
): Promise<void> {
  if (typeof target === "string") return writeTogether(paths(target), produce, signal);
  const { open } = await import("node:fs/promises");
  const name = `a temporary file in ${tmpdir()}`;
  const temporary = await TemporaryFile.create();
  let handle: FileHandle | undefined;
  try {
    handle = await open(temporary.path, "r+").catch((cause) => {
      throw ioError("write", name, cause);
    });
    const spool = new Spool(handle, name, target);
    await produce([spool]);
    await spool.send();
  } finally {
    await handle?.close().catch(() => undefined);
    temporary.remove();
  }
}

export function notOneFile(caller: string, what: string, remedy: string): Error {
  return invalid(`${caller}: a stream takes one file, and ${what}. Write to a path, or ${remedy}.`);
}
