// One HTTP exchange, with its time-out, retries and redirects. A URL may be a secret, so no error holds more of it than
// its origin and its file's name, and none has a cause, whose text is not ours.

import { setTimeout as delay } from "node:timers/promises";
import { abortError, ExgError, invalid, throwIfAborted } from "../../model/errors";
import { isUrl } from "../../model/realms";
import { printable } from "../../model/text";
import { leafName } from "../shared/file-bytes";
import { untilAborted } from "./reader";

export const HTTP_DEFAULTS = { timeout: 30, retries: 4 };
const PAUSE_MS = { first: 250, longest: 20_000 };
const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 5;
const HINTS: Record<number, string> = {
  401: " Check the credentials.",
  403: " Check that the URL is signed for this method and has not expired.",
  404: " There is no such object.",
};

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface Endpoint {
  url: URL;
  /** For messages. */
  verb: "read" | "write";
  headers?: Record<string, string>;
  fetch?: Fetch;
  timeout: number;
  retries: number;
}

export function parseHttpUrl(what: string, value: unknown, base?: URL): URL {
  const text = isUrl(value) ? value.href : value;
  const url = typeof text === "string" && URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    throw invalid(`${what} must be a URL that starts with http:// or https://. For s3://, presign one.`);
  if (url.username || url.password)
    throw invalid(`${what} holds a user or a password. Presign it, or pass an Authorization header.`);
  return url;
}

export function fileNameOf({ pathname }: URL): string {
  // What follows a semicolon is a parameter, such as a session's id.
  const last = leafName(pathname).replace(/;.*/s, "");
  try {
    return leafName(decodeURIComponent(last));
  } catch {
    return last;
  }
}

export function httpError({ url, verb }: Pick<Endpoint, "url" | "verb">, reason: string): ExgError {
  const name = fileNameOf(url) || "the file";
  return new ExgError("EXG_IO", printable(`Cannot ${verb} ${name} at ${url.origin}: ${reason}`));
}

/** A failure that another try may not meet. */
export class TransientError extends Error {
  constructor(
    reason: string,
    readonly pauseMs: number = 0,
  ) {
    super(reason);
  }
}

/** What an answer that is no success is thrown as. */
export function statusError(endpoint: Endpoint, { status, headers }: Response): Error {
  const reason = `the server answered ${status}`;
  if (status !== 408 && status !== 429 && status < 500)
    return httpError(endpoint, `${reason}.${HINTS[status] ?? ""}`);
  const after = headers.get("retry-after") ?? "";
  return new TransientError(
    reason,
    /^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - Date.now() || 0,
  );
}

/** One try. It is aborted when nothing has moved for `timeout` seconds. */
export class Attempt {
  hasStalled = false;
  readonly #controller = new AbortController();
  readonly #timer: NodeJS.Timeout;

  constructor(private readonly endpoint: Endpoint) {
    this.#timer = setTimeout(() => {
      this.hasStalled = true;
      this.end();
    }, 1000 * endpoint.timeout);
  }

  moved(): void {
    if (!this.#controller.signal.aborted) this.#timer.refresh();
  }

  /** Also drops a body that was not read to its end. */
  readonly end = (): void => {
    clearTimeout(this.#timer);
    this.#controller.abort();
  };

  async send(url: URL, init: RequestInit): Promise<Response> {
    const { signal } = this.#controller;
    const { fetch = globalThis.fetch } = this.endpoint;
    const response = await untilAborted(Promise.resolve(fetch(url.href, { ...init, signal })), signal);
    this.moved();
    return response;
  }

  /** Follows redirects itself: `fetch` would take all but a few headers along to another origin. */
  async get(range?: string): Promise<Response> {
    let { url, headers: given } = this.endpoint;
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const headers = new Headers(given);
      headers.set("accept-encoding", "identity");
      if (range) headers.set("range", range);
      const response = await this.send(url, { headers: Object.fromEntries(headers), redirect: "manual" });
      const location = response.headers.get("location");
      if (!REDIRECTS.includes(response.status) || location === null) return response;
      response.body?.cancel().catch(() => {});
      const next = parseHttpUrl(
        httpError(this.endpoint, "the target of its redirect").message,
        location,
        url,
      );
      if (url.protocol === "https:" && next.protocol === "http:")
        throw httpError(this.endpoint, "it redirects from https to http.");
      if (next.origin !== url.origin) given = undefined;
      url = next;
    }
    throw httpError(this.endpoint, `it redirects more than ${MOST_REDIRECTS} times.`);
  }

  async *chunksOf({ body }: Response): AsyncGenerator<Uint8Array> {
    const reader = body?.getReader();
    while (reader) {
      const { done, value } = await untilAborted(reader.read(), this.#controller.signal);
      if (done) return;
      this.moved();
      yield value;
    }
  }
}

function reasonFor(error: unknown, attempt: Attempt, { timeout }: Endpoint): string {
  if (attempt.hasStalled) return `nothing moved for ${timeout} s`;
  if (error instanceof TransientError) return error.message;
  const { code, cause } = (error ?? {}) as { code?: unknown; cause?: { code?: unknown } };
  const known = [cause?.code, code].find((each) => typeof each === "string" && /^[A-Z_]+$/.test(each));
  return `the connection failed${known ? ` (${known})` : ""}`;
}

/** Runs `exchange` until it succeeds, throws an `ExgError`, or has used up the retries. */
export async function withRetries<T>(
  endpoint: Endpoint,
  signal: AbortSignal | undefined,
  exchange: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  for (let tries = 1; ; tries++) {
    throwIfAborted(signal);
    const attempt = new Attempt(endpoint);
    signal?.addEventListener("abort", attempt.end);
    let pauseMs = PAUSE_MS.first * 2 ** (tries - 1) * (0.5 + Math.random() / 2);
    try {
      return await exchange(attempt);
    } catch (error) {
      throwIfAborted(signal);
      if (error instanceof ExgError) throw error;
      if (tries > endpoint.retries)
        throw httpError(
          endpoint,
          `${reasonFor(error, attempt, endpoint)}${tries > 1 ? `, on the last of ${tries} tries` : ""}.`,
        );
      if (error instanceof TransientError) pauseMs = Math.max(pauseMs, error.pauseMs);
    } finally {
      signal?.removeEventListener("abort", attempt.end);
      attempt.end();
    }
    await delay(Math.min(pauseMs, PAUSE_MS.longest), undefined, { signal }).catch(() =>
      Promise.reject(abortError(signal)),
    );
  }
}
