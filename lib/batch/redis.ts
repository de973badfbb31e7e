// Loads the optional packages, and connects without hanging or showing a password.

import { isIP } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import type { Cluster, Redis, RedisOptions } from "ioredis";
import * as z from "zod/mini";
import { ExgError, invalid } from "../model/errors";
import { printable } from "../model/text";

const CONNECT_MS = 5000;

/** The fault is the connection's, not a job's. */
export class RedisError extends ExgError {
  constructor(message: string) {
    super("EXG_IO", printable(message));
  }
}

/** Redis has lost the job, or someone has withdrawn it. */
export class LostJobError extends ExgError {
  constructor(id: string | undefined) {
    super(
      "EXG_IO",
      `Job ${id} is no longer in the queue: it was withdrawn, or Redis restarted or evicted it. Add it again.`,
    );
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
  client: Redis | Cluster;
  /** The start of the queue's keys. */
  prefix: string;
  /** The error to show for a fault of this connection. It has no cause, since that may hold the AUTH command. */
  describe(cause: unknown): RedisError;
  close(): void;
}

function parseUrl(text: unknown): RedisOptions {
  try {
    const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(text as string);
    if (/^rediss?:$/.test(protocol) && hostname && /^\/?\d*$/.test(pathname + search + hash)) {
      const host = hostname.replace(/^\[|\]$/g, "");
      return {
        host,
        port: Number(port || 6379),
        username: decodeURIComponent(username) || undefined,
        password: decodeURIComponent(password) || undefined,
        db: Number(pathname.slice(1)),
        // Node sends no server name by itself, and RFC 6066 allows no address as one.
        tls: protocol === "rediss:" ? { servername: isIP(host) ? undefined : host } : undefined,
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

/** A node that has never met another doesn't know its own address, so a cluster client would find no node. */
async function namesItsNodes(client: Redis): Promise<boolean> {
  const ranges = await client.cluster("SLOTS");
  if (ranges.length === 0) throw new Error("the cluster has no slots assigned");
  return ranges.every(([, , master]) => master?.[0]);
}

/** The first attempt must succeed. A connection that is lost later is made again until `close`. */
export async function connect(url: unknown, name: string): Promise<Connection> {
  const address = parseUrl(url);
  const [bullmq, { Cluster, Redis }] = await loadPeers();
  let isWanted = false;
  let firstFault: Error | undefined;
  const retry = (attempt: number): number | null => (isWanted ? Math.min(200 * attempt, 2000) : null);
  const { host, port, db, ...access } = address;
  const common = { ...access, maxRetriesPerRequest: null, disconnectTimeout: 200 };
  const first = new Redis({ ...common, host, port, db, lazyConnect: true, retryStrategy: retry });
  let client: Redis | Cluster = first;
  // The release's keys, under which its jobs may still wait.
  let prefix = "bull";
  const open = async (): Promise<void> => {
    client.on("error", (error: Error) => {
      firstFault ??= error;
    });
    await within(CONNECT_MS, client.connect());
    // A database that doesn't exist is only an event, after which the client would use database 0.
    if (firstFault) throw firstFault;
  };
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
    await open();
    if (/^(cluster_enabled:1|\w+_mode:cluster)/m.test(await within(CONNECT_MS, first.info()))) {
      // The braces put all keys in one slot, as BullMQ's scripts need.
      prefix = `bull:{${name}}`;
      if (await within(CONNECT_MS, namesItsNodes(first))) {
        first.disconnect();
        client = new Cluster([{ host, port }], {
          redisOptions: common,
          lazyConnect: true,
          clusterRetryStrategy: retry,
          slotsRefreshTimeout: CONNECT_MS,
          // ioredis tries 16 times, by default too quickly to outlast a failover.
          retryDelayOnClusterDown: 1000,
          retryDelayOnFailover: 1000,
        });
        await open();
      }
    }
  } catch (cause) {
    close();
    throw describe(firstFault ?? cause);
  }
  isWanted = true;
  return { bullmq, client, prefix, describe, close };
}
