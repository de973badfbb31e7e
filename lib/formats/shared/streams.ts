// One way to read a Blob, a web stream and a Node stream. All are known by their shape, so other realms' pass.

import type { IncomingMessage } from "node:http";
import { invalid } from "../../model/errors";

const SLICE_BYTES = 2 ** 20;

export interface Chunks {
  next(): Promise<{ done?: boolean; value?: unknown }>;
  /** Gives up on the rest, even while `next` is waiting. */
  cancel(): unknown;
}

function hasMethod(value: unknown, name: PropertyKey): boolean {
  return typeof (value as Record<PropertyKey, unknown> | null)?.[name] === "function";
}

export function isBlob(value: unknown): value is Blob & { name?: string } {
  return hasMethod(value, "arrayBuffer") && hasMethod(value, "slice");
}

export function isStream(value: unknown): boolean {
  return hasMethod(value, "getReader") || hasMethod(value, Symbol.asyncIterator);
}

/** In slices, since a Blob's own stream may copy all of it at once. */
async function* slicesOf(blob: Blob): AsyncGenerator<ArrayBuffer> {
  for (let at = 0; at < blob.size; at += SLICE_BYTES)
    yield await blob.slice(at, Math.min(at + SLICE_BYTES, blob.size)).arrayBuffer();
}

export function chunksOf(caller: string, input: object): Chunks {
  const web = input as ReadableStream;
  const node = input as IncomingMessage;
  if (web.locked || node.readableEnded)
    throw invalid(`${caller}: the stream has been read already, or is being read. Pass a new one.`);
  if (hasMethod(input, "getReader")) {
    const reader = web.getReader();
    return { next: () => reader.read(), cancel: () => reader.cancel() };
  }
  // Destroying a server's request would close the socket on which it is to be refused.
  const isRequest = !!node.method && hasMethod(input, "iterator");
  const iterable = isBlob(input)
    ? slicesOf(input)
    : isRequest
      ? node.iterator({ destroyOnReturn: false })
      : node;
  const iterator = iterable[Symbol.asyncIterator]();
  // The iterator reports errors, but listens only from its first step on.
  if (hasMethod(input, "on")) node.on("error", () => {});
  return {
    next: () => iterator.next(),
    cancel(): unknown {
      if (!isRequest && hasMethod(input, "destroy")) node.destroy();
      return iterator.return?.(undefined);
    },
  };
}
