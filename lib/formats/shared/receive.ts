// Turns whatever a caller has for a file into something that can be read at any position.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { types } from "node:util";
import { abortError, invalid, throwIfAborted } from "../../model/errors";
import { checkLimit, type Limits } from "../../model/limits";
import { isUrl } from "../../model/realms";
import { printable, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { checkReader, isReader } from "../remote/reader";
import { RemoteFile } from "../remote/remote-file";
import { FileBytes, type FileContent, type FileInput, ioError, leafName, toPath } from "./file-bytes";
import { type Chunks, chunksOf, isBlob, isStream } from "./streams";
import { BYTES_IN_MEMORY, TemporaryFile } from "./temporary";

const BLOCK_BYTES = 2 ** 20;
const BLOCKS_IN_MEMORY = BYTES_IN_MEMORY / BLOCK_BYTES;
export const CONTENT_KINDS =
  "a file's bytes as a Uint8Array, an ArrayBuffer, a Blob or a stream, or a reader";

interface Receiving {
  limits: Limits;
  signal?: AbortSignal;
  /** Whether the caller fetches what it needs of a reader's file. If not, all of it is fetched at once. */
  byRanges?: boolean;
}

function bytesOf(value: unknown): Uint8Array | undefined {
  if (types.isUint8Array(value)) return value;
  if (!types.isAnyArrayBuffer(value)) return undefined;
  // One that was transferred takes no view.
  return value.byteLength > 0 ? new Uint8Array(value) : new Uint8Array(0);
}

function isArriving(value: unknown): value is object {
  return isBlob(value) || isStream(value);
}

export function isFileContent(value: unknown): value is FileContent {
  return bytesOf(value) !== undefined || isArriving(value) || isReader(value);
}

export function isFileInput(value: unknown): value is FileInput {
  return typeof value === "string" || isUrl(value) || isFileContent(value);
}

/** Copies what arrives, since a stream may use its chunk again: into memory, and from some length on to disk. */
class Collector {
  temporary: TemporaryFile | undefined;
  readonly #full: Uint8Array[] = [];
  #block = Buffer.allocUnsafeSlow(BLOCK_BYTES);
  #filled = 0;

  async add(chunk: Uint8Array, signal: AbortSignal): Promise<void> {
    let at = 0;
    do {
      const part = chunk.subarray(at, at + BLOCK_BYTES - this.#filled);
      this.#block.set(part, this.#filled);
      at += part.length;
      this.#filled += part.length;
      if (this.#filled === BLOCK_BYTES) await this.#store();
      await yieldToEventLoop(signal);
    } while (at < chunk.length);
  }

  async #store(): Promise<void> {
    this.#filled = 0;
    if (this.#full.push(this.#block) < BLOCKS_IN_MEMORY && !this.temporary) {
      this.#block = Buffer.allocUnsafeSlow(BLOCK_BYTES);
      return;
    }
    this.temporary ??= await TemporaryFile.create();
    for (const block of this.#full.splice(0)) await this.temporary.write(block);
  }

  async finish(name: string | undefined): Promise<FileBytes> {
    const rest = this.#block.subarray(0, this.#filled);
    if (!this.temporary) return new FileBytes(Buffer.concat([...this.#full, rest]), name);
    await this.temporary.write(rest);
    return new FileBytes(this.temporary.path, name, this.temporary);
  }
}

/** The next chunk, or the abort: a stream that has stalled must not keep the call waiting. */
function nextOf(chunks: Chunks, name: string, signal: AbortSignal): ReturnType<Chunks["next"]> {
  throwIfAborted(signal);
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortError(signal));
    signal.addEventListener("abort", abort);
    chunks
      .next()
      .then(resolve, (cause) => reject(ioError("read", name, cause ?? "it failed")))
      .finally(() => signal.removeEventListener("abort", abort));
  });
}

async function drain(
  caller: string,
  input: object,
  name: string | undefined,
  count: (bytes: number) => void,
  signal: AbortSignal,
): Promise<FileBytes> {
  const chunks = chunksOf(caller, input);
  const collector = new Collector();
  try {
    const isSized = isBlob(input);
    if (isSized) count(input.size);
    for (;;) {
      const { done, value } = await nextOf(chunks, name ?? "the input", signal);
      if (done) return await collector.finish(name);
      const bytes = bytesOf(value);
      if (!bytes)
        throw invalid(`${caller}: a stream must give bytes; got ${show(value)}. Set no encoding on it.`);
      if (!isSized) count(bytes.length);
      await collector.add(bytes, signal);
    }
  } catch (error) {
    collector.temporary?.remove();
    (async () => chunks.cancel())().catch(() => {});
    throw error;
  }
}

/** What `chunks` give, in memory or, if it is long, in a temporary file. The caller must `discard` it. */
export function collectFile(
  name: string,
  chunks: AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): Promise<FileBytes> {
  return drain(name, chunks, name, () => {}, signal ?? new AbortController().signal);
}

/** An MFF recording is a folder. One of its files stands for it, and the others are that one's companions. */
function fileWithin(path: string): string | undefined {
  return ["signal1.bin", "info.xml"].map((name) => join(path, name)).find((inner) => existsSync(inner));
}

function openAtOnce(caller: string, input: FileInput, name?: string): FileBytes {
  const data = bytesOf(input) ?? toPath(caller, input, `a path, a file: URL or ${CONTENT_KINDS}`);
  try {
    return new FileBytes(data, name);
  } catch (error) {
    const inner = typeof data === "string" && fileWithin(data);
    if (!inner) throw error;
    return new FileBytes(inner, name);
  }
}

/**
 * Opens an input and its companions, in that order; the caller must `discard` them. Streams are read side by side,
 * since one may wait for another, and count together. Call it before any `await`, or a stream's error finds no listener.
 */
export async function receiveFiles(
  caller: string,
  input: FileInput,
  files: Readonly<Record<string, FileContent>>,
  { limits, signal, byRanges }: Receiving,
): Promise<FileBytes[]> {
  if (!isArriving(input) && !isReader(input) && Object.keys(files).length === 0) {
    throwIfAborted(signal);
    return [openAtOnce(caller, input)];
  }
  const ownName =
    (isBlob(input) || isReader(input)) && typeof input.name === "string" ? leafName(input.name) : "";
  const all: [FileInput, string | undefined][] = [[input, ownName || undefined]];
  for (const [name, content] of Object.entries(files)) all.push([content, leafName(name)]);
  let total = 0;
  const count = (bytes: number): void => {
    total += bytes;
    checkLimit("maxBytes", total, `${caller}: the size of the input so far`, limits);
  };
  const stops = all.map(() => new AbortController());
  const failures: unknown[] = [];
  const fail = (error: unknown): undefined => {
    if (failures.push(error) === 1) for (const stop of stops) stop.abort();
  };
  const abort = (): void => fail(abortError(signal));
  if (signal?.aborted) abort();
  signal?.addEventListener("abort", abort);
  const open = async ([each, name]: (typeof all)[number], i: number): Promise<FileBytes> => {
    if (isArriving(each)) return drain(caller, each, name, count, stops[i].signal);
    if (!isReader(each)) return openAtOnce(caller, each, name);
    checkReader(caller, each);
    const file = new FileBytes(new RemoteFile(each, printable(name ?? "the input"), limits), name);
    if (byRanges) return file;
    await file.fetchAll(stops[i].signal).catch((error) => {
      file.discard();
      throw error;
    });
    return file;
  };
  const opened = await Promise.all(all.map((each, i) => open(each, i).catch(fail)));
  signal?.removeEventListener("abort", abort);
  if (failures.length === 0) return opened as FileBytes[];
  for (const file of opened) file?.discard();
  throw failures[0];
}

/** Opens one file; the caller must `discard` it. */
export async function receiveFile(caller: string, input: FileInput, context: Receiving): Promise<FileBytes> {
  return (await receiveFiles(caller, input, {}, context))[0];
}
