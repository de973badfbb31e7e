// Gives each sample that has come its place on the even grid, as soon as that is certain.

import { HELD_UP } from "../../model/stamps/losses";
import type { Samples } from "../../model/types";
import { Clock, USUAL_DRIFT } from "./clock";
import { DelayWatch } from "./watch";

/** The most seconds of samples that wait to tell a burst from a loss. */
const LONGEST_BURST = 30;
/** A sample is late from this many mean absolute residuals on. */
const LATE = 4;
/** The least delay lies about this many of them below the mean one, as it does for even jitter. */
const FLOOR = 2;
/** Seconds by which arrivals must move for good, where no loss explains it, to be a step of the receiver's clock. */
const CLOCK_STEP = 1;

export interface Arrival {
  values: Samples;
  reliable: Uint8Array | undefined;
  /** Samples since the one before, by the counter; 1 without it. */
  step: number;
  stamp: number | undefined;
  /** Whether it came in a burst, so that its stamp says nothing of the clock. */
  isHeldUp?: boolean;
}

/** Samples that follow each other, with bridgeable losses between them. The first one's `step` counts from `before`. */
export interface Placed {
  arrivals: Arrival[];
  before: Arrival | undefined;
  /** The time of the first place, be that a bridged one. */
  offset: number;
  isFresh: boolean;
}

export interface GridSettings {
  sfreq: number;
  /** The most samples that are bridged. */
  longestLoss: number;
  /** Arrival times can reveal losses of multiples of this: 1 without a counter, its modulus, or infinity. */
  unseenLoss: number;
  /** The first sample's time, where there are no arrival times. */
  origin: number;
}

export class Grid {
  readonly waiting: Arrival[] = [];
  clock: Clock | undefined;
  lost = 0;
  #last: Arrival | undefined;
  #place = -1;
  /** Of the late sample that is in doubt, and how many samples on the last arrival that was looked at lies. */
  #watch: { first: Arrival; watch: DelayWatch; ahead: number } | undefined;

  constructor(private readonly settings: GridSettings) {}

  /**
   * The samples that were lost ahead of a waiting one without the counter's knowledge; undefined while later arrivals
   * must tell, and infinity after a step of the clock. A burst after a stall catches up with the clock, and a loss never does.
   */
  #unseenBefore(at: number, isEnd: boolean): number | undefined {
    const { clock, waiting } = this;
    const { sfreq, unseenLoss } = this.settings;
    const { step, stamp, isHeldUp } = waiting[at];
    if (!clock || isHeldUp || stamp === undefined || step === Number.POSITIVE_INFINITY) return 0;
    const threshold = Math.max(LATE * clock.jitter, Math.min(unseenLoss / sfreq / 2, CLOCK_STEP));
    const own = clock.lateness(step, stamp);
    if (own < -Math.max(threshold, CLOCK_STEP) && !clock.isYoung) return Number.POSITIVE_INFINITY;
    if (own <= threshold) return 0;
    if (this.#watch?.first !== waiting[at])
      this.#watch = {
        first: waiting[at],
        watch: new DelayWatch(own, stamp, threshold, clock.jitter),
        ahead: 0,
      };
    const [state, isStall] = [this.#watch, own > threshold + HELD_UP];
    const { delays } = state.watch;
    let next = at + delays.length;
    for (; next < waiting.length && delays.length < LONGEST_BURST * sfreq; next++) {
      const [ahead, arrived] = [state.ahead + waiting[next].step, waiting[next].stamp as number];
      if (ahead === Number.POSITIVE_INFINITY) break;
      const delay = clock.lateness(ahead, arrived);
      // Across a long burst, the line itself may be off.
      if (delay <= threshold + (isStall ? (2 * USUAL_DRIFT * ahead) / sfreq : 0)) {
        if (isStall) for (const held of waiting.slice(at, next)) held.isHeldUp = true;
        return 0;
      }
      if (state.watch.hasSettled(delay, arrived)) break;
      state.ahead = ahead;
    }
    if (next === waiting.length && !isEnd) return undefined;
    const sorted = Float64Array.from(delays).sort();
    // Before the jitter is known, these delays themselves must show that it is small.
    if (clock.isYoung && sorted[sorted.length >> 1] > 2 * sorted[0] + 1 / sfreq) return 0;
    const wraps = Math.round(((sorted[0] + FLOOR * clock.jitter) * sfreq) / unseenLoss);
    return wraps > 0 ? wraps * unseenLoss : Number.POSITIVE_INFINITY;
  }

  #timeAt(ahead: number): number {
    const { sfreq, origin } = this.settings;
    return this.clock ? this.clock.time + ahead / sfreq : origin + (this.#place + ahead) / sfreq;
  }

  /** The waiting samples whose places are certain, up to the next fresh start. */
  take(isEnd: boolean): Placed {
    const { sfreq, longestLoss } = this.settings;
    const placed: Placed = { arrivals: [], before: this.#last, offset: this.#timeAt(1), isFresh: false };
    for (const [at, arrival] of this.waiting.entries()) {
      const unseen = this.#unseenBefore(at, isEnd);
      if (unseen === undefined) break;
      const step = this.#last ? arrival.step + unseen : 1;
      const isBreak = step - 1 > longestLoss;
      if (isBreak && at > 0) break;
      const known = Number.isFinite(step) ? step : 1;
      this.lost += known - 1;
      this.#place += known;
      const isFirst = isBreak || !this.#last;
      if (arrival.stamp !== undefined) {
        if (isFirst) this.clock = new Clock(sfreq, arrival.stamp);
        if (arrival.isHeldUp && !isFirst) this.clock?.coast(step);
        else this.clock?.advance(isFirst ? 0 : step, arrival.stamp);
      }
      if (isFirst) Object.assign(placed, { offset: this.#timeAt(0), isFresh: isBreak });
      arrival.step = isFirst ? 1 : step;
      placed.arrivals.push(arrival);
      this.#last = arrival;
    }
    this.waiting.splice(0, placed.arrivals.length);
    return placed;
  }
}
