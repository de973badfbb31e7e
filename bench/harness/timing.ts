// The peers' drivers time by the same rule.
const WARM_SECONDS = 0.3;
const TIMED_SECONDS = 1;
const MIN_RUNS = 3;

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

/** Warms a call up, then times it. Returns the last result too. */
export async function measure<Result>(call: () => Promise<Result>): Promise<[Timing, Result]> {
  const warm = now();
  while (now() - warm < WARM_SECONDS) await call();
  const seconds: number[] = [];
  const timed = now();
  for (;;) {
    const start = now();
    const result = await call();
    seconds.push(now() - start);
    if (seconds.length >= MIN_RUNS && now() - timed >= TIMED_SECONDS) return [summarize(seconds), result];
  }
}
