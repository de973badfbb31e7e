import { PerformanceObserver } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";

/** Milliseconds, one for each tick of a 1 ms timer, sorted. */
export interface LoopDelays {
  /** The time since the last tick. */
  gaps: Float64Array;
  /** The part of that in which the loop was neither asleep nor collecting garbage: running code, or cut off in it. */
  holds: Float64Array;
  /** V8's pauses to collect garbage, one for each. */
  collections: Float64Array;
}

export async function watchLoop(work: () => Promise<unknown>): Promise<LoopDelays> {
  const gaps: number[] = [];
  const holds: number[] = [];
  const ticks: number[] = [];
  const pauses: { startTime: number; duration: number }[] = [];
  const observer = new PerformanceObserver((list) => pauses.push(...list.getEntries()));
  observer.observe({ type: "gc" });
  let last = performance.now();
  let slept = performance.nodeTiming.idleTime;
  const timer = setInterval(() => {
    const now = performance.now();
    const { idleTime } = performance.nodeTiming;
    ticks.push(now);
    gaps.push(now - last);
    holds.push(now - last - (idleTime - slept));
    last = now;
    slept = idleTime;
  }, 1);
  try {
    await work();
    // One more tick, or a hold at the very end would go unseen.
    await sleep(2);
    // A collection is reported a turn later.
    await sleep(2);
    pauses.push(...observer.takeRecords());
  } finally {
    clearInterval(timer);
    observer.disconnect();
  }
  let tick = 0;
  for (const { startTime, duration } of pauses) {
    while (tick < ticks.length && ticks[tick] < startTime) tick++;
    if (tick < ticks.length) holds[tick] -= duration;
  }
  return {
    gaps: Float64Array.from(gaps).sort(),
    holds: Float64Array.from(holds).sort(),
    collections: Float64Array.from([0, ...pauses.map(({ duration }) => duration)]).sort(),
  };
}
