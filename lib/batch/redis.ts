// Loads the optional packages, and connects without hanging or showing a password.

import { setTimeout as delay } from "node:timers/promises";
import type { Redis, RedisOptions } from "ioredis";
import * as z from "zod/mini";
import { ExgError, invalid } from "../core/errors";
import { printable } from "../core/text";

const CONNECT_MS = 5000;

/** The fault is the connection's, not a job's. */
export class RedisError extends ExgError {
  constructor(message: string) {
    super("EXG_IO", printable(message));
  }
}

export const connectionShape = {
  // Checked by `parseUrl`: a schema's message would quote the value.
  redis: z.custom<string>(),
  name: z._default(
    z.custom<string>(
      (value) => typeof value === "string" && /^[\w.-]+$/.test(value),
      "letters, digits, _, . or -",
    ),
    "exg",
  ),
};

export interface Connection {
  bullmq: typeof import("bullmq");
  client: Redis;
  /** The error to show for a fault of this connection. It has no cause, since that may hold the AUTH command. */
  describe(cause: unknown): RedisError;
  close(): void;
}

function parseUrl(text: unknown): RedisOptions {
  try {
    const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(text as string);
    if (/^rediss?:$/.test(protocol) && hostname && /^\/?\d*$/.test(pathname + search + hash)) {
      return {
        host: hostname.replace(/^\[|\]$/g, ""),
        port: Number(port || 6379),
        username: decodeURIComponent(username) || undefined,
        password: decodeURIComponent(password) || undefined,
        db: Number(pathname.slice(1)),
        tls: protocol === "rediss:" ? {} : undefined,
      };
    }
  } catch {
    // Node's error holds the URL.
  }
  throw invalid(
    "Expected a Redis URL, as redis://[[USER]:PASSWORD@]HOST[:PORT][/DB] or rediss://…, with the password percent-encoded.",
  );
}

async function loadPeers(): Promise<[typeof import("bullmq"), typeof import("ioredis")]> {
  try {
    return await Promise.all([import("bullmq"), import("ioredis")]);
  } catch (cause) {
    if (!/MODULE_NOT_FOUND$/.test((cause as NodeJS.ErrnoException).code ?? "")) throw cause;
    const message = "The queue needs two optional packages. Install them: npm install bullmq ioredis";
    throw new ExgError("EXG_UNSUPPORTED", message, { cause });
  }
}

/** Rejects if `work` takes longer than `ms`, or on an abort. */
export async function within<T>(ms: number, work: Promise<T>, signal?: AbortSignal): Promise<T> {
  const timer = new AbortController();
  const stop = (): void => timer.abort();
  if (signal?.aborted) stop();
  signal?.addEventListener("abort", stop);
  const late = delay(ms, undefined, { signal: timer.signal }).then(() =>
    Promise.reject(new Error(`no answer in ${ms / 1000} s`)),
  );
  try {
    return await Promise.race([work, late]);
  } finally {
    signal?.removeEventListener("abort", stop);
    stop();
  }
}

/** The first attempt must succeed. A connection that is lost later is made again until `close`. */
export async function connect(url: unknown): Promise<Connection> {
  const address = parseUrl(url);
  const [bullmq, { Redis }] = await loadPeers();
  let isWanted = false;
  let firstFault: Error | undefined;
  const client = new Redis({
    ...address,
    lazyConnect: true,
    maxRetriesPerRequest: null,
    disconnectTimeout: 200,
    retryStrategy: (attempt: number): number | null => (isWanted ? Math.min(200 * attempt, 2000) : null),
  });
  client.on("error", (error: Error) => {
    firstFault ??= error;
  });
  const describe = (cause: unknown): RedisError => {
    const { message, code } = cause as NodeJS.ErrnoException;
    const reason = message || String(code);
    const shown = address.password ? reason.replaceAll(address.password, "***") : reason;
    return new RedisError(
      `Cannot use Redis at ${address.host}:${address.port}: ${shown.replace(/\.$/, "")}.`,
    );
  };
  const close = (): void => {
    isWanted = false;
    client.disconnect();
  };
  try {
    await within(CONNECT_MS, client.connect());
    // A database that doesn't exist is only an event, after which the client would use database 0.
    if (firstFault) throw firstFault;
  } catch (cause) {
    close();
    throw describe(firstFault ?? cause);
  }
  isWanted = true;
  return { bullmq, client, describe, close };
}
