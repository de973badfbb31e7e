// What a device's sample counter says of each sample: how far on it lies, or that it has come before.

/** How many samples back a repeat is recognised. */
const REMEMBERED = 4096;

export class Counter {
  #last: number | undefined;
  #place = 0;
  /** A digest of each recent sample's values, by its place; NaN for one that never came. */
  readonly #digests = new Float64Array(REMEMBERED).fill(Number.NaN);

  constructor(private readonly modulo: number | undefined) {}

  /**
   * The samples from the last one to this: 0 for a repeat or one that comes too late, and infinity if the counter
   * began anew. `elapsed` is that distance by the arrival times, or 0 without them.
   */
  stepTo(value: number, digest: number, elapsed: number): number {
    const { modulo } = this;
    const behind = (this.#last ?? value - 1) - value;
    const back = modulo ? ((behind % modulo) + modulo) % modulo : behind;
    const forward = (modulo ?? 0) - back;
    const isNear = back >= 0 && back < Math.min(REMEMBERED, this.#place) && (!modulo || back <= modulo / 2);
    if (isNear && !(modulo && elapsed > 0.75 * forward)) {
      const known = this.#digests[(this.#place - back) % REMEMBERED];
      if (back === 0 || known === digest || Number.isNaN(known)) return 0;
    }
    const step = Math.max(forward, 1);
    for (let i = 1; i < Math.min(step, REMEMBERED); i++)
      this.#digests[(this.#place + i) % REMEMBERED] = Number.NaN;
    this.#place += step;
    this.#digests[this.#place % REMEMBERED] = digest;
    this.#last = value;
    return forward > 0 ? forward : Number.POSITIVE_INFINITY;
  }
}
