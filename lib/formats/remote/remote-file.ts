// A reader's file. What is fetched goes into a local copy, so that it is fetched once, and decoded as any file is.

import { setMaxListeners } from "node:events";
import { abortError, ExgError, throwIfAborted } from "../../model/errors";
import { checkLimit, type Limits } from "../../model/limits";
import { count } from "../../model/text";
import type { PathOrBytes } from "../../native/decode";
import type { Pieces, Remote, Span } from "../../native/spans";
import { LocalCopy } from "./copy";
import { type RangeReader, readSpan, untilAborted } from "./reader";
import { joinSpans, SpanSet } from "./span-set";

const MIB = 2 ** 20;
/** What is fetched of a file before anything is known of it. */
export const HEAD_BYTES = 2 ** 16;
/** Requests end at multiples of this, so that two calls which want the same bytes ask alike. */
const REQUEST_BYTES = 4 * MIB;
/** What one call has under way. */
const AT_ONCE = { requests: 32, bytes: 64 * MIB };
/** A gap up to this size costs less than another request. */
const JOINED_GAP = 2 ** 16;
/** Reading ahead goes so many times as far as the reads have come in a row. */
const AHEAD = { times: 8, most: 64 * MIB };
/** Pieces all over a file get a request each if they are no more than so many, and no more than this share of it. */
const SCATTERED = { most: 8192, share: 1 / 8, leastStride: 1024 };
/** What a parser gets when it misses bytes. After so many misses, or so much read in a row, it gets the whole file. */
const MISS = { bytes: 2 ** 15, most: 64, inARow: 4 * MIB };

interface Request {
  span: Span;
  /** Never rejects: a failure is for the call that made the request. */
  settled: Promise<unknown>;
}

function lengthOf(spans: readonly Span[]): number {
  return spans.reduce((sum, [start, end]) => sum + end - start, 0);
}

function* requestsFor(spans: readonly Span[]): Generator<Span> {
  for (const [start, end] of spans) {
    for (let from = start, to = start; from < end; from = to) {
      to = Math.min((Math.floor(from / REQUEST_BYTES) + 1) * REQUEST_BYTES, end);
      yield [from, to];
    }
  }
}

export class RemoteFile implements Remote {
  readonly size: number;
  readonly #reader: RangeReader;
  readonly #name: string;
  readonly #limits: Limits;
  readonly #held = new SpanSet();
  readonly #requests = new Set<Request>();
  readonly #calls = new Set<AbortController>();
  /** Used again while requests keep coming: fresh ones would set off a full collection every few. */
  readonly #spare: Uint8Array[] = [];
  #creating?: Promise<LocalCopy>;
  #copy?: LocalCopy;
  #missed?: Span;
  #misses = 0;
  /** What has been sent for in the background. */
  #foreseen = new SpanSet();
  #wantsAll = false;
  #isClosed = false;

  constructor(reader: RangeReader, name: string, limits: Limits) {
    this.#reader = reader;
    this.#name = name;
    this.#limits = limits;
    this.size = reader.size;
  }

  async fetch(spans: readonly Span[], signal?: AbortSignal): Promise<PathOrBytes> {
    const wanted = joinSpans(spans, JOINED_GAP);
    const loading = this.#load(wanted, JOINED_GAP, signal);
    this.#readAhead(wanted, signal);
    return loading;
  }

  fetchPieces({ position, stride, count, width }: Pieces, signal?: AbortSignal): Promise<PathOrBytes> {
    const isSparse =
      !this.#wantsAll &&
      stride >= Math.max(SCATTERED.leastStride, width / SCATTERED.share) &&
      this.size / stride <= SCATTERED.most;
    if (!isSparse) return this.fetch([[position, position + (count - 1) * stride + width]], signal);
    const pieceAt = (_: unknown, i: number): Span => [position + i * stride, position + i * stride + width];
    return this.#load(Array.from({ length: count }, pieceAt), 0, signal);
  }

  /** Starts to fetch the whole file, from its start on. */
  prefetch(signal?: AbortSignal): void {
    if (this.#wantsAll) return;
    this.#checkSize(this.size);
    this.#wantsAll = true;
    this.#inBackground([[0, this.size]], signal);
  }

  /** Where the fetched bytes from `position` on end. */
  heldUpTo(position: number): number {
    return this.#held.around(position)[1];
  }

  /** Throws unless the bytes have been fetched; see `fetchMissed`. */
  read(target: Uint8Array, position: number): void {
    if (target.length > 0) this.#holding([position, position + target.length]).read(target, position);
  }

  /** The copy. Throws unless it is whole; see `fetchMissed`. */
  whole(): PathOrBytes {
    return this.#holding([0, this.size]).data;
  }

  /** Parsers can't wait for bytes: they fail, and start again after this. Gives whether any were missed. */
  async fetchMissed(signal?: AbortSignal): Promise<boolean> {
    if (!this.#missed) return false;
    const [start, end] = this.#missed;
    this.#missed = undefined;
    const inARow = start - this.#held.around(start)[0];
    const takesAll = ++this.#misses > MISS.most || inARow >= MISS.inARow;
    const span: Span = takesAll ? [0, this.size] : [start, Math.max(end, start + MISS.bytes) + inARow];
    await this.#load([span], JOINED_GAP, signal);
    return true;
  }

  close(): void {
    this.#isClosed = true;
    for (const call of this.#calls) call.abort();
    if (this.#copy) this.#copy.remove();
    else this.#creating?.then((copy) => copy.remove()).catch(() => {});
  }

  #holding(span: Span): LocalCopy {
    this.#checkOpen();
    if (this.#copy && this.heldUpTo(span[0]) >= span[1]) return this.#copy;
    this.#missed ??= span;
    throw new ExgError("EXG_IO", `${this.#name}: the bytes from ${count(span[0])} on have not been fetched.`);
  }

  #checkOpen(): void {
    if (this.#isClosed) throw new ExgError("EXG_IO", `${this.#name}: it was closed. Open it again.`);
  }

  #checkSize(bytes: number): void {
    checkLimit("maxBytes", bytes, `${this.#name}: the number of bytes to fetch`, this.#limits);
  }

  /** Who has come a long way in a row will go on. What lies ahead is topped up once a quarter of it is lacking. */
  #readAhead(spans: readonly Span[], signal?: AbortSignal): void {
    const ahead = spans.flatMap(([start, end]): Span[] => {
      const behind = start - this.#held.around(start)[0];
      const length = Math.floor(Math.min(AHEAD.times * behind, AHEAD.most / spans.length));
      const from = Math.max(this.heldUpTo(end), this.#foreseen.around(end)[1]);
      const isDue = behind > HEAD_BYTES && from < Math.min(end + 0.75 * length, this.size);
      const to = end + length;
      return isDue ? [[from, length < 4 * REQUEST_BYTES ? to : to - (to % REQUEST_BYTES)]] : [];
    });
    if (ahead.length > 0) this.#inBackground(ahead, signal);
  }

  /** A failure is left for the call that needs those bytes, which asks again. */
  #inBackground(spans: readonly Span[], signal?: AbortSignal): void {
    for (const span of spans) this.#foreseen.add(span);
    this.#load(spans, JOINED_GAP, signal).catch(() => {
      this.#foreseen = new SpanSet();
    });
  }

  async #load(spans: readonly Span[], gap: number, signal?: AbortSignal): Promise<PathOrBytes> {
    throwIfAborted(signal);
    this.#checkOpen();
    const gaps = spans.flatMap(([start, end]) => this.#held.missing([start, Math.min(end, this.size)]));
    if (this.#copy && gaps.length === 0) return this.#copy.data;
    this.#checkSize(this.#held.size + lengthOf(gaps));
    const requests = [...requestsFor(joinSpans(gaps, gap))];
    const longest = requests.reduce((most, [start, end]) => Math.max(most, end - start), 1);
    const lanes = Math.min(requests.length, AT_ONCE.requests, Math.floor(AT_ONCE.bytes / longest));
    const call = new AbortController();
    const stop = (): void => call.abort();
    setMaxListeners(0, call.signal);
    signal?.addEventListener("abort", stop);
    this.#calls.add(call);
    try {
      this.#creating ??= LocalCopy.create(this.size);
      const copy = await this.#creating;
      this.#copy = copy;
      let next = 0;
      const lane = async (): Promise<void> => {
        while (next < requests.length) await this.#obtain(copy, requests[next++], call.signal);
      };
      await Promise.all(Array.from({ length: lanes }, lane));
      return copy.data;
    } catch (error) {
      stop();
      throw signal?.aborted ? abortError(signal) : error;
    } finally {
      signal?.removeEventListener("abort", stop);
      this.#calls.delete(call);
      if (this.#calls.size === 0) this.#spare.length = 0;
    }
  }

  /** Waits for other calls' requests for the same bytes, and asks for what they leave. */
  async #obtain(copy: LocalCopy, wanted: Span, signal: AbortSignal): Promise<void> {
    for (;;) {
      throwIfAborted(signal);
      const gaps = this.#held.missing(wanted);
      if (gaps.length === 0) return;
      const span = [gaps[0][0], gaps[gaps.length - 1][1]] as const;
      const other = [...this.#requests].find(({ span: [start, end] }) => start < span[1] && end > span[0]);
      if (!other) return this.#request(copy, span, signal);
      await untilAborted(other.settled, signal);
    }
  }

  #request(copy: LocalCopy, span: Span, signal: AbortSignal): Promise<void> {
    const store = async (): Promise<void> => {
      const length = span[1] - span[0];
      const buffer =
        length > REQUEST_BYTES / 8 ? (this.#spare.pop() ?? new Uint8Array(REQUEST_BYTES)) : undefined;
      const bytes = await readSpan(this.#reader, this.#name, span, {
        signal,
        out: buffer?.subarray(0, length),
      });
      throwIfAborted(signal);
      await copy.write(bytes, span[0]);
      this.#held.add(span);
      // Not after a failure, when the reader may still be writing to it.
      if (buffer?.length) this.#spare.push(buffer);
    };
    const done = store().finally(() => this.#requests.delete(request));
    const request = { span, settled: done.catch(() => {}) };
    this.#requests.add(request);
    return done;
  }
}
