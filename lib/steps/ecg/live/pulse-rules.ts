// Which upstrokes of a PPG are pulses. One detector serves files and streams: it looks 0.4 s ahead, and never takes a
// pulse back.

import { type Upstroke, UpstrokeFinder } from "./upstrokes";

const MEMORY = 8;
// Seconds.
/** From an upstroke's steepest point to the verdict on it, and to the first verdict. */
export const LOOK_AHEAD = 0.4;
const FIRST_LOOK = 2;
const REFRACTORY = 0.24;
/** The wave after the dicrotic notch comes within so long. It is far less steep than its pulse, or less steep and lower. */
const DICROTIC = { seconds: 0.42, faint: 0.5, weaker: 0.85, lower: 0.2 };
/** Long enough for two pulses of the slowest heart. */
const KEPT = 4;
const STALE = 3;
/** The slopes that are compared between pulses: the first and the step, from the steepest point. */
const SHAPE = { from: -0.24, step: 0.03, points: 21 };
/** The share of the usual height that a pulse needs: one that is due, and one that comes early. */
const [DUE, EARLY] = [0.2, 0.55];
/** In usual intervals: until when a pulse is early, and from when it is due. */
const [EARLY_UNTIL, DUE_FROM] = [0.65, 0.9];
/** The mean likeness of the latest pulses from which they are believed, and down to which they still are. Noise has 0.6. */
const [TRUSTED, DOUBTED] = [0.88, 0.68];
const JUDGED = 5;

interface Candidate extends Upstroke {
  shape?: Float64Array;
  /** To the most similar of the pulses before it. */
  likeness?: number;
}

const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

function remember<T>(list: T[], value: T, most: number = MEMORY): void {
  if (list.push(value) > most) list.shift();
}

export class PulseFinder {
  /** Of the reported pulses: how many rose more steeply than they fell, less how many did not. */
  uprightness = 0;
  readonly #sfreq: number;
  readonly #sign: number;
  readonly #upstrokes: UpstrokeFinder;
  /** The latest upstrokes. From `#shaped` on they lack a shape, and from `#judged` on a verdict. */
  readonly #recent: Candidate[] = [];
  #shaped = 0;
  #judged = 0;
  #dueAt = Number.POSITIVE_INFINITY;
  readonly #pulses: Candidate[] = [];
  #intervals: number[] = [];
  #isTrusted = false;
  #reported = Number.NEGATIVE_INFINITY;
  #found: number[] = [];

  constructor(sfreq: number, invert: boolean) {
    this.#sfreq = sfreq;
    this.#sign = invert ? -1 : 1;
    this.#upstrokes = new UpstrokeFinder(sfreq);
  }

  /** Takes a sample, NaN if it is unreliable. */
  next(sample: number): void {
    const upstroke = this.#upstrokes.next(this.#sign * sample);
    if (upstroke) this.#recent.push(upstroke);
    if (upstroke || this.#upstrokes.now >= this.#dueAt) this.#settle(false);
  }

  end(): void {
    this.#settle(true);
  }

  /** The pulses found since the last call. */
  collect(): number[] {
    return this.#found.splice(0);
  }

  /** Beats a minute. The longest and shortest intervals are left out, as a missed or extra pulse makes those. */
  get rate(): number | null {
    const isStale = this.#upstrokes.now - this.#reported > STALE * this.#sfreq;
    if (this.#intervals.length < 3 || !this.#isTrusted || isStale) return null;
    const kept = this.#intervals.toSorted((a, b) => a - b).slice(1, -1);
    return (60 * this.#sfreq * kept.length) / kept.reduce((sum, each) => sum + each, 0);
  }

  #settle(isEnd: boolean): void {
    const { now } = this.#upstrokes;
    const recent = this.#recent;
    const dueAt = (k: number): number => (recent[k]?.steepest ?? Infinity) + LOOK_AHEAD * this.#sfreq;
    for (; this.#shaped < recent.length && (isEnd || now >= dueAt(this.#shaped)); this.#shaped++)
      recent[this.#shaped].shape = this.#shapeOf(recent[this.#shaped]);
    this.#dueAt = dueAt(this.#shaped);
    if (now < FIRST_LOOK * this.#sfreq && !isEnd) return;
    for (; this.#judged < this.#shaped; this.#judged++) {
      if (this.#isPulse(recent[this.#judged])) this.#accept(recent[this.#judged]);
    }
    for (; this.#judged > 0 && now - recent[0].steepest > (KEPT + LOOK_AHEAD) * this.#sfreq; this.#judged--) {
      recent.shift();
      this.#shaped--;
    }
  }

  /** With no mean, and of unit length. */
  #shapeOf({ steepest }: Upstroke): Float64Array {
    const shape = new Float64Array(SHAPE.points);
    let [mean, energy] = [0, 0];
    for (let k = 0; k < shape.length; k++) {
      const at = Math.min(
        steepest + Math.round((SHAPE.from + k * SHAPE.step) * this.#sfreq),
        this.#upstrokes.now,
      );
      shape[k] = this.#upstrokes.slopeAt(at);
      mean += shape[k] / shape.length;
    }
    for (let k = 0; k < shape.length; k++) energy += (shape[k] - mean) ** 2;
    for (let k = 0; k < shape.length; k++) shape[k] = (shape[k] - mean) / Math.sqrt(energy) || 0;
    return shape;
  }

  #isPulse({ steepest, height, top }: Upstroke): boolean {
    const last = this.#pulses.at(-1);
    const since = steepest - (last?.steepest ?? -Infinity);
    if (since < REFRACTORY * this.#sfreq) return false;
    if (last && since < DICROTIC.seconds * this.#sfreq) {
      const isLower = last.top - top > DICROTIC.lower * last.size;
      if (height < (isLower ? DICROTIC.weaker : DICROTIC.faint) * last.height) return false;
    }
    let [tallest, second] = [0, 0];
    for (const other of this.#recent) {
      const ahead = (other.steepest - steepest) / this.#sfreq;
      if (ahead > 0 && other.height > height * (ahead < REFRACTORY ? 1 : ahead < LOOK_AHEAD ? 2.5 : Infinity))
        return false;
      second = Math.max(second, Math.min(tallest, other.height));
      tallest = Math.max(tallest, other.height);
    }
    // The pulses so far outlast an artefact, and the latest upstrokes follow a drop in gain.
    const latest = steepest > KEPT * this.#sfreq && second > 0 ? second : tallest;
    const level = last ? Math.min(median(this.#pulses.map((pulse) => pulse.height)), latest) : tallest;
    const phase = since / (this.#intervals.length >= 3 ? median([...this.#intervals]) : this.#sfreq);
    const due = last ? Math.min(Math.max((phase - EARLY_UNTIL) / (DUE_FROM - EARLY_UNTIL), 0), 1) : 0.5;
    return height > (EARLY + due * (DUE - EARLY)) * level;
  }

  #accept(pulse: Candidate): void {
    const pulses = this.#pulses;
    const last = pulses.at(-1);
    const own = pulse.shape as Float64Array;
    for (const { shape = own } of pulses.slice(-3)) {
      let product = 0;
      for (let k = 0; k < own.length; k++) product += own[k] * shape[k];
      pulse.likeness = Math.max(pulse.likeness ?? 0, product);
    }
    const interval = pulse.steepest - (last?.steepest ?? -Infinity);
    if (interval > STALE * this.#sfreq) this.#intervals = [];
    else if (last?.gaps === pulse.gaps) remember(this.#intervals, interval);
    remember(pulses, pulse);
    // A pulse is like those before it, and a rise in noise is not.
    const latest = pulses.slice(-JUDGED);
    const values = latest.flatMap(({ likeness }) => likeness ?? []);
    const mean = values.reduce((sum, each) => sum + each, 0) / values.length;
    this.#isTrusted = values.length >= 3 && mean > (this.#isTrusted ? DOUBTED : TRUSTED);
    for (const { peak, height, fall } of this.#isTrusted ? pulses : []) {
      if (peak <= this.#reported || pulse.peak - peak > 2 * KEPT * this.#sfreq) continue;
      this.#found.push(peak);
      this.#reported = peak;
      this.uprightness += fall > 1.2 * height ? -1 : 1;
    }
  }
}
