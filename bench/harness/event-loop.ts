import { setTimeout as sleep } from "node:timers/promises";

/** Milliseconds, one for each tick of a 1 ms timer, sorted. */
export interface LoopDelays {
  /** The time since the last tick. */
  gaps: Float64Array;
  /** The part of that in which the loop was not asleep: running code, collecting garbage, or cut off in either. */
  holds: Float64Array;
}

export async function watchLoop(work: () => Promise<unknown>): Promise<LoopDelays> {
  const gaps: number[] = [];
  const holds: number[] = [];
  let last = performance.now();
  let slept = performance.nodeTiming.idleTime;
  const timer = setInterval(() => {
    const now = performance.now();
    const { idleTime } = performance.nodeTiming;
    gaps.push(now - last);
    holds.push(now - last - (idleTime - slept));
    last = now;
    slept = idleTime;
  }, 1);
  try {
    await work();
    // One more tick, or a hold at the very end would go unseen.
    await sleep(2);
  } finally {
    clearInterval(timer);
  }
  return { gaps: Float64Array.from(gaps).sort(), holds: Float64Array.from(holds).sort() };
}
