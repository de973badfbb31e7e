// The peers' drivers time by the same rule.
const WARM_SECONDS = 0.3;
const TIMED_SECONDS = 1;
const MIN_RUNS = 3;
/** Calls that take many seconds vary little, so they get fewer runs. */
const MAX_SECONDS = 10;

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

/** Warms a call up, then times it; `effort` scales both spans. Returns the last result too. */
export async function measure<Result>(call: () => Promise<Result>, effort = 1): Promise<[Timing, Result]> {
  const warm = now();
  while (now() - warm < effort * WARM_SECONDS) await call();
  const seconds: number[] = [];
  const timed = now();
  for (;;) {
    const start = now();
    const result = await call();
    seconds.push(now() - start);
    const enough = seconds.length >= MIN_RUNS ? effort * TIMED_SECONDS : MAX_SECONDS;
    if (now() - timed >= enough) return [summarize(seconds), result];
  }
}
