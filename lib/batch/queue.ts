import { setTimeout as delay } from "node:timers/promises";
import * as z from "zod/mini";
import { abortError, ExgError, type ExgErrorCode, throwIfAborted } from "../core/errors";
import { callShape, parseOptions } from "../core/options";
import { stampOf } from "./files";
import { type Job, type JobResult, parseJob } from "./job";
import { connect, connectionShape, within } from "./redis";
import { digest } from "./scratch";

const ANSWER_MS = 15_000;
const FAREWELL_MS = 2000;
const LONGEST_POLL_MS = 1000;
const KEPT = { age: 24 * 3600 };
const POLICY = {
  attempts: 3,
  backoff: { type: "exponential", delay: 1000 },
  removeOnComplete: KEPT,
  removeOnFail: KEPT,
};

const queueSchema = z.strictObject(connectionShape);
const waitSchema = z.strictObject({ signal: callShape.signal });

export interface QueueOptions {
  /** redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], or rediss:// for TLS. */
  redis: string;
  /** The queue's name; "exg" by default. */
  name?: string;
}

export interface JobQueue {
  /** Queues a job and gives its id. An equal job that is still unfinished is joined instead. */
  add(job: Job): Promise<string>;
  /** Waits for a job, and rejects with its `ExgError` if it fails. Outcomes are kept for a day. */
  result(id: string, options?: { signal?: AbortSignal }): Promise<JobResult>;
  /** `add`, then `result`. An abort withdraws the job, unless a worker has begun it. */
  run(job: Job, options?: { signal?: AbortSignal }): Promise<JobResult>;
  close(): Promise<void>;
}

/** BullMQ keeps only the message of a failure, so workers put the code at its end. */
function errorFrom(reason: string): ExgError {
  const [, message, code] = /^(.*) \[(EXG_[A-Z_]+)\]$/s.exec(reason) ?? [];
  return code
    ? new ExgError(code as ExgErrorCode, message)
    : new ExgError("EXG_IO", `No worker finished the job: ${reason}.`);
}

/** Connects to the queue that `startWorker` and `exg worker` take their jobs from. */
export async function openQueue(options: QueueOptions): Promise<JobQueue> {
  const { redis, name } = parseOptions("openQueue", queueSchema, options);
  const { bullmq, client, describe, close } = await connect(redis);
  const queue = new bullmq.Queue<Job, JobResult>(name, { connection: client });
  // Each call reports its own failure.
  queue.on("error", () => undefined);
  const ask = <T>(request: Promise<T>, signal?: AbortSignal): Promise<T> =>
    within(ANSWER_MS, request, signal).catch((cause) =>
      Promise.reject(signal?.aborted ? abortError(signal) : describe(cause)),
    );

  const add = async (given: Job): Promise<string> => {
    const job = parseJob(given);
    const deduplication = { id: digest([job, await stampOf(job.input)], 32) };
    return (await ask(queue.add("preprocess", job, { ...POLICY, deduplication }))).id as string;
  };

  // Polling, unlike the event stream, misses nothing while the connection is down.
  const result: JobQueue["result"] = async (id, given) => {
    const { signal } = parseOptions("result", waitSchema, given);
    for (let pause = 25; ; pause = Math.min(1.5 * pause, LONGEST_POLL_MS)) {
      const job = await ask(queue.getJob(id), signal);
      if (!job) throw new ExgError("EXG_IO", `Job ${id} is no longer in the queue. Add it again.`);
      if (job.finishedOn && job.returnvalue) return job.returnvalue;
      if (job.finishedOn) throw errorFrom(job.failedReason ?? "it gave no result");
      await delay(pause, undefined, { signal });
    }
  };

  const run: JobQueue["run"] = async (job, given) => {
    const { signal } = parseOptions("run", waitSchema, given);
    throwIfAborted(signal);
    const id = await add(job);
    try {
      return await result(id, { signal });
    } catch (error) {
      if (signal?.aborted) await within(FAREWELL_MS, queue.remove(id)).catch(() => undefined);
      throw error;
    }
  };

  return {
    add,
    result,
    run,
    close: (): Promise<void> => within(FAREWELL_MS, queue.close()).then(close, close),
  };
}
