import { setTimeout as sleep } from "node:timers/promises";

/** The milliseconds between the ticks of a 1 ms timer while `work` runs, sorted. A hold shows as a long gap. */
export async function loopGaps(work: () => Promise<unknown>): Promise<Float64Array> {
  const gaps: number[] = [];
  let last = performance.now();
  const timer = setInterval(() => {
    const now = performance.now();
    gaps.push(now - last);
    last = now;
  }, 1);
  try {
    await work();
    // One more tick, or a hold at the very end would go unseen.
    await sleep(2);
  } finally {
    clearInterval(timer);
  }
  return Float64Array.from(gaps).sort();
}
