import { dirname } from "node:path";
import * as z from "zod/mini";
import { ExgError } from "../core/errors";
import { callShape, names, parseOptions, positive, positiveInt } from "../core/options";
import { confine, realFolder } from "./confine";
import { type JobResult, parseJob, runJob } from "./job";
import type { QueueOptions } from "./queue";
import { connect, connectionShape, within } from "./redis";
import { sweep } from "./scratch";

const READY_MS = 10_000;
const FAREWELL_MS = 3000;
const SWEEP_EVERY_MS = 60_000;
/** A file that kills every worker that takes it must not go round for ever. */
const MOST_DEATHS = 3;

export interface WorkerOptions extends QueueOptions {
  /** The folders under which jobs may read, and those under which they may write. */
  read: readonly string[];
  write: readonly string[];
  /** Jobs at once; 1 by default. */
  jobs?: number;
  /** The most threads for each job. */
  threads?: number;
  /** How long a worker may be silent before its jobs go to another; 30 by default. */
  lockSeconds?: number;
  /** Called with each failed attempt, and each fault of the connection. */
  onError?: (error: ExgError) => void;
}

export interface QueueWorker {
  /** Takes no more jobs, finishes those under way, and disconnects. */
  close(): Promise<void>;
}

const folders = names.check(z.minLength(1, "an array of at least one folder"));
const workerSchema = z.strictObject({
  ...connectionShape,
  read: folders,
  write: folders,
  jobs: z._default(positiveInt, 1),
  threads: callShape.threads,
  lockSeconds: z._default(positive.check(z.gte(1, "1 to 3600"), z.lte(3600, "1 to 3600")), 30),
  onError: z.optional(
    z.custom<(error: ExgError) => void>((value) => typeof value === "function", "a function"),
  ),
});

/** Takes jobs from the queue until `close`. */
export async function startWorker(options: WorkerOptions): Promise<QueueWorker> {
  const given = parseOptions("startWorker", workerSchema, options);
  const roots = {
    read: await Promise.all(given.read.map(realFolder)),
    write: await Promise.all(given.write.map(realFolder)),
  };
  const { bullmq, client, describe, close } = await connect(given.redis);
  const swept = new Set<string>();
  const active = new Set<Promise<JobResult>>();

  const attempt = async (data: unknown): Promise<JobResult> => {
    try {
      const job = parseJob(data);
      const folder = await confine(dirname(job.output), "write", roots);
      if (!swept.has(folder)) {
        swept.add(folder);
        setTimeout(() => swept.delete(folder), SWEEP_EVERY_MS).unref();
        await sweep(folder);
      }
      return await runJob(job, { threads: given.threads }, roots);
    } catch (cause) {
      const error = cause instanceof ExgError ? cause : new ExgError("EXG_NATIVE", String(cause), { cause });
      given.onError?.(error);
      const Failure = error.code === "EXG_IO" ? Error : bullmq.UnrecoverableError;
      throw new Failure(`${error.message} [${error.code}]`);
    }
  };
  const take = ({ data }: { data: unknown }): Promise<JobResult> => {
    const work = attempt(data);
    active.add(work);
    return work.finally(() => active.delete(work));
  };

  const lockMs = Math.round(1000 * given.lockSeconds);
  const worker = new bullmq.Worker(given.name, take, {
    connection: client,
    concurrency: given.jobs,
    lockDuration: lockMs,
    stalledInterval: lockMs,
    maxStalledCount: MOST_DEATHS,
  });
  worker.on("error", (cause) => given.onError?.(describe(cause)));

  const drain = async (): Promise<void> => {
    const closing = worker.close().catch(() => undefined);
    // Jobs take as long as they take, but a Redis that has gone must not hold up the exit.
    do {
      await Promise.allSettled(active);
      await within(FAREWELL_MS, closing).catch(() => undefined);
    } while (active.size > 0);
    close();
  };
  await within(READY_MS, worker.waitUntilReady()).catch(async (cause) => {
    await drain();
    throw describe(cause);
  });
  return { close: drain };
}
