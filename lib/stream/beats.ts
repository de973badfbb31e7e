// What the live detectors of heartbeats share: one channel of the chunks goes to a finder, a sample at a time.

import * as z from "zod/mini";
import { aliasOf } from "../model/aliases";
import type { Chunk, Head } from "../model/chunk";
import { ExgError, invalid } from "../model/errors";
import { layoutOf } from "../model/layout";
import { nameOrIndex, names } from "../model/options";
import { count, show, showList } from "../model/text";
import type { PeakFinder } from "../steps/ecg/marks";
import { checkNameCount } from "./reference";
import { PREVIEW, Processor, RUN } from "./stage";

export const channelShape = {
  chName: z.optional(nameOrIndex),
  channel: aliasOf("chName", nameOrIndex),
  chNames: z.optional(names),
};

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

export interface RateFinder extends PeakFinder {
  readonly rate: number | null;
  readonly isTooFast?: boolean;
}

interface Detector {
  caller: string;
  chName?: string | number;
  chNames?: readonly string[];
  /** The lowest and highest sampling rate. */
  rates: readonly [number, number];
  open(sfreq: number): RateFinder;
}

interface Stream {
  head: Head;
  finder: RateFinder;
  consumed: number;
  /** The time of sample 0, by the latest `offset`. */
  origin: number;
}

function checkFinite(caller: string, chunk: Chunk, { times, nChan }: Head): void {
  const { data } = chunk;
  for (let at = 0; at < data.length; at++) {
    if (Number.isFinite(data[at])) continue;
    const [channel, time] =
      layoutOf(chunk) === "planar"
        ? [Math.floor(at / times), at % times]
        : [at % nChan, Math.floor(at / nChan)];
    throw new ExgError(
      "EXG_NON_FINITE",
      `${caller}: expected finite numbers, but channel ${channel} has ${data[at]} at sample ${count(time)}. The chunk was not taken.`,
    );
  }
}

export abstract class BeatStream extends Processor<StreamBeats> {
  readonly #row: number;
  readonly #detector: Detector;
  #stream: Stream | undefined;

  constructor(detector: Detector) {
    const { caller, chName = 0, chNames } = detector;
    super(caller);
    this.#row = typeof chName === "number" ? chName : (chNames?.indexOf(chName) ?? -1);
    if (this.#row < 0) {
      const advice = chNames ? `Pass one of ${showList(chNames)}.` : "Pass chNames too, or an index.";
      throw invalid(`${caller}: no channel is named ${show(chName)}. ${advice}`);
    }
    this.#detector = { ...detector, chNames: chNames && [...chNames] };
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
    const { caller, chNames, rates } = this.#detector;
    checkNameCount(caller, chNames, nChan);
    if (this.#row >= nChan)
      throw invalid(
        `${caller}: chName is ${this.#row}, but the chunk has ${nChan} channels. Check its layout.`,
      );
    if (sfreq < rates[0] || sfreq > rates[1])
      throw invalid(`${caller}: sfreq must be from ${rates[0]} to ${count(rates[1])} Hz; got ${sfreq}.`);
    const last = this.#stream?.head ?? head;
    const isOther = last.sfreq !== sfreq || last.nChan !== nChan || last.key !== key;
    return { ...head, times: 0, reset: head.reset || isOther };
  }

  [RUN](chunk: Chunk, head: Head, { reset }: Head): StreamBeats {
    checkFinite(this.#detector.caller, chunk, head);
    const stream = reset || !this.#stream ? this.#open(head) : this.#stream;
    this.#stream = stream;
    const { data, reliable, offset } = chunk;
    if (offset !== undefined) stream.origin = offset - stream.consumed / head.sfreq;
    const [first, step] =
      layoutOf(chunk) === "planar" ? [this.#row * head.times, 1] : [this.#row, head.nChan];
    for (let i = 0, at = first; i < head.times; i++, at += step) {
      const sample = reliable?.[at] === 0 ? Number.NaN : data[at];
      stream.finder.next(sample);
    }
    stream.consumed += head.times;
    return { ...this.#report(stream), ...(reset && { reset }) };
  }

  #open(head: Head): Stream {
    const last = this.#stream;
    return {
      head,
      finder: this.#detector.open(head.sfreq),
      consumed: 0,
      // The same source goes on with its clock.
      origin: last && last.head.key === head.key ? last.origin + last.consumed / last.head.sfreq : 0,
    };
  }

  #report({ finder, origin, head }: Stream): StreamBeats {
    const peaks = finder.collect();
    const times = peaks.map((peak) => origin + peak / head.sfreq);
    const { rate, isTooFast: tooFast } = finder;
    return tooFast ? { peaks, times, rate: null, tooFast } : { peaks, times, rate };
  }
}
