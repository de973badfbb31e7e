import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import * as z from "zod/mini";
import { abortError, ExgError, type ExgErrorCode, throwIfAborted } from "../model/errors";
import { callShape, parseOptions, tied } from "../model/options";
import { stampOf } from "./files";
import { type Job, type JobResult, parseJob, type UrlJob } from "./job";
import { connect, connectionShape, LostJobError, within } from "./redis";
import { digest } from "./scratch";

const ANSWER_MS = 15_000;
const FAREWELL_MS = 2000;
const WITHDRAW_MS = 250;
const RECONNECT_POLL_MS = 50;
const LONGEST_POLL_MS = 1000;
/** Finding a job's state searches the list of waiting jobs, so it is done rarely. */
const POLLS_PER_SEARCH = 8;
const DELETE_IF_EQUAL = 'if redis.call("GET", KEYS[1]) == ARGV[1] then redis.call("DEL", KEYS[1]) end';
const KEPT = { age: 24 * 3600 };
const POLICY = {
  attempts: 3,
  backoff: { type: "exponential", delay: 1000 },
  removeOnComplete: KEPT,
  removeOnFail: KEPT,
};

const queueSchema = tied<QueueOptions>()(z.strictObject(connectionShape));
const waitSchema = tied<WaitOptions>()(z.strictObject({ signal: callShape.signal }));

export interface QueueOptions {
  /** redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], or rediss:// for TLS. Of a cluster, any node. */
  redis: string;
  /** The queue's name, of letters, digits, _, . and -. Default: "exg". */
  name?: string;
}

interface WaitOptions {
  /** Ends the wait, which then rejects. Default: none. */
  signal?: AbortSignal;
}

export interface JobQueue {
  /** Queues a job and gives its id. An equal job that is still unfinished is joined instead. */
  add(job: Job | UrlJob): Promise<string>;
  /** Waits for a job, and rejects with its `ExgError` if it fails. Outcomes are kept for a day. */
  result(id: string, options?: WaitOptions): Promise<JobResult>;
  /** `add`, then `result`. An abort withdraws the job, unless a worker has begun it. */
  run(job: Job | UrlJob, options?: WaitOptions): Promise<JobResult>;
  /** Disconnects. Queued jobs stay. */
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
  const { bullmq, client, prefix, describe, close } = await connect(redis, name);
  const queue = new bullmq.Queue<UrlJob, JobResult>(name, { connection: client, prefix });
  // Each call reports its own failure.
  queue.on("error", () => undefined);
  const withdrawals = new Set<Promise<unknown>>();
  const isConnected = (): boolean => client.status === "ready";

  /** Sends only while connected: ioredis would keep the request, and send it after its caller has given up. */
  const ask = async <T>(request: () => Promise<T>, signal?: AbortSignal): Promise<T> => {
    throwIfAborted(signal);
    let isAwaited = true;
    const send = async (): Promise<T> => {
      while (!isConnected() && client.status !== "end") {
        await delay(RECONNECT_POLL_MS);
        if (!isAwaited) throw abortError();
      }
      return request();
    };
    try {
      return await within(ANSWER_MS, send(), signal);
    } catch (cause) {
      throw signal?.aborted ? abortError(signal) : describe(cause);
    } finally {
      isAwaited = false;
    }
  };

  /** Without a connection, the request goes out once there is one again. */
  const withdraw = async (id: string): Promise<void> => {
    const removal = queue.remove(id).catch(() => undefined);
    withdrawals.add(removal);
    void removal.then(() => withdrawals.delete(removal));
    if (isConnected()) await within(WITHDRAW_MS, removal).catch(() => undefined);
  };

  /** Whether an unfinished job holds this key. A worker that takes an evicted job leaves a stub without one. */
  const isUnderWay = async (id: string, key: string): Promise<boolean> => {
    const [job, state] = await Promise.all([queue.getJob(id), queue.getJobState(id)]);
    return job?.deduplicationId === key && !job.finishedOn && state !== "unknown";
  };

  const enqueue = async (given: UrlJob, signal?: AbortSignal): Promise<{ id: string; key: string }> => {
    const job = parseJob(given);
    const key = digest([job, typeof job.input === "string" ? await stampOf(job.input) : null], 32);
    // Redis's own counter starts again when its data are lost, and an id would then name another job.
    const jobId = randomUUID();
    let sent: Promise<{ id?: string }> | undefined;
    const send = (): Promise<{ id?: string }> => {
      sent = queue.add("preprocess", job, { ...POLICY, jobId, deduplication: { id: key } });
      return sent;
    };
    // A connection can be dead unnoticed, and what is sent over it is sent again later. A read does no harm then.
    await ask(() => client.exists(queue.toKey("meta")), signal);
    try {
      for (;;) {
        const id = (await ask(send, signal)).id as string;
        if (id === jobId || (await ask(() => isUnderWay(id, key), signal))) return { id, key };
        await ask(() => client.eval(DELETE_IF_EQUAL, 1, queue.toKey(`de:${key}`), id), signal);
      }
    } catch (error) {
      if (!sent) throw error;
      // Once right behind the request, to come before any worker, and once after it, in case it was sent again.
      sent.then(() => withdraw(jobId)).catch(() => undefined);
      await withdraw(jobId);
      throw error;
    }
  };

  // Polling, unlike the event stream, misses nothing while the connection is down.
  const outcome = async (id: string, signal?: AbortSignal, key?: string): Promise<JobResult> => {
    for (let polls = 1; ; polls++) {
      const job = await ask(() => queue.getJob(id), signal);
      if (!job?.name || (key && job.deduplicationId !== key)) throw new LostJobError(id);
      if (job.finishedOn && job.returnvalue) return job.returnvalue;
      if (job.finishedOn) throw errorFrom(job.failedReason ?? "it gave no result");
      if (polls % POLLS_PER_SEARCH === 0 && (await ask(() => queue.getJobState(id), signal)) === "unknown")
        throw new LostJobError(id);
      await delay(Math.min(25 * 1.5 ** (polls - 1), LONGEST_POLL_MS), undefined, { signal });
    }
  };

  await ask(() => queue.waitUntilReady()).catch((error) => {
    close();
    throw error;
  });
  return {
    add: async (job): Promise<string> => (await enqueue(job)).id,
    result: async (id, given): Promise<JobResult> =>
      outcome(id, parseOptions("result", waitSchema, given).signal),
    async run(job, given): Promise<JobResult> {
      const { signal } = parseOptions("run", waitSchema, given);
      throwIfAborted(signal);
      const { id, key } = await enqueue(job, signal);
      try {
        return await outcome(id, signal, key);
      } catch (error) {
        if (signal?.aborted) await withdraw(id);
        throw error;
      }
    },
    close(): Promise<void> {
      const farewell = Promise.all(isConnected() ? withdrawals : []).then(() => queue.close());
      return within(FAREWELL_MS, farewell).then(close, close);
    },
  };
}
