import { setTimeout as sleep, setImmediate as yieldToEventLoop } from "node:timers/promises";
import { throwIfAborted } from "../model/errors";
import type { Connection } from "./connection";
import type { InletInfo } from "./info";

/** How one kind of stream is read. */
export interface Puller<Item> {
  /** The most samples to keep for a slow consumer. */
  capacity: number;
  /** Takes some of what has come, without waiting. `hasMore` if that may not be all. */
  pull(): { item: Item; samples: number; hasMore: boolean } | undefined;
  /** Marks an item as the first after a break. */
  markReset(item: Item): void;
}

/** Empties liblsl's buffer, which drops samples silently, into one that counts them. */
export class Reader<Item> {
  readonly info: InletInfo;
  dropped = 0;
  readonly #puller: Puller<Item>;
  readonly #signal: AbortSignal | undefined;
  readonly #stop = new AbortController();
  readonly #queue: { item: Item; samples: number }[] = [];
  readonly #pumping: Promise<void>;
  readonly #waiting: (() => void)[] = [];
  #buffered = 0;
  #hasEnded = false;
  #failure: unknown;

  constructor(
    connection: Connection,
    info: InletInfo,
    puller: Puller<Item>,
    { interval, signal }: { interval: number; signal?: AbortSignal },
  ) {
    this.info = info;
    this.#puller = puller;
    this.#signal = signal;
    const stop = (): void => this.#stop.abort();
    signal?.addEventListener("abort", stop);
    if (signal?.aborted) stop();
    this.#pumping = this.#pump(connection, 1000 * interval)
      .finally(() => connection.close())
      .catch((error: unknown) => {
        if (!this.#stop.signal.aborted) this.#failure = error;
      })
      .then(() => {
        signal?.removeEventListener("abort", stop);
        this.#hasEnded = true;
        this.#wake();
      });
  }

  async #pump(connection: Connection, intervalMs: number): Promise<void> {
    const { signal } = this.#stop;
    let isFresh = false;
    while (!signal.aborted) {
      if (connection.isInterrupted()) {
        await connection.resume(this.info, signal);
        isFresh = true;
      }
      const pulled = this.#puller.pull();
      if (pulled) {
        if (isFresh) this.#puller.markReset(pulled.item);
        isFresh = false;
        this.#keep(pulled);
      }
      await (pulled?.hasMore ? yieldToEventLoop() : sleep(intervalMs));
    }
  }

  #keep(entry: { item: Item; samples: number }): void {
    const queue = this.#queue;
    queue.push(entry);
    this.#buffered += entry.samples;
    while (this.#buffered > this.#puller.capacity && queue.length > 1) {
      this.dropped += queue[0].samples;
      this.#buffered -= queue[0].samples;
      queue.shift();
      this.#puller.markReset(queue[0].item);
    }
    this.#wake();
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Item, void> {
    try {
      for (;;) {
        throwIfAborted(this.#signal);
        const entry = this.#queue.shift();
        if (entry) {
          this.#buffered -= entry.samples;
          yield entry.item;
        } else if (this.#failure) throw this.#failure;
        else if (this.#hasEnded) return;
        else await new Promise<void>((resolve) => this.#waiting.push(resolve));
      }
    } finally {
      await this.close();
    }
  }

  close(): Promise<void> {
    this.#stop.abort();
    return this.#pumping;
  }
}
