// Fits a device's clock to the time stamps of its samples: a least-squares line for each stretch without a loss,
// through the stamps that were not held up.

import { yieldToEventLoop } from "../turns";
import { addMoments, type Block, Blocks, leastPause, type Moments } from "./blocks";
import { findLosses, type Verdict } from "./losses";

/** Samples [first, first + samples), of which the first was taken at `time`. */
export interface StampedStretch {
  first: number;
  samples: number;
  time: number;
  period: number;
}

export interface FittedStamps {
  stretches: StampedStretch[];
  /** The measured rate; NaN if the stamps don't rise. */
  sfreq: number;
  /** The share by which jitter alone could have changed that rate. */
  uncertainty: number;
  /** The root mean square distance of the stamps from their line, in the worst stretch. */
  scatter: number;
  /** Samples that were held up, and came in a burst. */
  late: number;
  /** Seconds that were not yet made up when the stream ended in a burst. */
  backlog: number;
  /** Stamps that fit neither neighbour, and were ignored. */
  strays: number;
}

export interface StampOptions {
  /** The stated rate, which may be wrong. Default: it is guessed from the first stamps. */
  sfreq?: number;
  /** The least step that may be a loss: in seconds, or "sample". Default: 0.5 s and 5 samples. */
  leastLoss?: number | "sample";
}

const GUESSED_FROM = 2 ** 15;
const MOST_ROUNDS = 6;
/** The period is taken as settled when a round changes it by less than this share. */
const SETTLED = 1e-4;
/** A period that accounts for a smaller share of the samples is too long: they seem to be one endless burst. */
const LEAST_CONFIRMED = 0.25;
/** A stretch whose own period is further off the others' is too short to have one. */
const MOST_DEVIATION = 0.1;
/** The blocks across which a slope is taken. */
const LAG = 40;

/** The median of the slopes between points that are `lag` apart, which a few losses don't move. */
function medianSlope(count: number, lag: number, slope: (from: number, to: number) => number): number {
  const slopes = Float64Array.from({ length: Math.max(count - lag, 0) }, (_, i) => slope(i, i + lag));
  const rising = slopes.filter((value) => value > 0 && Number.isFinite(value)).sort();
  return rising[rising.length >> 1] ?? Number.NaN;
}

function sumStretches(blocks: readonly Block[], { starts, isLate }: Verdict): Moments[] {
  return starts.map((start, s) => {
    const all = blocks.slice(start, starts[s + 1]);
    const onTime = all.filter((_, b) => !isLate[start + b]);
    const [{ samples, index, time, indexSquares, cross, timeSquares }, ...rest] = onTime[0] ? onTime : all;
    const sum = { samples, index, time, indexSquares, cross, timeSquares };
    for (const block of rest) addMoments(sum, block);
    return sum;
  });
}

const total = <T>(items: readonly T[], of: (item: T) => number): number =>
  items.reduce((sum, item) => sum + of(item), 0);

function pooledPeriod(sums: readonly Moments[]): number {
  return total(sums, ({ cross }) => cross) / total(sums, ({ indexSquares }) => indexSquares);
}

function scatterOf({ timeSquares, cross, indexSquares, samples }: Moments): number {
  return Math.sqrt(Math.max(timeSquares - (cross * cross) / indexSquares, 0) / samples) || 0;
}

export class StampFit {
  #blocks: Blocks | undefined;
  /** The first stamps, until there are enough to guess the rate from. */
  #opening: number[] = [];

  constructor(private readonly options: StampOptions = {}) {
    if (options.sfreq) this.#begin(1 / options.sfreq);
  }

  /** The steps so far that are long enough for a pause. Each costs memory. */
  get jumps(): number {
    return this.#blocks?.jumps ?? 0;
  }

  /** Takes the next sample's stamp, in seconds. */
  add(time: number): void {
    if (this.#blocks) this.#blocks.add(time);
    else if (this.#opening.push(time) === GUESSED_FROM) this.#guess();
  }

  /** There must have been a stamp. */
  async finish(signal?: AbortSignal): Promise<FittedStamps> {
    const summary = this.#blocks ?? this.#guess();
    const blocks = summary.finish();
    const end = total(blocks, ({ samples }) => samples);
    const { verdict, sums, period } = await this.#settle(blocks, summary.period, end, signal);
    const { starts, isLate, backlog } = verdict;
    const stretches = sums.map(({ index, time, cross, indexSquares }, s): StampedStretch => {
      const { first } = blocks[starts[s]];
      const samples = (blocks[starts[s + 1]]?.first ?? end) - first;
      const isOwn = Math.abs(cross / indexSquares / period - 1) < MOST_DEVIATION;
      const own = isOwn ? cross / indexSquares : period;
      return { first, samples, time: time - (index - first) * own, period: own };
    });
    const seconds = total(stretches, ({ samples, period }) => (samples - 1) * period);
    const scatter = sums.reduce((most, sum) => Math.max(most, scatterOf(sum)), 0);
    // The span of evenly spread samples is √12 times their standard deviation.
    const variance = total(sums, ({ indexSquares }) => indexSquares) / total(sums, ({ samples }) => samples);
    return {
      stretches,
      sfreq: pooledPeriod(sums) > 0 ? (end - stretches.length) / seconds : Number.NaN,
      uncertainty: scatter / (Math.sqrt(12 * variance) * period),
      scatter,
      late: blocks.reduce((sum, { samples }, b) => sum + isLate[b] * samples, 0),
      backlog,
      strays: summary.strays,
    };
  }

  #leastStep(period: number): number {
    const { leastLoss = leastPause(period) } = this.options;
    return leastLoss === "sample" ? period / 2 : Math.max(leastLoss, period / 2);
  }

  #begin(period: number): Blocks {
    this.#blocks = new Blocks(period, this.#leastStep(period));
    return this.#blocks;
  }

  #guess(): Blocks {
    const stamps = this.#opening;
    const lag = Math.ceil(stamps.length / 8);
    const period = medianSlope(stamps.length, lag, (from, to) => (stamps[to] - stamps[from]) / lag);
    const blocks = this.#begin(period || 1);
    for (const time of stamps) blocks.add(time);
    this.#opening = [];
    return blocks;
  }

  /** The losses depend on the period, and the period on the losses, so each is found from the other in turn. */
  async #settle(
    blocks: readonly Block[],
    stated: number,
    samples: number,
    signal?: AbortSignal,
  ): Promise<{ verdict: Verdict; sums: Moments[]; period: number }> {
    const judge = async (period: number): Promise<Verdict> => {
      await yieldToEventLoop(signal);
      const verdict = findLosses(blocks, period, this.#leastStep(period));
      await yieldToEventLoop(signal);
      return verdict;
    };
    let [period, verdict] = [stated, await judge(stated)];
    if (verdict.confirmed < LEAST_CONFIRMED * samples) {
      const slope = (from: number, to: number): number =>
        (blocks[to].time - blocks[from].time) / (blocks[to].index - blocks[from].index);
      const usual = medianSlope(blocks.length, Math.min(LAG, Math.ceil(blocks.length / 8)), slope);
      const needed = 2 * verdict.confirmed;
      for (const shorter of [usual, slope(0, blocks.length - 1)].filter(
        (each) => each > 0 && each < stated,
      )) {
        const other = await judge(shorter);
        if (other.confirmed > needed) [period, verdict] = [shorter, other];
        if (verdict.confirmed >= LEAST_CONFIRMED * samples) break;
      }
    }
    for (let round = 1; ; round++) {
      const sums = sumStretches(blocks, verdict);
      const measured = pooledPeriod(sums);
      if (!(measured > 0)) return { verdict, sums, period };
      if (round === MOST_ROUNDS || Math.abs(measured / period - 1) < SETTLED)
        return { verdict, sums, period: measured };
      [period, verdict] = [measured, await judge(measured)];
    }
  }
}
