import * as z from "zod/mini";
import {
  type CheckedProcessor,
  type ChunkInput,
  type Head,
  headOf,
  type OutputChunk,
} from "../../model/chunk";
import { copyFinite } from "../../model/chunk-samples";
import { ExgError, invalid } from "../../model/errors";
import { layoutOf, transposed } from "../../model/layout";
import { nonNegative, parseOptions, positiveInt, tied } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import { count, show } from "../../model/text";
import type { Own } from "../../model/types";
import { Counter } from "./counter";
import { Grid, type Placed } from "./grid";

const CALLER = "StreamDejitter";
const MOST_WAITING_SECONDS = 60;

export interface StreamDejitterOptions {
  /** The value at which `counters` wrap to 0, such as 256. Default: they never wrap. */
  counterModulo?: number;
  /** The longest loss that is bridged, in seconds. After a longer one the stream starts afresh. Default: 1. */
  maxGap?: number;
}

const dejitterSchema = tied<StreamDejitterOptions>()(
  z.strictObject({
    counterModulo: z.optional(positiveInt.check(z.gte(4, "a whole number, 4 or more"))),
    maxGap: z._default(nonNegative, 1),
  }),
);

interface Stream {
  head: Head;
  isPlanar: boolean;
  grid: Grid;
  counter: Counter | undefined;
  hasStamps: boolean;
  lastStamp: number | undefined;
}

function checkColumn(chunk: ChunkInput, field: "timestamps" | "counters", times: number): void {
  const values = chunk[field];
  if (values === undefined) return;
  if (values?.length !== times)
    throw invalid(
      `${CALLER}: ${field} must have an entry for each of the ${count(times)} samples; got ${show(values)}.`,
    );
  const [isFit, kind] = field === "counters" ? [Number.isSafeInteger, "whole"] : [Number.isFinite, "finite"];
  for (let i = 0; i < times; i++)
    if (!isFit(values[i]))
      throw invalid(`${CALLER}: ${field}[${i}] must be a ${kind} number; got ${show(values[i])}.`);
}

function digestOf(values: ArrayLike<number>): number {
  let sum = 0;
  for (let c = 0; c < values.length; c++) sum += (c + 1) * values[c];
  return sum;
}

function chunkOf({ arrivals, before, offset }: Placed, { head, isPlanar }: Stream): OutputChunk<Own> {
  const { nChan, sfreq, key, channels } = head;
  const times = arrivals.reduce((sum, { step }) => sum + step, 0);
  const data = allocateUnset(head.dtype, times * nChan);
  const reliable = new Uint8Array(data.length);
  let at = 0;
  arrivals.forEach(({ values, reliable: own, step }, k) => {
    const from = (arrivals[k - 1] ?? before)?.values;
    for (let i = 1; i < step; i++)
      for (let c = 0; c < nChan; c++) data[at++] = from[c] + ((values[c] - from[c]) * i) / step;
    data.set(values, at);
    if (own) reliable.set(own, at);
    else reliable.fill(1, at, at + nChan);
    at += nChan;
  });
  return {
    data: (isPlanar ? transposed(data, times) : data) as Own,
    shape: isPlanar ? [nChan, times] : [times, nChan],
    layout: isPlanar ? "planar" : "interleaved",
    sfreq,
    offset,
    reliable: isPlanar ? transposed(reliable, times) : reliable,
    ...(key !== undefined && { key }),
    ...(channels && { channels }),
  };
}

/** Puts samples that come late, in bursts, twice or never on an even grid, by their `counters` and `timestamps`. */
export class StreamDejitter implements CheckedProcessor<OutputChunk<Own>> {
  readonly latency = 0;
  readonly #options: z.output<typeof dejitterSchema>;
  #stream: Stream | undefined;
  #lost = 0;
  #repeats = 0;

  constructor(options?: StreamDejitterOptions) {
    this.#options = parseOptions(CALLER, dejitterSchema, options);
  }

  /** The samples that are known to have been lost so far, bridged or not. */
  get lost(): number {
    return this.#lost + (this.#stream?.grid.lost ?? 0);
  }

  /** The samples that were dropped so far because they came twice, or after their place was bridged. */
  get repeats(): number {
    return this.#repeats;
  }

  /** The device's rate in Hz, by the clock of `timestamps`. */
  get measuredSfreq(): number | undefined {
    const stream = this.#stream;
    return stream?.grid.clock && stream.head.sfreq / (1 + stream.grid.clock.drift);
  }

  process(chunk: ChunkInput, options?: object): OutputChunk<Own> {
    const head = headOf(CALLER, chunk);
    const { times, nChan, sfreq } = head;
    const { timestamps, counters } = chunk;
    if (Object.values(options ?? {}).some((value) => value !== undefined))
      throw invalid(`${CALLER}: process takes no options, as a result's length is not known beforehand.`);
    if (!timestamps && !counters && times > 0)
      throw invalid(`${CALLER}: a chunk needs timestamps, counters or both.`);
    checkColumn(chunk, "timestamps", times);
    checkColumn(chunk, "counters", times);
    const isPlanar = layoutOf(chunk) === "planar";
    const data = copyFinite(CALLER, chunk, head, "interleaved");
    const reliable = chunk.reliable && transposed(chunk.reliable, isPlanar ? nChan : 1);

    const last = this.#stream;
    const stream = last && this.#goesOn(last, chunk, head) ? last : this.#open(chunk, head);
    if (stream.grid.waiting.length > MOST_WAITING_SECONDS * Math.max(sfreq, 100)) {
      const cause =
        "losses over maxGap come more often than chunks. Check counterModulo and sfreq, or call flush() until it gives undefined";
      throw new ExgError("EXG_LIMIT", `${CALLER}: over a minute of samples is waiting: ${cause}.`);
    }
    if (stream !== last) this.reset();
    this.#stream = Object.assign(stream, { head, isPlanar });
    for (let i = 0; i < times; i++) {
      const [values, stamp] = [data.subarray(i * nChan, (i + 1) * nChan), timestamps?.[i]];
      const elapsed = ((stamp ?? 0) - (stream.lastStamp ?? 0)) * sfreq;
      const step = counters ? stream.counter?.stepTo(counters[i], digestOf(values), elapsed) : 1;
      stream.lastStamp = stamp;
      if (!step) this.#repeats++;
      else
        stream.grid.waiting.push({
          values,
          reliable: reliable?.subarray(i * nChan, (i + 1) * nChan),
          step,
          stamp,
        });
    }
    return this.#result(stream, false, head.reset || (last !== undefined && stream !== last));
  }

  /** A result never spans a fresh start. So where one lies among the waiting samples, a further call gives the rest. */
  flush(): OutputChunk<Own> | undefined {
    const stream = this.#stream;
    if (!stream) return undefined;
    const result = this.#result(stream, true, false);
    if (stream.grid.waiting.length === 0) this.reset();
    return result;
  }

  reset(): void {
    this.#lost = this.lost;
    this.#stream = undefined;
  }

  #goesOn({ head: last, counter, hasStamps }: Stream, chunk: ChunkInput, head: Head): boolean {
    const isSame = last.sfreq === head.sfreq && last.nChan === head.nChan && last.key === head.key;
    const isTimedAlike = !!counter === !!chunk.counters && hasStamps === !!chunk.timestamps;
    return isSame && !head.reset && (isTimedAlike || head.times === 0);
  }

  #open({ counters, timestamps, offset = 0 }: ChunkInput, head: Head): Stream {
    const { counterModulo, maxGap } = this.#options;
    const { sfreq } = head;
    const unseenLoss = counters ? (counterModulo ?? Number.POSITIVE_INFINITY) : 1;
    const grid = new Grid({
      sfreq,
      longestLoss: Math.floor(maxGap * sfreq + 1e-9),
      unseenLoss,
      origin: offset,
    });
    const counter = counters && new Counter(counterModulo);
    return { head, isPlanar: false, grid, counter, hasStamps: !!timestamps, lastStamp: undefined };
  }

  #result(stream: Stream, isEnd: boolean, isFresh: boolean): OutputChunk<Own> {
    const placed = stream.grid.take(isEnd);
    const result = chunkOf(placed, stream);
    if (isFresh || placed.isFresh) result.reset = true;
    return result;
  }
}
