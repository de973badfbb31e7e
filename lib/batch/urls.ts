// A job's files by URL. Anyone who can reach the queue names them, so a worker asks only the origins that it was given.

import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import {
  type Endpoint,
  type Fetch,
  HTTP_DEFAULTS,
  httpError,
  parseHttpUrl,
  statusError,
  withRetries,
} from "../formats/remote/http";
import { httpSource } from "../formats/remote/http-source";
import type { RangeReader } from "../formats/remote/reader";
import { invalid } from "../model/errors";
import { printable } from "../model/text";
import type { Roots } from "./confine";

const OPENED_AT_ONCE = 8;

export interface InputUrl {
  /** For GET, such as a presigned URL. The last part of its path is the file's name. */
  url: string;
  /** The URLs of the other files of a set, by name. Default: none. */
  files?: Record<string, string>;
}

export interface OutputUrl {
  /** For PUT, such as a presigned URL. */
  url: string;
}

/** A path would look like a bound that it is not. */
export function parseOrigin(value: string): string {
  const url = parseHttpUrl("startWorker: an origin", value);
  if (url.href === `${url.origin}/` && !url.hostname.includes("*")) return url.origin;
  throw invalid(
    `startWorker: an origin is a scheme, one host and a port, such as https://bucket.example.com; got ${printable(url.origin)}` +
      `${url.hostname.includes("*") ? "" : " with a path"}.`,
  );
}

export function checkOrigin(url: string, verb: "read" | "write", roots: Roots | undefined): void {
  const { origin } = new URL(url);
  if (roots?.origins[verb].includes(origin)) return;
  throw invalid(
    `${printable(origin)} is not among the origins that this worker may ${verb}. Give it to the worker, with --${verb}-origin or ${verb}Origins.`,
  );
}

export async function openUrls(
  { url, files = {} }: InputUrl,
  roots: Roots | undefined,
  signal?: AbortSignal,
): Promise<{ main: RangeReader; files: Record<string, RangeReader> }> {
  const urls = [url, ...Object.values(files)];
  for (const each of urls) checkOrigin(each, "read", roots);
  // Each step of a redirect comes through here.
  const confined: Fetch = (target, init) => {
    checkOrigin(target, "read", roots);
    return fetch(target, init);
  };
  const readers: RangeReader[] = [];
  for (let i = 0; i < urls.length; i += OPENED_AT_ONCE) {
    const some = urls.slice(i, i + OPENED_AT_ONCE);
    readers.push(...(await Promise.all(some.map((each) => httpSource(each, { fetch: confined, signal })))));
  }
  const others = Object.keys(files).map((name, i) => [name, readers[i + 1]]);
  return { main: readers[0], files: Object.fromEntries(others) };
}

/** One PUT with its length stated, as S3 demands. A store shows the object only once all of it has come. */
export async function upload(path: string, { url }: OutputUrl, signal?: AbortSignal): Promise<void> {
  const endpoint: Endpoint = { ...HTTP_DEFAULTS, url: new URL(url), verb: "write" };
  const headers = { "content-length": String((await stat(path)).size) };
  await withRetries(endpoint, signal, async (attempt) => {
    const file = createReadStream(path, { highWaterMark: 2 ** 18 });
    async function* body(): AsyncGenerator<Uint8Array> {
      for await (const chunk of file) {
        attempt.moved();
        yield chunk;
      }
    }
    try {
      // With any other `redirect` or `window`, fetch keeps a copy of the whole body to send again.
      const init = {
        method: "PUT",
        headers,
        body: body(),
        duplex: "half",
        redirect: "error",
        window: null,
      } as const;
      const response = await attempt.send(endpoint.url, init);
      if (!response.ok) throw statusError(endpoint, response);
    } catch (error) {
      if ((error as { cause?: Error }).cause?.message !== "unexpected redirect") throw error;
      throw httpError(endpoint, "the server redirects, which an upload does not follow. Give the final URL.");
    } finally {
      file.destroy();
    }
  });
}
