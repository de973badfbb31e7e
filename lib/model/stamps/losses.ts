// Tells a burst from a loss. A sample can be stamped late, but not early, so the least delays mark the device's clock.
// After a stall they come back to where they were. A loss is time that the samples never make up.

import { type Block, leastPause } from "./blocks";

/** Delays that fall more slowly than this, in seconds a second, are a clock's drift and no burst. */
export const SLOWEST_CATCH_UP = 0.01;
/** Seconds above the least delay from which samples were held up, and are left out of the fit. */
export const HELD_UP = 0.25;
/** Seconds above the least delay within which a burst is over. */
const CAUGHT_UP = 0.01;
/** Sources date a packet back from its arrival, so in a burst the stamps step back by up to its length, in seconds. */
const PACKET = { usual: 2.5, longest: 30 };
/** A small loss must be this many times the jitter, and stand out against this many blocks around it. */
const JITTERS = 3;
const WITNESSES = 6;

export interface Verdict {
  /** The blocks with which a stretch begins, in order. */
  starts: number[];
  /** 1 for a block that was held up, and so says nothing of the clock. */
  isLate: Uint8Array;
  /** The samples that lie between two moments of one stretch at which the stream was on time. */
  confirmed: number;
  /** Seconds that were not yet made up when the stream ended in a burst. */
  backlog: number;
}

/** Of a few thousand values, evenly spread among these. */
function quantile(values: Float64Array, share: number): number {
  const stride = Math.ceil(values.length / 4096);
  const some = new Float64Array(Math.ceil(values.length / stride)).map((_, i) => values[i * stride]);
  return some.sort()[Math.floor(share * some.length)];
}

class Judgement implements Verdict {
  readonly starts: number[] = [];
  readonly isLate: Uint8Array;
  confirmed = 0;
  backlog = 0;
  /** Each block's least delay, but for a constant. */
  readonly #delays: Float64Array;
  /** For each block, the next one that is on time: no later block undercuts its delay by more than drift would. */
  readonly #onTime: Int32Array;
  readonly #pause: number;

  constructor(
    private readonly blocks: readonly Block[],
    private readonly period: number,
    private readonly leastStep: number,
  ) {
    this.#pause = leastPause(period);
    this.#delays = new Float64Array(blocks.length);
    blocks.forEach(({ bestTime, bestIndex }, b) => {
      this.#delays[b] = bestTime - blocks[0].time - bestIndex * period;
    });
    this.#onTime = new Int32Array(blocks.length);
    this.isLate = new Uint8Array(blocks.length);
    for (let from = 0, to = 0; from < blocks.length; from = to) {
      to = this.#nextSetBack(from);
      this.#markBursts(from, to);
      this.#findLosses(from, to);
    }
  }

  #drift(from: number, to: number): number {
    return SLOWEST_CATCH_UP * this.period * (this.blocks[to].bestIndex - this.blocks[from].bestIndex);
  }

  /** The block at which the stamps step back further than a burst explains, or the end. */
  #nextSetBack(from: number): number {
    const { blocks, period } = this;
    const delays = this.#delays;
    for (let b = from + 1, least = from, fell = from; b < blocks.length; b++) {
      const back = period - blocks[b].step;
      const floor = delays[least] + this.#drift(least, b);
      // A stream may begin in a burst. Then its delays have kept falling.
      const steady = (blocks[b].first - blocks[fell].first) * period;
      const isPacket = back <= PACKET.usual && steady <= 2 * PACKET.usual;
      const isEarly = delays[b] < delays[least] - this.#pause && !isPacket;
      if (back > this.#pause && (isEarly || back > PACKET.longest)) return b;
      if (delays[b] < delays[fell] - this.#pause / 2) fell = b;
      if (delays[b] <= floor) least = b;
    }
    return blocks.length;
  }

  #markBursts(from: number, to: number): void {
    const delays = this.#delays;
    const excesses = new Float64Array(to - from);
    for (let b = to - 1, next = b; b >= from; b--) {
      if (delays[b] <= delays[next] + this.#drift(b, next)) next = b;
      this.#onTime[b] = next;
      excesses[b - from] = delays[b] - delays[next];
    }
    // Where a packet's samples share a stamp, its first ones are always late.
    const slight = excesses.filter((excess) => excess < this.#pause);
    const usual = quantile(slight, 0.75);
    const least = Math.max(HELD_UP, this.#pause / 2) + usual;
    for (let b = to - 1, end = to, peak = 0; b >= from; b--) {
      const excess = excesses[b - from];
      peak = Math.max(peak, excess);
      if (excess > CAUGHT_UP && b > from) continue;
      // The block in which a burst ends is partly late, and can be spared if one follows that is not.
      const stop = end + 1 < to && !this.isLate[end + 1] ? end + 1 : end;
      if (peak > least) this.isLate.fill(1, excess > CAUGHT_UP ? b : b + 1, stop);
      end = b;
      peak = 0;
    }
  }

  /** A loss only adds to the delay, so its falls show the jitter alone. */
  #jitter(from: number, to: number): number {
    const delays = this.#delays.subarray(from, to).filter((_, b) => !this.isLate[from + b]);
    const falls = delays.map((delay, b) => (b > 0 ? Math.max(delays[b - 1] - delay, 0) : 0));
    return quantile(falls, 0.98);
  }

  #findLosses(from: number, to: number): void {
    const { blocks, period, leastStep, starts } = this;
    const [delays, pause, jitter] = [this.#delays, this.#pause, this.#jitter(from, to)];
    starts.push(from);
    let isSlight = false;
    for (let before = this.#onTime[from], after = before; before + 1 < to; before = after) {
      after = this.#onTime[before + 1];
      let stall = before + 1;
      for (let b = stall + 1; b <= after; b++) if (blocks[b].step > blocks[stall].step) stall = b;
      // Near the end, there is little time left in which to make up.
      const noise = JITTERS * jitter * (1 + 2 / (to - stall));
      const least = Math.max(Math.min(leastStep, pause / 2), Math.min(noise, pause));
      const lost = delays[after] - delays[before];
      const isLoss =
        blocks[stall].step - period > leastStep &&
        lost > least &&
        (lost > pause || this.#lastingRise(before, after, to) > least);
      const isCutShort = after === to - 1 && this.isLate[stall] && this.#endsInBurst(stall, after);
      if (!isLoss) this.confirmed += blocks[after].bestIndex - blocks[before].bestIndex;
      else if (!isCutShort) {
        // A packet that is slightly late just before a loss has no time to make up either.
        if (isSlight && stall - starts[starts.length - 1] <= WITNESSES / 2) starts.pop();
        starts.push(stall);
        isSlight = lost < Math.min(3 * JITTERS * jitter, pause);
      } else {
        this.isLate.fill(1, stall, to);
        this.backlog = Math.max(this.backlog, lost);
      }
    }
  }

  /** Whether the delay was still falling in the last blocks. */
  #endsInBurst(stall: number, last: number): boolean {
    return this.#delays[Math.max(stall, last - WITNESSES)] - this.#delays[last] > this.#pause / 4;
  }

  /** From the second least delay before, as the least may be a packet that was stamped early, to the least after. */
  #lastingRise(before: number, after: number, to: number): number {
    const first = Math.max(this.starts[this.starts.length - 1], before + 1 - WITNESSES);
    const earlier = this.#delays.slice(first, before + 1).sort();
    const later = this.#delays.subarray(after, Math.min(after + 2 * WITNESSES, to));
    return Math.min(...later) - earlier[Math.min(1, earlier.length - 1)];
  }
}

/** Samples are taken to be about `period` seconds apart. A loss shows as a step of over `leastStep` seconds. */
export function findLosses(blocks: readonly Block[], period: number, leastStep: number): Verdict {
  return new Judgement(blocks, period, leastStep);
}
