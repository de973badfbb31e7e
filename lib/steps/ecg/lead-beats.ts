// The beats of one lead among several, and how far it can be believed around each.

import { firstWhere } from "../../model/numbers";
import { yieldToEventLoop } from "../../model/turns";
import type { Lead } from "./search";
import { BINS, likeness, readShape } from "./shapes";

/** Seconds of the waveform that is compared, at most: the QRS complex, and enough beside it to show noise. */
const SHAPE = 0.5;
/** The beats to each side among which a beat looks for its like, and over which a lead is judged. */
const KIN_REACH = 12;
const LOCAL_REACH = 3;
const INTERVAL_REACH = 8;
/** Seconds from its nearest beat, beyond which a lead says nothing. */
const SILENCE = 2.5;
const BEATS_A_TURN = 64;

export const middleOf = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1] ?? 0;

export class LeadBeats {
  readonly #shapes: Float64Array;
  readonly #sfreq: number;
  /** For each beat, its likeness to its second nearest kin, from 0 to 1. A heart repeats itself, and noise does not. */
  readonly clarity: Float64Array;

  constructor(
    readonly row: number,
    readonly peaks: Float64Array,
    shapes: Float64Array,
    sfreq: number,
  ) {
    this.#shapes = shapes;
    this.#sfreq = sfreq;
    this.clarity = new Float64Array(peaks.length);
  }

  /** Beat k's second best likeness to the beats within `reach` that `counts` lets through. */
  kinship(k: number, reach: number, counts?: (other: number) => boolean): number {
    let best = 0;
    let second = 0;
    for (let j = Math.max(k - reach, 0); j <= Math.min(k + reach, this.peaks.length - 1); j++) {
      const value = j === k || counts?.(j) === false ? 0 : likeness(this.#shapes, k, this.#shapes, j);
      second = Math.max(second, Math.min(best, value));
      best = Math.max(best, value);
    }
    return second;
  }

  /** The first beat from `at` on. */
  placeOf(at: number): number {
    return firstWhere(this.peaks, (peak) => peak >= at);
  }

  /** From 0 to 1: how clear the beats around the sample are. `k` is its place. */
  trust(at: number, k: number = this.placeOf(at)): number {
    const { peaks, clarity } = this;
    const nearest = Math.min(at - (peaks[k - 1] ?? -Infinity), (peaks[k] ?? Infinity) - at);
    if (nearest > SILENCE * this.#sfreq) return 0;
    const [from, to] = [Math.max(k - LOCAL_REACH, 0), Math.min(k + LOCAL_REACH, peaks.length)];
    let sum = 0;
    for (let j = from; j < to; j++) sum += clarity[j] ** 4;
    return sum / (to - from);
  }

  /** The median interval around place `k`, in samples. */
  usualInterval(k: number): number {
    const around = this.peaks.subarray(Math.max(k - INTERVAL_REACH, 0), k + INTERVAL_REACH);
    return middleOf(Array.from(around.subarray(1), (peak, j) => peak - around[j])) || this.#sfreq;
  }
}

export async function leadBeats(
  row: number,
  lead: Lead,
  peaks: Float64Array,
  signal?: AbortSignal,
): Promise<LeadBeats> {
  const shapes = new Float64Array(peaks.length * BINS);
  const beats = new LeadBeats(row, peaks, shapes, lead.sfreq);
  const intervals = peaks.subarray(1).map((peak, k) => peak - peaks[k]);
  const width = Math.min(SHAPE * lead.sfreq, intervals.sort()[intervals.length >> 1] ?? Infinity) / BINS;
  for (let k = 0; k < peaks.length + KIN_REACH; k++) {
    if (k % BEATS_A_TURN === 0) await yieldToEventLoop(signal);
    if (k < peaks.length) readShape(lead, peaks[k], width, shapes.subarray(k * BINS, (k + 1) * BINS));
    if (k >= KIN_REACH) beats.clarity[k - KIN_REACH] = beats.kinship(k - KIN_REACH, KIN_REACH);
  }
  return beats;
}
