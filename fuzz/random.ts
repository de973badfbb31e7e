/** A small seeded generator: a Weyl sequence through MurmurHash3's finalizer. */
export class Random {
  #state: number;

  constructor(seed: number, index: number) {
    this.#state = seed;
    this.#state = this.#word() ^ index;
    this.#state = this.#word();
  }

  /** A whole number in [0, limit). */
  below(limit: number): number {
    return Math.floor((this.#word() / 2 ** 32) * limit);
  }

  oneIn(cases: number): boolean {
    return this.below(cases) === 0;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  #word(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let word = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    return (word ^ (word >>> 16)) >>> 0;
  }
}
