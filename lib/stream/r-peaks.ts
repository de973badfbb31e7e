import * as z from "zod/mini";
import { parseOptions, tied } from "../model/options";
import { BeatFinder } from "../steps/ecg/live/qrs-rules";
import { DEFAULT_MAX_RATE, HIGHEST_MAX_RATE } from "../steps/ecg/rate-warnings";
import { BeatStream, channelShape, type RateFinder } from "./beats";

const CALLER = "StreamRPeaks";
const RATES = [100, 100_000] as const;
/** A heart at `maxRate` varies around it. */
const LEEWAY = 1.05;
/** A second search, so much faster, notices a heart of which the first sees only some beats. */
const LOOKOUT_SPEED = 3;
/** Seconds from an R peak to its report, for a human heart: the filters' delay and the refractory time. */
const USUAL_DELAY = 0.26;

export interface StreamRPeaksOptions {
  /** The lead: an index, or a name from `chNames`. Default: 0. */
  chName?: string | number;
  /** @deprecated Use `chName`. */
  channel?: string | number;
  /** The names of the chunks' channels. */
  chNames?: readonly string[];
  /** The highest rate to expect, in beats a minute: from 30, and up to 900 for rodents. Default: 250. */
  maxRate?: number;
}

const schema = tied<StreamRPeaksOptions>()(
  z.strictObject({
    ...channelShape,
    maxRate: z._default(
      z.custom<number>(
        (value) => typeof value === "number" && value >= 30 && value <= HIGHEST_MAX_RATE,
        `a number of beats a minute from 30 to ${HIGHEST_MAX_RATE}`,
      ),
      DEFAULT_MAX_RATE,
    ),
  }),
);

class WithLookout implements RateFinder {
  readonly #finder: BeatFinder;
  readonly #lookout: BeatFinder;
  readonly #maxRate: number;

  constructor(sfreq: number, speed: number, maxRate: number) {
    this.#finder = new BeatFinder(sfreq, speed);
    this.#lookout = new BeatFinder(sfreq, LOOKOUT_SPEED * speed);
    this.#maxRate = maxRate;
  }

  next(sample: number): void {
    this.#finder.next(sample);
    this.#lookout.next(sample);
  }

  end(): void {
    this.#finder.end();
  }

  collect(): number[] {
    this.#lookout.collect();
    return this.#finder.collect();
  }

  get rate(): number | null {
    return this.#finder.rate;
  }

  get isTooFast(): boolean {
    const lookout = this.#lookout;
    return Math.max(this.rate ?? 0, (lookout.isEven && lookout.rate) || 0) > LEEWAY * this.#maxRate;
  }
}

/** Finds heartbeats in one ECG lead as it comes. */
export class StreamRPeaks extends BeatStream {
  readonly #speed: number;

  constructor(options?: StreamRPeaksOptions) {
    const { maxRate, ...lead } = parseOptions(CALLER, schema, options);
    const speed = Math.max(1, maxRate / DEFAULT_MAX_RATE);
    super({ caller: CALLER, ...lead, rates: RATES, open: (sfreq) => new WithLookout(sfreq, speed, maxRate) });
    this.#speed = speed;
  }

  /** The usual seconds from a beat to its report. */
  get latency(): number {
    return USUAL_DELAY / this.#speed;
  }
}
