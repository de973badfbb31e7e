import { markAsUntransferable } from "node:worker_threads";
import { abortError, invalid, throwIfAborted } from "./errors";
import { addon, type NativeArgs, type NativeValue, toExgError } from "./native";
import type { CallOptions } from "./options";

const CANCEL = 0;
const PROGRESS = 1;
const PROGRESS_STEPS = 1e6;
const PROGRESS_INTERVAL_MS = 25;
/** Below this many samples a job is over sooner than a pool thread would wake. */
const TINY_JOB = 65_536;
const LONGEST_HOLD_MS = 4;

/** Makes sure that no buffer of a job can be freed under it. */
function guardBuffers(value: NativeValue | undefined, pinned: boolean): void {
  if (typeof value !== "object") return;
  if (!ArrayBuffer.isView(value)) {
    for (const item of Object.values(value)) guardBuffers(item, pinned);
  } else if ((value.buffer as { resizable?: boolean }).resizable) {
    throw invalid("A resizable ArrayBuffer could shrink while it is in use. Pass a copy: data.slice().");
  } else if (!pinned) {
    markAsUntransferable(value.buffer);
  }
}

let holdingSince: number | undefined;

/** Await this between slices of work on the main thread: it lets the event loop turn when that is due. */
export function breathe(signal?: AbortSignal): Promise<void> | undefined {
  throwIfAborted(signal);
  const now = performance.now();
  if (holdingSince === undefined) {
    holdingSince = now;
    setImmediate(() => {
      holdingSince = undefined;
    });
  }
  if (now - holdingSince < LONGEST_HOLD_MS) return undefined;
  return new Promise<void>((resolve) => setImmediate(resolve)).then(() => breathe(signal));
}

/** Runs a native job on this thread. For design and other work that doesn't grow with the recording. */
export function runNow(job: string, args: NativeArgs): void {
  const failure = addon().run(job, args);
  if (failure) throw toExgError(failure);
}

function runOnPool(
  job: string,
  args: NativeArgs,
  { signal, threads, onProgress }: CallOptions,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const control = signal || onProgress ? new Int32Array(2) : undefined;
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
    const refusal = addon().start(job, args, threads ?? 0, control, (failure) => {
      clearInterval(timer);
      signal?.removeEventListener("abort", cancel);
      if (thrown) reject(thrown.error);
      else if (signal?.aborted) reject(abortError(signal));
      else if (failure) reject(toExgError(failure));
      else resolve();
    });
    if (refusal) throw toExgError(refusal);
    signal?.addEventListener("abort", cancel);
    if (onProgress) timer = setInterval(report, PROGRESS_INTERVAL_MS);
  });
}

/**
 * Runs a native job on the shared pool. Results land in the typed arrays of `args`.
 * `size` is the work in samples touched, where the caller knows it; a tiny job skips the pool.
 */
export async function runJob(
  job: string,
  args: NativeArgs,
  call: CallOptions,
  size: number = Number.POSITIVE_INFINITY,
): Promise<void> {
  if (size < TINY_JOB) {
    for (let turn = breathe(call.signal); turn; turn = breathe(call.signal)) await turn;
    runNow(job, args);
  } else {
    throwIfAborted(call.signal);
    guardBuffers(args, addon().pinsBuffers);
    await runOnPool(job, args, call);
  }
  call.onProgress?.(1);
}

/** The call's options for one stage of it, whose progress covers `from` to `to` of the whole. */
export function stageOf({ signal, threads, onProgress }: CallOptions, from: number, to: number): CallOptions {
  return {
    signal,
    threads,
    onProgress: onProgress && ((fraction) => onProgress(fraction === 1 ? to : from + fraction * (to - from))),
  };
}
