import { tmpdir } from "node:os";
import { dirname } from "node:path";
import { setTimeout } from "node:timers";
import { setTimeout as delay } from "node:timers/promises";
import type { Job as QueuedJob } from "bullmq";
import * as z from "zod/mini";
import { ExgError, invalid } from "../model/errors";
import { callShape, names, parseOptions, positive, positiveInt, tied } from "../model/options";
import { confine, realFolder } from "./confine";
import { type JobResult, parseJob, runJob } from "./job";
import type { QueueOptions } from "./queue";
import { connect, connectionShape, LostJobError, within } from "./redis";
import { sweep } from "./scratch";
import { parseOrigin } from "./urls";

const READY_MS = 10_000;
const FAREWELL_MS = 3000;
const REFUSAL_PAUSE_MS = 1000;
const SWEEP_EVERY_MS = 60_000;
/** A file that kills every worker that takes it must not go round for ever. */
const MOST_DEATHS = 3;

export interface WorkerOptions extends QueueOptions {
  /** The folders under which jobs may read. Default: none. */
  read?: readonly string[];
  /** The folders under which jobs may write. Default: none. */
  write?: readonly string[];
  /** The origins from which jobs may read by URL, such as "https://bucket.example.com". Default: none. */
  readOrigins?: readonly string[];
  /** The origins to which jobs may write by URL. Default: none. */
  writeOrigins?: readonly string[];
  /** Jobs at once. Default: 1. */
  jobs?: number;
  /** The most threads for each job. Default: as set by `configure`. */
  threads?: number;
  /** How long a worker may be silent before its jobs go to another, from 1 to 3600 s. Default: 30. */
  lockSeconds?: number;
  /** Called with each failed attempt, and each fault of the connection. Default: none. */
  onError?: (error: ExgError) => void;
}

export interface QueueWorker {
  /** Takes no more jobs, finishes those under way, and disconnects. */
  close(): Promise<void>;
}

const places = z._default(names, []);
const workerSchema = tied<WorkerOptions>()(
  z.strictObject({
    ...connectionShape,
    read: places,
    write: places,
    readOrigins: places,
    writeOrigins: places,
    jobs: z._default(positiveInt, 1),
    threads: callShape.threads,
    lockSeconds: z._default(positive.check(z.gte(1, "1 to 3600"), z.lte(3600, "1 to 3600")), 30),
    onError: z.optional(
      z.custom<(error: ExgError) => void>((value) => typeof value === "function", "a function"),
    ),
  }),
);

/** Takes jobs from the queue until `close`. */
export async function startWorker(options: WorkerOptions): Promise<QueueWorker> {
  const given = parseOptions("startWorker", workerSchema, options);
  for (const verb of ["read", "write"] as const) {
    if (given[verb].length + given[`${verb}Origins`].length === 0)
      throw invalid(
        `startWorker: ${verb} must be an array of at least one folder, unless there are ${verb}Origins.`,
      );
  }
  const roots = {
    read: await Promise.all(given.read.map(realFolder)),
    write: await Promise.all(given.write.map(realFolder)),
    origins: { read: given.readOrigins.map(parseOrigin), write: given.writeOrigins.map(parseOrigin) },
  };
  const { bullmq, client, prefix, describe, close } = await connect(given.redis, given.name);
  const swept = new Set<string>();
  const active = new Set<Promise<JobResult>>();

  const attempt = async ({ id, name, data }: QueuedJob): Promise<JobResult> => {
    try {
      // Of an evicted job only the id is left.
      if (!name) throw new LostJobError(id);
      const job = parseJob(data);
      const folder =
        typeof job.output === "string" ? await confine(dirname(job.output), "write", roots) : tmpdir();
      if (!swept.has(folder)) {
        swept.add(folder);
        setTimeout(() => swept.delete(folder), SWEEP_EVERY_MS).unref();
        await sweep(folder);
      }
      return await runJob(job, { threads: given.threads }, roots);
    } catch (cause) {
      const error = cause instanceof ExgError ? cause : new ExgError("EXG_NATIVE", String(cause), { cause });
      given.onError?.(error);
      const mayPass = error.code === "EXG_IO" && !(error instanceof LostJobError);
      const Failure = mayPass ? Error : bullmq.UnrecoverableError;
      throw new Failure(`${error.message} [${error.code}]`);
    }
  };
  const take = (queued: QueuedJob): Promise<JobResult> => {
    const work = attempt(queued);
    active.add(work);
    return work.finally(() => active.delete(work));
  };

  /** When Redis refuses a request for work, BullMQ asks again at once, and so would spin. */
  class PatientWorker extends bullmq.Worker {
    protected override moveToActive(token: string, name?: string): Promise<QueuedJob> {
      return super.moveToActive(token, name).catch(async (cause) => {
        await delay(REFUSAL_PAUSE_MS);
        throw cause;
      });
    }
  }

  const lockMs = Math.round(1000 * given.lockSeconds);
  const worker = new PatientWorker(given.name, take, {
    connection: client,
    prefix,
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
