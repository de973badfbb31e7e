import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod/mini";
import { parseHeader } from "../formats/xdf/header";
import { throwIfAborted } from "../model/errors";
import { callShape, text } from "../model/options";
import type { StreamInfo } from "./info";
import { type Liblsl, made, type Pointer } from "./library";

const MOST_STREAMS = 1024;
const FORGET_AFTER_SECONDS = 5;
const POLL_MS = 50;
/** Streams answer in waves, half a second apart. A query that names no stream must hear them all to be unambiguous. */
const ALL_WAVES_MS = 1000;
const KEYS = ["name", "type", "sourceId", "hostname"] as const;

export type Query = Partial<Pick<StreamInfo, (typeof KEYS)[number]>>;

export interface Found {
  stream: StreamInfo;
  /** liblsl's description, which alone has the address. Whoever gets it must `release` it. */
  handle: Pointer;
}

export const searchShape = {
  name: z.optional(text),
  type: z.optional(text),
  sourceId: z.optional(text),
  hostname: z.optional(text),
  library: z.optional(text),
  signal: callShape.signal,
};

export function release(lsl: Liblsl, found: readonly Found[]): void {
  for (const { handle } of found) lsl.destroyInfo(handle);
}

function keepIfMatching(lsl: Liblsl, handle: Pointer, query: Query): Found[] {
  const header = parseHeader(Buffer.from(lsl.takeString(lsl.xml(handle))));
  if (header) {
    const { name, type, nChan, sfreq, format } = header;
    const [sourceId, hostname] = [lsl.sourceId(handle), lsl.hostname(handle)];
    const stream = { name, type, sourceId, hostname, nChan, sfreq, format };
    if (KEYS.every((key) => query[key] === undefined || query[key] === stream[key]))
      return [{ stream, handle }];
  }
  lsl.destroyInfo(handle);
  return [];
}

/**
 * The streams that match by `deadline`, a time of `performance.now()`, or soon after the first if `isEager`.
 * They are matched here, so that no name becomes part of an XPath query.
 */
export async function search(
  lsl: Liblsl,
  query: Query,
  { deadline, isEager, signal }: { deadline: number; isEager: boolean; signal?: AbortSignal },
): Promise<Found[]> {
  throwIfAborted(signal);
  const resolver = made(await lsl.createResolver(FORGET_AFTER_SECONDS), "a resolver");
  const infos = new BigUint64Array(MOST_STREAMS);
  const results = (): Found[] =>
    [...infos.subarray(0, Math.max(0, lsl.resolverResults(resolver, infos, infos.length)))].flatMap(
      (handle) => keepIfMatching(lsl, handle, query),
    );
  const patience = query.name === undefined && query.sourceId === undefined ? ALL_WAVES_MS : 0;
  let end = deadline;
  try {
    for (let isLast = false; !isLast; ) {
      const early = isEager ? results() : [];
      release(lsl, early);
      if (early.length > 0) end = Math.min(end, performance.now() + patience);
      isLast = performance.now() + POLL_MS >= end;
      await sleep(POLL_MS);
      throwIfAborted(signal);
    }
    return results();
  } finally {
    await lsl.destroyResolver(resolver);
  }
}
