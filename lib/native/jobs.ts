import { clearInterval, setInterval } from "node:timers";
import { abortError, throwIfAborted } from "../model/errors";
import type { CallOptions } from "../model/options";
import type { Late } from "../model/samples";
import { isAwaited, yieldToEventLoop } from "../model/turns";
import type { Samples } from "../model/types";
import { addon, type NativeArgs, type NativeFailure, type NativeValue, toExgError } from "./addon";
import { BufferGuard } from "./guard";

const CANCEL = 0;
const PROGRESS = 1;
const PROGRESS_STEPS = 1e6;
const PROGRESS_INTERVAL_MS = 25;
/** Below this many samples a job takes about as long as the trip to a pool thread and back, some 0.1 ms. */
export const TINY_JOB = 100_000;
/** Below this many, even handing it over would keep this thread as long as the job. */
const TINIEST_JOB = 50_000;
/** For a job that goes through a file and doesn't say how much of it. */
const UNBOUNDED = 2 ** 32;
let jobsOnPool = 0;

/** A result in one array, or in a list of them. */
export type LateOut = Late | (() => { data: Samples }[]);

/** A job's `out` may be late. */
export interface JobArgs {
  readonly [name: string]: NativeValue | LateOut | undefined;
}

/** A symbol, since steps hand their call's options on to functions that refuse unknown names. */
export const ON_JOB = Symbol("onJob");

/** A call's options, and who wants to hear of each of its jobs. */
export interface JobOptions extends CallOptions {
  [ON_JOB]?: (name: string, args: JobArgs, size: number) => void;
}

export function withOutput(args: JobArgs): NativeArgs {
  return (typeof args.out === "function" ? { ...args, out: args.out() } : args) as NativeArgs;
}

/** Runs a native job on this thread. For design and other work that doesn't grow with the recording. */
export function runNow(job: string, args: NativeArgs): void {
  const failure = addon().run(job, args);
  if (failure) throw toExgError(failure);
}

function runOnPool(
  job: string,
  args: JobArgs,
  { signal, threads, onProgress }: CallOptions,
  size: number,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const control = signal || onProgress ? new Int32Array(new ArrayBuffer(8)) : undefined;
    let timer: NodeJS.Timeout | undefined;
    let thrown: { error: unknown } | undefined;
    let reported = 0;
    const cancel = (): void => void (control && Atomics.store(control, CANCEL, 1));
    const report = (): void => {
      const steps = control ? Atomics.load(control, PROGRESS) : 0;
      if (thrown || steps <= reported || steps >= PROGRESS_STEPS) return;
      reported = steps;
      try {
        onProgress?.(steps / PROGRESS_STEPS);
      } catch (error) {
        thrown = { error };
        cancel();
      }
    };
    const whole = withOutput(args);
    const guard = new BufferGuard(whole);
    const done = (failure?: NativeFailure): void => {
      const loss = guard.end();
      clearInterval(timer);
      signal?.removeEventListener("abort", cancel);
      if (thrown) reject(thrown.error);
      else if (signal?.aborted) reject(abortError(signal));
      else if (loss) reject(loss);
      else if (failure) reject(toExgError(failure));
      else resolve();
    };
    const guess = whole.path === undefined ? guard.samples : UNBOUNDED;
    const work = Math.ceil(Math.min(Number.isFinite(size) ? size : guess, UNBOUNDED));
    const refusal = addon().start(job, whole, threads ?? 0, control, done, work);
    if (refusal) {
      guard.end();
      throw toExgError(refusal);
    }
    signal?.addEventListener("abort", cancel);
    if (onProgress) timer = setInterval(report, PROGRESS_INTERVAL_MS);
  });
}

/**
 * Runs a native job on the shared pool. Results land in the typed arrays of `args`.
 * `size` is the work in samples touched, where the caller knows it; a tiny job skips the pool, and on the pool smaller
 * jobs go first. Without it, the size of the arrays stands in for that.
 */
export async function runJob(
  job: string,
  args: JobArgs,
  call: JobOptions,
  size: number = Number.POSITIVE_INFINITY,
): Promise<void> {
  throwIfAborted(call.signal);
  call[ON_JOB]?.(job, args, size);
  // Its loading counts against this turn.
  addon();
  if (size < (jobsOnPool > 0 || isAwaited() ? TINIEST_JOB : TINY_JOB)) {
    const turn = yieldToEventLoop(call.signal);
    if (turn) await turn;
    runNow(job, withOutput(args));
  } else {
    jobsOnPool++;
    try {
      if (typeof args.out === "function") await yieldToEventLoop(call.signal);
      await runOnPool(job, args, call, size);
    } finally {
      jobsOnPool--;
    }
    // Node hands over finished jobs without a pause for as long as they keep coming.
    await yieldToEventLoop(call.signal);
  }
  call.onProgress?.(1);
}

/** The call's options for one stage of it, whose progress covers `from` to `to` of the whole. */
export function stageOf(call: JobOptions, from: number, to: number): JobOptions {
  const { signal, threads, onProgress } = call;
  const stage: JobOptions = {
    signal,
    threads,
    onProgress: onProgress && ((fraction) => onProgress(fraction === 1 ? to : from + fraction * (to - from))),
  };
  if (call[ON_JOB]) stage[ON_JOB] = call[ON_JOB];
  return stage;
}
