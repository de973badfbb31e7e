// A search for a faster heart also finds T waves and noise in a slow one. It is believed only where the beats
// that it adds look like their neighbours, which those do not.

import { yieldToEventLoop } from "../../model/turns";
import type { Lead } from "./search";
import { BINS, likeness, readShape } from "./shapes";

/** Seconds at pace 1: the longest interval within a run, and the longest that counts as evidence. */
const RUN_INTERVAL = 1;
const FAST_INTERVAL = 0.8;
/** Seconds at pace 1 within which two searches mean the same beat, and within which no other can follow. */
const SAME_BEAT = 0.08;
const REFRACTORY = 0.19;
/** Of the beats that a run adds, many must be like one neighbour, or a few the very image of both. */
const ALIKE = { likeness: 0.8, count: 10, share: 0.25 };
const TWINS = { likeness: 0.9, count: 2, share: 0.5 };
const BEATS_A_TURN = 16;

const shapes = [new Float64Array(BINS), new Float64Array(BINS)];

/** Of one whole cycle around each of two beats. */
function cycleLikeness(lead: Lead, first: number, second: number): number {
  const [a, b] = shapes;
  readShape(lead, first, (second - first) / BINS, a);
  readShape(lead, second, (second - first) / BINS, b);
  return likeness(a, 0, b, 0);
}

/** The `known` beats, with those of the search at `pace` in each run that was too fast for them. */
export async function withFastRuns(
  lead: Lead,
  known: Float64Array,
  fast: Float64Array,
  pace: number,
  signal: AbortSignal | undefined,
): Promise<Float64Array> {
  const second = lead.sfreq / pace;
  const reach = SAME_BEAT * second;
  const likenessToNext = (k: number): number =>
    fast[k + 1] - fast[k] < FAST_INTERVAL * second ? cycleLikeness(lead, fast[k], fast[k + 1]) : 0;
  const merged = new Float64Array(known.length + fast.length);
  let [size, copied, next, compared] = [0, 0, 0, 0];
  const append = (beats: Float64Array): void => {
    merged.set(beats, size);
    size += beats.length;
  };
  for (let k = 0; k < fast.length; ) {
    const first = k;
    let [added, alike, twins] = [0, 0, 0];
    do {
      while (known[next] < fast[k] - reach) next++;
      if (known[next] <= fast[k] + reach) continue;
      if (++compared % BEATS_A_TURN === 0) await yieldToEventLoop(signal);
      added++;
      const [before, after] = [likenessToNext(k - 1), likenessToNext(k)];
      if (Math.max(before, after) > ALIKE.likeness) alike++;
      if (Math.min(before, after) > TWINS.likeness) twins++;
    } while (fast[++k] - fast[k - 1] < RUN_INTERVAL * second);
    if (
      alike < Math.max(ALIKE.count, ALIKE.share * added) &&
      twins < Math.max(TWINS.count, TWINS.share * added)
    )
      continue;
    // Known beats within the refractory time of the run's ends are its own.
    let [from, to] = [next, next];
    while (from > copied && known[from - 1] >= fast[first] - REFRACTORY * second) from--;
    while (known[to] <= fast[k - 1] + REFRACTORY * second) to++;
    from = Math.max(from, copied);
    if (to - from >= k - first) continue;
    append(known.subarray(copied, from));
    append(fast.subarray(first, k));
    copied = Math.max(copied, to);
  }
  append(known.subarray(copied));
  return merged.subarray(0, size);
}
