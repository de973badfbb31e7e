// One way to write to a Node stream and a web stream. Both are known by their shape, so other realms' pass.

import type { Writable } from "node:stream";
import { abortError, invalid } from "../../model/errors";
import { ioError } from "./file-bytes";

const CHUNK_BYTES = 2 ** 20;

/** A Node `Writable`, such as a server's response, or a web `WritableStream`. */
export type ByteStream = NodeWritable | WritableStream<Uint8Array>;

interface NodeWritable {
  write(chunk: Uint8Array): unknown;
  end(): unknown;
}

export function isByteStream(value: unknown): value is ByteStream {
  const { getWriter, write, destroy, on } = (value ?? {}) as Record<string, unknown>;
  return [[getWriter], [write, destroy, on]].some((all) => all.every((each) => typeof each === "function"));
}

interface Driver {
  write(chunk: Uint8Array): Promise<void>;
  end(): Promise<void>;
  destroy(error: unknown): void;
  /** Settles when the stream takes no more, whatever the cause. */
  closed: Promise<void>;
}

function webDriver(caller: string, stream: WritableStream<Uint8Array>): Driver {
  if (stream.locked) throw invalid(`${caller}: the output stream has a writer already. Pass a new one.`);
  const writer = stream.getWriter();
  return {
    write: (chunk) => writer.write(chunk),
    end: () => writer.close(),
    // Not awaited: it waits for a write that may never end.
    destroy: (error) => void writer.abort(error).catch(() => {}),
    closed: writer.closed,
  };
}

function nodeDriver(stream: Writable): Driver {
  const { finished } = require("node:stream") as typeof import("node:stream");
  // Its listeners stay, so that the error with which the stream is destroyed ends no process.
  const closed = new Promise<void>((resolve, reject) => {
    finished(stream, { readable: false }, (error) => (error ? reject(error) : resolve()));
  });
  return {
    write: (chunk) =>
      new Promise((resolve, reject) => {
        stream.write(chunk, (error) => (error ? reject(error) : resolve()));
      }),
    end(): Promise<void> {
      stream.end();
      return closed;
    },
    destroy: (error) => stream.destroy(error as Error),
    closed,
  };
}

/** A caller's stream while it is being written. It is given one chunk at a time, and nothing until it has taken that. */
export class Sink {
  readonly #driver: Driver;
  #failure?: Error;
  #interrupt?: (error: Error) => void;
  #isEnding = false;

  constructor(caller: string, stream: ByteStream) {
    this.#driver = "getWriter" in stream ? webDriver(caller, stream) : nodeDriver(stream as Writable);
    this.#driver.closed.then(
      () => this.#isEnding || this.#fail(new Error("it was ended before the file was whole")),
      (cause) => this.#fail(cause),
    );
  }

  #fail(cause: unknown): void {
    this.stop(ioError("write", "the output stream", cause ?? new Error("it was closed")));
  }

  /** Fails the write that waits, and all later ones. A stalled stream would never answer it. */
  stop(error: Error): void {
    this.#failure ??= error;
    this.#interrupt?.(this.#failure);
  }

  /** So that no more work is done for a reader that has gone. */
  throwIfStopped(): void {
    if (this.#failure) throw this.#failure;
  }

  #wait(start: () => Promise<void>): Promise<void> {
    this.throwIfStopped();
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      start().then(resolve, (cause) => this.#fail(cause));
    });
  }

  /** The array may be used again once this resolves: the stream gets copies, which it may keep. */
  async append({ buffer, byteOffset, byteLength }: ArrayBufferView): Promise<void> {
    for (let done = 0; done < byteLength; done += CHUNK_BYTES) {
      const chunk = new Uint8Array(
        buffer,
        byteOffset + done,
        Math.min(CHUNK_BYTES, byteLength - done),
      ).slice();
      await this.#wait(() => this.#driver.write(Buffer.from(chunk.buffer)));
    }
  }

  /** Ends the stream if `fill` succeeds. If not, the stream is destroyed, so that no half file passes for whole. */
  async during<T>(fill: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const abort = (): void => this.stop(abortError(signal));
    signal?.addEventListener("abort", abort);
    try {
      if (signal?.aborted) abort();
      const result = await fill();
      this.#isEnding = true;
      await this.#wait(() => this.#driver.end());
      return result;
    } catch (error) {
      this.#driver.destroy(error);
      throw error;
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  }
}
