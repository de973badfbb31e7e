// Range requests as in RFC 9110, section 14. Only GET is used, since a URL that is signed for it refuses HEAD.

import * as z from "zod/mini";
import { type ExgError, invalid } from "../../model/errors";
import { checkLimit, type Limits, limitsSchema, resolveLimits } from "../../model/limits";
import { callShape, parseOptions, positive, text, tied } from "../../model/options";
import { count, show } from "../../model/text";
import { collectFile } from "../shared/receive";
import {
  type Attempt,
  type Endpoint,
  type Fetch,
  fileNameOf,
  HTTP_DEFAULTS,
  httpError,
  parseHttpUrl,
  statusError,
  TransientError,
  withRetries,
} from "./http";
import type { RangeReader } from "./reader";
import { HEAD_BYTES } from "./remote-file";

const CALLER = "httpSource";

export interface HttpSourceOptions {
  /** Sent with each request, but not after a redirect to another origin. Default: none. */
  headers?: Record<string, string>;
  /** Makes the requests, for a proxy or for signing. It must pass `signal` and `redirect` on. Default: the global one. */
  fetch?: Fetch;
  /** The file's name. Default: the last part of the URL's path. */
  name?: string;
  /** The seconds after which a request that gets no bytes is given up, at most 3600. Default: 30. */
  timeout?: number;
  /**
   * How often a request is made again, from 0 to 20, after 408, 429, 5xx, a stall or a cut body. The wait follows
   * `Retry-After`, or doubles from about 0.25 s, up to 20 s. Default: 4.
   */
  retries?: number;
  /** `maxBytes` bounds a file that the server gives only whole. Default: those set by `configure`. */
  limits?: Partial<Limits>;
  /** Aborts this call. Later reads follow the signal of the call that makes them. Default: none. */
  signal?: AbortSignal;
}

const schema = tied<HttpSourceOptions>()(
  z.strictObject({
    headers: z.optional(z.custom<Record<string, string>>()),
    fetch: z.optional(z.custom<Fetch>((value) => typeof value === "function", "a function")),
    name: z.optional(text),
    timeout: z._default(positive.check(z.lte(3600, "at most 3600")), HTTP_DEFAULTS.timeout),
    retries: z._default(
      z.custom<number>(
        (n) => Number.isInteger(n) && Number(n) >= 0 && Number(n) <= 20,
        "a whole number from 0 to 20",
      ),
      HTTP_DEFAULTS.retries,
    ),
    limits: z.optional(limitsSchema),
    signal: callShape.signal,
  }),
);

/** The refusal doesn't quote them, since they may hold a token. */
function checkHeaders(given: Record<string, string> | undefined): Record<string, string> {
  try {
    return Object.fromEntries(new Headers(given ?? undefined));
  } catch {
    throw invalid(
      `${CALLER}: headers must be an object of HTTP header names and values, without line breaks.`,
    );
  }
}

type Content = Pick<RangeReader, "size"> & {
  copy(target: Uint8Array, offset: number, signal?: AbortSignal): unknown;
};

function rangeOf({ headers }: Response): { first: number; last: number; size: number } | undefined {
  const match = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15})$/i.exec(headers.get("content-range") ?? "");
  return match ? { first: Number(match[1]), last: Number(match[2]), size: Number(match[3]) } : undefined;
}

/** `fetch` expands such a body, which makes nonsense of a range. */
function isEncoded({ headers }: Response): boolean {
  return /gzip|deflate|br|zstd/i.test(headers.get("content-encoding") ?? "");
}

/** An object whose server has answered with a range. */
class RangedObject implements Content {
  head: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly endpoint: Endpoint,
    readonly size: number,
    private readonly first: Headers,
  ) {}

  async copy(target: Uint8Array, offset: number, signal?: AbortSignal): Promise<void> {
    const known = this.head.subarray(offset, offset + target.length);
    target.set(known);
    const progress = { filled: known.length };
    if (progress.filled === target.length) return;
    await withRetries(this.endpoint, signal, async (attempt) => {
      // A server may give less than was asked for, and a retry goes on where a body broke off.
      while (progress.filled < target.length) {
        const response = await attempt.get(`bytes=${offset + progress.filled}-${offset + target.length - 1}`);
        await this.take(attempt, response, target, offset, progress);
      }
    });
  }

  /** Moves a body's bytes to their place in `target`, which stands for those from `offset` on. */
  async take(
    attempt: Attempt,
    response: Response,
    target: Uint8Array,
    offset: number,
    progress: { filled: number },
  ): Promise<void> {
    const { first, last } = this.#check(response, offset + progress.filled);
    const end = Math.min(last + 1, offset + target.length);
    let position = first;
    for await (const chunk of attempt.chunksOf(response)) {
      const part = chunk.subarray(offset + progress.filled - position, Math.max(end - position, 0));
      target.set(part, progress.filled);
      progress.filled += part.length;
      position += chunk.length;
      // A body that ends here is read to its end, which keeps the connection for the next request.
      if (position > end) return;
    }
    if (position < end) throw new TransientError("the answer was cut short");
  }

  #check(response: Response, wanted: number): { first: number; last: number } {
    const { status, headers } = response;
    if (status === 416 || status === 412) throw this.#changed();
    if (status !== 200 && status !== 206) throw statusError(this.endpoint, response);
    const validator = ["etag", "last-modified"].find((name) => this.first.has(name) && headers.has(name));
    if (validator && headers.get(validator) !== this.first.get(validator)) throw this.#changed();
    const size = Number(headers.get("content-length") ?? this.size);
    const range = status === 206 ? rangeOf(response) : { first: 0, last: size - 1, size };
    if (!range || isEncoded(response) || range.first > wanted || range.last < wanted)
      throw httpError(this.endpoint, `the server did not answer with the bytes from ${count(wanted)} on.`);
    if (range.size !== this.size) throw this.#changed();
    return range;
  }

  #changed(): ExgError {
    return httpError(this.endpoint, "the object changed after it was opened. Call httpSource again.");
  }
}

/** For a server that gives no ranges. A temporary file lasts as long as the reader. */
async function download(
  attempt: Attempt,
  response: Response,
  name: string,
  limits: Limits,
): Promise<Content> {
  const stated = isEncoded(response) ? null : response.headers.get("content-length");
  const check = (size: number): void => checkLimit("maxBytes", size, `${name}: the size`, limits);
  check(Number(stated) || 0);
  let size = 0;
  let failure: unknown;
  async function* counted(): AsyncGenerator<Uint8Array> {
    try {
      for await (const chunk of attempt.chunksOf(response)) {
        size += chunk.length;
        check(size);
        yield chunk;
      }
      if (stated !== null && size !== Number(stated)) throw new TransientError("the answer was cut short");
    } catch (error) {
      failure = error;
      throw error;
    }
  }
  const file = await collectFile(name, counted()).catch((error) => Promise.reject(failure ?? error));
  file.release();
  return file;
}

async function openObject(
  endpoint: Endpoint,
  attempt: Attempt,
  name: string,
  limits: Limits,
): Promise<Content> {
  let response = await attempt.get(`bytes=0-${HEAD_BYTES - 1}`);
  const range = response.status === 206 && !isEncoded(response) && rangeOf(response);
  if (range) {
    const object = new RangedObject(endpoint, range.size, response.headers);
    const head = new Uint8Array(Math.min(range.last + 1, HEAD_BYTES));
    await object.take(attempt, response, head, 0, { filled: 0 });
    object.head = head;
    return object;
  }
  // An empty object has no first byte, and gets 416.
  if (response.status === 206 || response.status === 416) {
    response.body?.cancel().catch(() => {});
    response = await attempt.get();
  }
  if (response.status !== 200) throw statusError(endpoint, response);
  return download(attempt, response, name, limits);
}

/** A reader for a file on an HTTP server, such as an object with a presigned URL. It goes wherever an input goes. */
export async function httpSource(url: string | URL, options?: HttpSourceOptions): Promise<RangeReader> {
  const address = parseHttpUrl(`${CALLER}: url`, url);
  const { name: given, limits, signal, headers, ...own } = parseOptions(CALLER, schema, options);
  const endpoint: Endpoint = { ...own, url: address, verb: "read", headers: checkHeaders(headers) };
  const name = given ?? fileNameOf(address);
  const content = await withRetries(endpoint, signal, (attempt) =>
    openObject(endpoint, attempt, name, resolveLimits(limits)),
  );
  const { size } = content;
  return {
    name,
    size,
    async read(offset, length, call): Promise<Uint8Array> {
      if (![offset, length].every((n) => Number.isSafeInteger(n) && n >= 0) || offset + length > size) {
        const got = `${show(length)} at ${show(offset)}`;
        throw invalid(`read: expected a range within the file's ${count(size)} bytes; got ${got}.`);
      }
      const bytes = call?.out?.length === length ? call.out : new Uint8Array(length);
      await content.copy(bytes, offset, call?.signal);
      return bytes;
    },
  };
}
