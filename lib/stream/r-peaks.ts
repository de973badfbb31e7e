import * as z from "zod/mini";
import type { Chunk, Head } from "../model/chunk";
import { ExgError, invalid } from "../model/errors";
import { layoutOf } from "../model/layout";
import { index, names, parseOptions, text, tied } from "../model/options";
import { count, show, showList } from "../model/text";
import { BeatFinder } from "../steps/ecg/live/qrs-rules";
import { DEFAULT_MAX_RATE, HIGHEST_MAX_RATE } from "../steps/ecg/rate-warnings";
import { checkNameCount } from "./reference";
import { PREVIEW, Processor, RUN } from "./stage";

const CALLER = "StreamRPeaks";
const [LOWEST_SFREQ, HIGHEST_SFREQ] = [100, 100_000];
/** A heart at `maxRate` varies around it. */
const LEEWAY = 1.05;
/** A second search, so much faster, notices a heart of which the first sees only some beats. */
const LOOKOUT_SPEED = 3;
/** Seconds from an R peak to its report, for a human heart: the filters' delay and the refractory time. */
const USUAL_DELAY = 0.26;

export interface StreamRPeaksOptions {
  /** The lead: an index, or a name from `chNames`. Default: 0. */
  channel?: string | number;
  /** The names of the chunks' channels. */
  chNames?: readonly string[];
  /** The highest rate to expect, in beats a minute: from 30, and up to 900 for rodents. Default: 250. */
  maxRate?: number;
}

const schema = tied<StreamRPeaksOptions>()(
  z.strictObject({
    channel: z.optional(z.union([text, index], "a channel name or index")),
    chNames: z.optional(names),
    maxRate: z._default(
      z.custom<number>(
        (value) => typeof value === "number" && value >= 30 && value <= HIGHEST_MAX_RATE,
        `a number of beats a minute from 30 to ${HIGHEST_MAX_RATE}`,
      ),
      DEFAULT_MAX_RATE,
    ),
  }),
);

/** The beats that a chunk settled, often none. They may lie in earlier chunks. */
export interface StreamBeats {
  /** Samples from the stream's start, in rising order. */
  peaks: number[];
  /** The same beats in seconds, on the clock of `offset`. */
  times: number[];
  /** Beats a minute, over the last eight intervals. Null when it is unknown, stale or above `maxRate`. */
  rate: number | null;
  /** The heart is faster than `maxRate`, so beats may be missing. */
  tooFast?: boolean;
  /** The stream started afresh with this chunk. */
  reset?: boolean;
}

/** One result of two, which follow each other in one stream. */
export function joinBeats(first: StreamBeats, second: StreamBeats): StreamBeats {
  const [peaks, times] = [first.peaks.concat(second.peaks), first.times.concat(second.times)];
  return { ...second, peaks, times, ...(first.reset && { reset: true }) };
}

interface Stream {
  head: Head;
  finder: BeatFinder;
  lookout: BeatFinder;
  consumed: number;
  /** The time of sample 0, by the latest `offset`. */
  origin: number;
}

function checkFinite(chunk: Chunk, { times, nChan }: Head): void {
  const { data } = chunk;
  for (let at = 0; at < data.length; at++) {
    if (Number.isFinite(data[at])) continue;
    const [channel, time] =
      layoutOf(chunk) === "planar"
        ? [Math.floor(at / times), at % times]
        : [at % nChan, Math.floor(at / nChan)];
    throw new ExgError(
      "EXG_NON_FINITE",
      `${CALLER}: expected finite numbers, but channel ${channel} has ${data[at]} at sample ${count(time)}. The chunk was not taken.`,
    );
  }
}

/** Finds heartbeats in one ECG lead as it comes. */
export class StreamRPeaks extends Processor<StreamBeats> {
  readonly #row: number;
  readonly #chNames: readonly string[] | undefined;
  readonly #maxRate: number;
  readonly #speed: number;
  #stream: Stream | undefined;

  constructor(options?: StreamRPeaksOptions) {
    super(CALLER);
    const { channel = 0, chNames, maxRate } = parseOptions(CALLER, schema, options);
    this.#row = typeof channel === "number" ? channel : (chNames?.indexOf(channel) ?? -1);
    if (this.#row < 0) {
      const advice = chNames ? `Pass one of ${showList(chNames)}.` : "Pass chNames too, or an index.";
      throw invalid(`${CALLER}: no channel is named ${show(channel)}. ${advice}`);
    }
    this.#chNames = chNames && [...chNames];
    this.#maxRate = maxRate;
    this.#speed = Math.max(1, maxRate / DEFAULT_MAX_RATE);
  }

  /** The usual seconds from a beat to its report. */
  get latency(): number {
    return USUAL_DELAY / this.#speed;
  }

  flush(): StreamBeats | undefined {
    const stream = this.#stream;
    this.reset();
    stream?.finder.end();
    return stream && this.#report(stream);
  }

  reset(): void {
    this.#stream = undefined;
  }

  [PREVIEW](head: Head): Head {
    const { sfreq, nChan, key } = head;
    checkNameCount(CALLER, this.#chNames, nChan);
    if (this.#row >= nChan)
      throw invalid(
        `${CALLER}: channel is ${this.#row}, but the chunk has ${nChan} channels. Check its layout.`,
      );
    if (sfreq < LOWEST_SFREQ || sfreq > HIGHEST_SFREQ)
      throw invalid(
        `${CALLER}: sfreq must be from ${LOWEST_SFREQ} to ${count(HIGHEST_SFREQ)} Hz; got ${sfreq}.`,
      );
    const last = this.#stream?.head ?? head;
    const isOther = last.sfreq !== sfreq || last.nChan !== nChan || last.key !== key;
    return { ...head, times: 0, reset: head.reset || isOther };
  }

  [RUN](chunk: Chunk, head: Head, { reset }: Head): StreamBeats {
    checkFinite(chunk, head);
    const stream = reset || !this.#stream ? this.#open(head) : this.#stream;
    this.#stream = stream;
    const { data, reliable, offset } = chunk;
    if (offset !== undefined) stream.origin = offset - stream.consumed / head.sfreq;
    const [first, step] =
      layoutOf(chunk) === "planar" ? [this.#row * head.times, 1] : [this.#row, head.nChan];
    for (let i = 0, at = first; i < head.times; i++, at += step) {
      const sample = reliable?.[at] === 0 ? Number.NaN : data[at];
      stream.finder.next(sample);
      stream.lookout.next(sample);
    }
    stream.consumed += head.times;
    return { ...this.#report(stream), ...(reset && { reset }) };
  }

  #open(head: Head): Stream {
    const last = this.#stream;
    return {
      head,
      finder: new BeatFinder(head.sfreq, this.#speed),
      lookout: new BeatFinder(head.sfreq, LOOKOUT_SPEED * this.#speed),
      consumed: 0,
      // The same source goes on with its clock.
      origin: last && last.head.key === head.key ? last.origin + last.consumed / last.head.sfreq : 0,
    };
  }

  #report({ finder, lookout, origin, head }: Stream): StreamBeats {
    lookout.collect();
    const peaks = finder.collect();
    const times = peaks.map((peak) => origin + peak / head.sfreq);
    const { rate } = finder;
    const tooFast = Math.max(rate ?? 0, (lookout.isEven && lookout.rate) || 0) > LEEWAY * this.#maxRate;
    return tooFast ? { peaks, times, rate: null, tooFast } : { peaks, times, rate };
  }
}
