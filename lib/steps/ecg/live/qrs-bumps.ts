// The front of a live QRS detector, after Pan and Tompkins (1985): band-pass, slope, moving average, local maxima.
// qrs-rules.ts says why this is not the native detector.

/** A maximum of the slope envelope: a QRS complex, another wave or noise. */
export interface Bump {
  /** The sample of the lead's extremum. */
  at: number;
  height: number;
  /** The greatest slope in a higher band, where T waves have little. */
  sharpness: number;
  /** The height over the envelope's background. */
  contrast: number;
  /** How many gaps came before it. */
  gaps: number;
}

// Seconds, for a human heart.
const AVERAGE = 0.08;
export const REFRACTORY = 0.2;
/** The extremum lies within so long before the envelope's maximum. */
const LOOK_BACK = 0.14;
/** Unreliable samples for so long could hide a beat, and make a gap. */
const GAP = 0.04;
const BACKGROUND = 2;
const BACKGROUND_POINTS = 100;

/** A second-order section, by the formulas of Bristow-Johnson's Audio EQ Cookbook. */
class Section {
  readonly #b0: number;
  readonly #b1: number;
  readonly #a1: number;
  readonly #a2: number;
  readonly #state = new Float64Array(2);

  constructor(kind: "low" | "high" | "notch", cycles: number, q: number = Math.SQRT1_2) {
    const cos = Math.cos(2 * Math.PI * cycles);
    const alpha = Math.sin(2 * Math.PI * cycles) / (2 * q);
    const [b0, b1] = { low: [(1 - cos) / 2, 1 - cos], high: [(1 + cos) / 2, -1 - cos], notch: [1, -2 * cos] }[
      kind
    ];
    this.#b0 = b0 / (1 + alpha);
    this.#b1 = b1 / (1 + alpha);
    this.#a1 = (-2 * cos) / (1 + alpha);
    this.#a2 = (1 - alpha) / (1 + alpha);
  }

  next(x: number): number {
    const state = this.#state;
    const y = this.#b0 * x + state[0];
    state[0] = this.#b1 * x - this.#a1 * y + state[1];
    state[1] = this.#b0 * x - this.#a2 * y;
    return y;
  }
}

/** The size of the slope within a band. */
class Slope {
  readonly #high: Section;
  readonly #low: Section;
  #last = 0;

  constructor(from: number, to: number) {
    this.#high = new Section("high", Math.min(from, 0.2));
    this.#low = new Section("low", Math.min(to, 0.4));
  }

  next(x: number): number {
    const before = this.#last;
    this.#last = this.#low.next(this.#high.next(x));
    return Math.abs(this.#last - before);
  }
}

/** Takes one sample at a time, so that chunks cannot matter. `speed` scales its times and bands for fast hearts. */
export class BumpFinder {
  /** Samples taken. */
  now = 0;
  gaps = 0;
  readonly #second: number;
  readonly #notches: Section[];
  readonly #slope: Slope;
  readonly #sharpSlope: Slope;
  // Rings of the latest samples. The lead is NaN where it is unreliable.
  readonly #lead: Float64Array;
  readonly #sharp: Float64Array;
  readonly #slopes: Float64Array;
  readonly #background: number[] = [];
  readonly #stride: number;
  #zero: number | undefined;
  #held = 0;
  #changedAt = Number.NEGATIVE_INFINITY;
  #lost = 0;
  #gapEnd = Number.NEGATIVE_INFINITY;
  #envelope = 0;
  #isRising = false;
  #top: { at: number; height: number; dip: number; gaps: number } | undefined;

  constructor(sfreq: number, speed: number) {
    const second = sfreq / speed;
    this.#second = second;
    const mains = [50, 60].map((freq) => Math.min(freq / sfreq, 1 - freq / sfreq));
    this.#notches = mains.filter((f) => f < 0.49).map((f) => new Section("notch", f, 6 * speed ** 2));
    this.#slope = new Slope(5 / second, 16 / second);
    this.#sharpSlope = new Slope(10 / second, 25 / second);
    this.#lead = new Float64Array(Math.ceil(0.5 * second) + 4).fill(Number.NaN);
    this.#sharp = new Float64Array(this.#lead.length);
    this.#slopes = new Float64Array(Math.max(2, Math.round(AVERAGE * second)));
    this.#stride = Math.max(1, Math.round((BACKGROUND * second) / BACKGROUND_POINTS));
  }

  /** Takes a sample, NaN if it is unreliable, and gives the bump that nothing has topped for the refractory time. */
  next(sample: number): Bump | undefined {
    const isLost = Number.isNaN(sample);
    const gap = Math.ceil(GAP * this.#second);
    if (isLost) {
      if (++this.#lost === gap) this.gaps++;
      if (this.#lost >= gap) this.#gapEnd = this.now;
    } else {
      // The lead goes on from where it was held, so that neither an offset nor a gap makes a step.
      if (this.#zero === undefined || this.#lost >= gap) this.#zero = sample - this.#held;
      else if (sample - this.#zero !== this.#held) this.#changedAt = this.now;
      this.#held = sample - this.#zero;
      this.#lost = 0;
    }
    return this.#advance(isLost);
  }

  /** Lets the filters run out at the stream's end. */
  drain(): Bump[] {
    const steps = Math.ceil((LOOK_BACK + REFRACTORY) * this.#second);
    return Array.from({ length: steps }, () => this.#advance(true)).filter((bump) => bump !== undefined);
  }

  #advance(isLost: boolean): Bump | undefined {
    const now = this.now++;
    let x = this.#held;
    for (const notch of this.#notches) x = notch.next(x);
    this.#lead[now % this.#lead.length] = isLost ? Number.NaN : x;
    this.#sharp[now % this.#sharp.length] = this.#sharpSlope.next(x);
    const slot = now % this.#slopes.length;
    const slope = this.#slope.next(x);
    const before = this.#envelope;
    let envelope = before + slope - this.#slopes[slot];
    this.#slopes[slot] = slope;
    if (slot === 0) {
      // Summed anew, or the rounding of one huge artefact would stay for ever.
      envelope = 0;
      for (let i = 0; i < this.#slopes.length; i++) envelope += this.#slopes[i];
    }
    this.#envelope = envelope;
    if (!isLost && now % this.#stride === 0 && this.#background.push(envelope) > BACKGROUND_POINTS)
      this.#background.shift();

    if (this.#isRising && envelope < before && before > (this.#top?.height ?? 0)) {
      const since = now - Math.ceil(LOOK_BACK * this.#second);
      const isSeen = this.#changedAt >= since && this.#gapEnd < since;
      if (isSeen) this.#top = { at: now - 1, height: before, dip: before, gaps: this.gaps };
    }
    if (envelope !== before) this.#isRising = envelope > before;
    const top = this.#top;
    if (!top) return undefined;
    top.dip = Math.min(top.dip, envelope);
    if (now - top.at < REFRACTORY * this.#second) return undefined;
    this.#top = undefined;
    const quartile = Float64Array.from(this.#background).sort()[this.#background.length >> 2] ?? 0;
    const { at, sharpness } = this.#extremum(top.at);
    const contrast = top.height / Math.max(quartile, top.dip, 1e-6 * top.height);
    return at < 0 ? undefined : { at, height: top.height, sharpness, contrast, gaps: top.gaps };
  }

  /** The reliable sample before `end` that lies furthest from the mean around it, or -1. */
  #extremum(end: number): { at: number; sharpness: number } {
    const lead = this.#lead;
    const around = lead.filter((x) => !Number.isNaN(x));
    const mean = around.reduce((sum, x) => sum + x, 0) / around.length;
    let [at, furthest, sharpness] = [-1, 0, 0];
    for (let i = Math.max(0, end - Math.ceil(LOOK_BACK * this.#second)); i <= end; i++) {
      const distance = Math.abs(lead[i % lead.length] - mean);
      if (distance > furthest) [at, furthest] = [i, distance];
      sharpness = Math.max(sharpness, this.#sharp[i % lead.length]);
    }
    return { at, sharpness };
  }
}
