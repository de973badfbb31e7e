// Native work that is written once and runs either way: on the pool for a file, or on this thread for a stream.

import { ExgError } from "../model/errors";
import type { CallOptions } from "../model/options";
import { yieldToEventLoop } from "../model/turns";
import { type JobArgs, runJob, runNow, stageOf, withOutput } from "./jobs";
import { type Region, whileFinite } from "./non-finite";

export interface Job {
  /** A name in native/jobs/table.cc. */
  name: string;
  args: JobArgs;
  /** The work in samples touched. Small jobs skip the pool. */
  size?: number;
  /** The samples that it reads, so that an error can name one that is not finite. */
  reads?: Region;
  /** Whether it writes over them before it has seen them all. They are then checked first. */
  overwrites?: boolean;
  /** The share of the whole work that is done after it. Default: all. */
  until?: number;
}

/** A generator that yields each job that it needs done. A bare `yield` lets the event loop turn, if that is due. */
export type Work<Result = void> = Generator<Job | undefined, Result, void>;

export async function perform<Result>(work: Work<Result>, call: CallOptions): Promise<Result> {
  let done = 0;
  let next = work.next();
  while (!next.done) {
    const job = next.value;
    try {
      if (job) {
        const from = done;
        done = Math.max(done, job.until ?? 1);
        const own = stageOf(call, from, done);
        const run = (): Promise<void> => runJob(job.name, job.args, own, job.size);
        await (job.reads ? whileFinite(job.reads, { ...call, inPlace: job.overwrites }, run) : run());
      } else await yieldToEventLoop(call.signal);
    } catch (error) {
      next = work.throw(error);
      continue;
    }
    next = work.next();
  }
  return next.value;
}

/** A stream has checked its samples, so a job that finds one not finite has met an overflow. */
export function performNow<Result>(work: Work<Result>): Result {
  let next = work.next();
  while (!next.done) {
    try {
      if (next.value) runNow(next.value.name, withOutput(next.value.args));
    } catch (error) {
      const overflows = error instanceof ExgError && error.code === "EXG_NON_FINITE";
      const message = "the samples are so large that the result overflows. Check inputScale.";
      next = work.throw(overflows ? new ExgError("EXG_NON_FINITE", message) : error);
      continue;
    }
    next = work.next();
  }
  return next.value;
}

export function isWork<Result>(value: Result | Work<Result>): value is Work<Result> {
  return typeof (value as Work)?.next === "function";
}

/** A job that only refuses a sample of the region that is not finite. */
export function checkJob(reads: Region): Job {
  const nothing = new Float64Array(0);
  return {
    name: "findNonFinite",
    args: { data: nothing, blocks: nothing, first: nothing },
    size: 0,
    reads,
    overwrites: true,
    until: 0,
  };
}
