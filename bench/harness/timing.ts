import { setTimeout } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

// The peers' drivers time by the same rule.
const WARM_SECONDS = 1;
const TIMED_SECONDS = 2;
const MIN_RUNS = 3;
/** Calls that take many seconds vary little, so they get fewer runs. */
const MAX_SECONDS = 10;

const SHORT_CALL_SECONDS = 0.005;
const SHORT_TURNS = 10;
const REWARM_SECONDS = 0.05;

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

/** A host that makes fresh memory slow inflates the median of a peer that allocates much, but seldom its fastest run. */
export function speedRatio(peer: Timing, ours: Timing): number {
  return Math.min(peer.median / ours.median, peer.min / ours.min);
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

export interface Call<Value = unknown> {
  (): Promise<Value>;
  /** Runs before each call, off the clock. */
  restore?: () => void;
}

/** One side's go: the seconds that it warms up for, and then is timed for. */
export interface Turn {
  warm: number;
  timed: number;
}

/** A turn of no length is a single call. */
export const ONE_CALL: Turn = { warm: 0, timed: 0 };

/**
 * The turns that each side gets. A shared machine's speed changes from second to second, so for a short call
 * the sides alternate, and meet the same changes.
 */
export function turnsFor(callSeconds: number): Turn[] {
  const count = callSeconds < SHORT_CALL_SECONDS ? SHORT_TURNS : 1;
  return Array.from({ length: count }, (_, i) => ({
    warm: i === 0 ? WARM_SECONDS : REWARM_SECONDS,
    timed: TIMED_SECONDS / count,
  }));
}

/** The seconds of each timed call in a turn. */
export async function takeTurn(call: Call, { warm, timed }: Turn): Promise<number[]> {
  const timeOnce = async (): Promise<number> => {
    call.restore?.();
    const start = now();
    await call();
    return now() - start;
  };
  const repeat = async (span: (runs: number) => number): Promise<number[]> => {
    const seconds: number[] = [];
    for (const start = now(); seconds.length === 0 || now() - start < span(seconds.length); ) {
      seconds.push(await timeOnce());
      if (seconds[seconds.length - 1] > LONG_CALL_SECONDS) await freeResults();
    }
    return seconds;
  };
  if (timed === 0) return repeat(() => 0);
  await repeat(() => warm);
  return repeat((runs) => (runs >= MIN_RUNS ? timed : MAX_SECONDS));
}

/** Warms a call up, then times it; `effort` scales both spans. */
export async function measure(call: Call, effort = 1): Promise<Timing> {
  return summarize(await takeTurn(call, { warm: effort * WARM_SECONDS, timed: effort * TIMED_SECONDS }));
}
