/** Two buffers, so that a batch is encoded while the one before it is written. */
export class WriteBehind {
  /** The buffer to fill next. */
  room: Buffer;
  #other?: Buffer;
  #writing?: Promise<void>;

  constructor(bytes: number) {
    this.room = Buffer.alloc(bytes);
  }

  /** Starts `write`, which may read `room`, once the last one is done. Then `room` is the other buffer. */
  async handOver(write: () => Promise<void>): Promise<void> {
    await this.#writing;
    this.#writing = write();
    // It is awaited later, and must not count as unhandled until then.
    this.#writing.catch(() => undefined);
    [this.room, this.#other] = [this.#other ?? Buffer.alloc(this.room.length), this.room];
  }

  /** Runs `fill`, which hands batches over. No write outlasts this, even if `fill` throws. */
  async during(fill: () => Promise<void>): Promise<void> {
    try {
      await fill();
      await this.#writing;
    } finally {
      await Promise.allSettled([this.#writing]);
    }
  }
}
