import { setTimeout } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

// The peers' drivers time by the same rule.
const WARM_SECONDS = 1;
const TIMED_SECONDS = 2;
const MIN_RUNS = 3;
/** Calls that take many seconds vary little, so they get fewer runs. */
const MAX_SECONDS = 10;

const LONG_CALL_SECONDS = 0.03;
const FREEING_MS = 20;

export interface Timing {
  median: number;
  min: number;
  runs: number;
}

const now = (): number => performance.now() / 1000;

export function summarize(seconds: number[]): Timing {
  const sorted = seconds.toSorted((a, b) => a - b);
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  return { median, min: sorted[0], runs: sorted.length };
}

export const percentile = (sorted: Float64Array, share: number): number =>
  sorted[Math.ceil(share * sorted.length) - 1];

setFlagsFromString("--expose-gc");
const collectGarbage: () => void = runInNewContext("gc");

/** Python and Rust free a result as soon as its clock has stopped. A large one of ours is freed there too. */
async function freeResults(): Promise<void> {
  collectGarbage();
  await setTimeout(FREEING_MS);
}

/** Warms a call up, then times it; `effort` scales both spans. Returns a result too. */
export async function measure<Result>(call: () => Promise<Result>, effort = 1): Promise<[Timing, Result]> {
  const timeOnce = async (): Promise<number> => {
    const start = now();
    await call();
    return now() - start;
  };
  const repeat = async (isEnough: (elapsed: number, runs: number) => boolean): Promise<number[]> => {
    const seconds: number[] = [];
    for (const start = now(); seconds.length === 0 || !isEnough(now() - start, seconds.length); ) {
      seconds.push(await timeOnce());
      if (seconds[seconds.length - 1] > LONG_CALL_SECONDS) await freeResults();
    }
    return seconds;
  };
  await repeat((elapsed) => elapsed >= effort * WARM_SECONDS);
  const seconds = await repeat(
    (elapsed, runs) => elapsed >= (runs >= MIN_RUNS ? effort * TIMED_SECONDS : MAX_SECONDS),
  );
  return [summarize(seconds), await call()];
}
