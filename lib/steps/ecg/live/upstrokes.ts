// The front of the pulse detector: the stretches in which a smoothed PPG rises faster than its baseline.

export interface Upstroke {
  /** The samples of its steepest point, and of the top that follows. */
  steepest: number;
  peak: number;
  /** Its greatest slope, and the greatest downward one since the upstroke before. */
  height: number;
  fall: number;
  /** The level of its top, and how far that lies above its foot. */
  top: number;
  size: number;
  /** How many gaps came before it. */
  gaps: number;
}

// Seconds.
/** Two moving means. One has a null at 50 Hz, and the other at 60. */
const MEANS = [0.04, 0.05];
const BASELINE = 0.4;
const KEPT = 1.5;
/** Unreliable samples for so long make a gap. */
const GAP = 0.1;

class MovingMean {
  readonly #ring: Float64Array;
  #slot = 0;
  #sum = 0;

  constructor(readonly length: number) {
    this.#ring = new Float64Array(length);
  }

  next(x: number): number {
    const ring = this.#ring;
    this.#sum += x - ring[this.#slot];
    ring[this.#slot] = x;
    if (++this.#slot === ring.length) {
      // Summed anew, or the rounding of one huge artefact would stay for ever.
      let sum = 0;
      for (let i = 0; i < ring.length; i++) sum += ring[i];
      this.#sum = sum;
      this.#slot = 0;
    }
    return this.#sum / ring.length;
  }
}

/** Takes one sample at a time, so that chunks cannot matter. */
export class UpstrokeFinder {
  /** The sample that the smoothed signal has reached. */
  now: number;
  gaps = 0;
  readonly #sfreq: number;
  readonly #first: MovingMean;
  readonly #second: MovingMean;
  /** The latest slopes over the baseline's, in a ring whose length is a power of two. */
  readonly #slopes: Float64Array;
  #slot = 0;
  #last = Number.NaN;
  #lost = 0;
  #lostAt = Number.NEGATIVE_INFINITY;
  #changedAt = Number.NEGATIVE_INFINITY;
  #level = 0;
  #foot = 0;
  #drift = 0;
  #fall = 0;
  #height = 0;
  #steepest = 0;
  /** Where the slope came down to the baseline's, or NaN before that. */
  #easedAt = Number.NaN;

  constructor(sfreq: number) {
    this.#sfreq = sfreq;
    [this.#first, this.#second] = MEANS.map(
      (seconds) => new MovingMean(Math.max(2, Math.round(seconds * sfreq))),
    );
    this.#slopes = new Float64Array(2 ** Math.ceil(Math.log2(KEPT * sfreq)));
    this.now = -Math.floor((this.#first.length + this.#second.length) / 2);
  }

  /** The slope at a sample of the last second and a half. */
  slopeAt(sample: number): number {
    return this.#slopes[(this.#slot - (this.now - sample)) & (this.#slopes.length - 1)];
  }

  /** Takes a sample, NaN if it is unreliable, and gives the upstroke that has just ended. */
  next(sample: number): Upstroke | undefined {
    const now = ++this.now;
    const slope = this.#second.next(this.#first.next(this.#stepTo(sample)));
    this.#level += slope;
    this.#drift += (slope - this.#drift) / (BASELINE * this.#sfreq);
    const rise = slope - this.#drift;
    this.#slot = (this.#slot + 1) & (this.#slopes.length - 1);
    this.#slopes[this.#slot] = rise;
    if (rise > this.#height) {
      this.#height = rise;
      this.#steepest = now;
      this.#easedAt = Number.NaN;
    }
    if (this.#height === 0) {
      this.#foot = this.#level;
      if (-rise > this.#fall) this.#fall = -rise;
      return undefined;
    }
    if (rise > 0 && Number.isNaN(this.#easedAt)) return undefined;
    if (Number.isNaN(this.#easedAt)) this.#easedAt = now;
    // On a rising baseline the top comes later, or never.
    if (slope > 0 && now - this.#easedAt < GAP * this.#sfreq) return undefined;
    const steepest = this.#steepest;
    const peak = (slope > 0 ? this.#easedAt : now) - 1;
    const [top, size] = [this.#level, this.#level - this.#foot];
    this.#foot = top;
    const found = { steepest, peak, top, size, height: this.#height, fall: this.#fall, gaps: this.gaps };
    this.#height = this.#fall = 0;
    // The baseline alone makes a slope in a flat line.
    return peak >= 0 && this.#changedAt >= steepest - 1 && this.#lostAt < steepest ? found : undefined;
  }

  /** The signal goes on from where it was held, so that neither an offset nor a gap makes a step. */
  #stepTo(sample: number): number {
    if (Number.isNaN(sample)) {
      if (++this.#lost < GAP * this.#sfreq) return 0;
      if (!Number.isNaN(this.#last)) this.gaps++;
      this.#last = Number.NaN;
      this.#lostAt = this.now;
      return 0;
    }
    const step = sample - this.#last;
    this.#last = sample;
    this.#lost = 0;
    if (step === 0 || !Number.isFinite(step)) return 0;
    this.#changedAt = this.now + this.#first.length + this.#second.length;
    return step;
  }
}
