// Lines through a stream's time stamps, one for each stretch without a pause. No stamp is kept.

/** Samples [first, first + samples), and the moments of their stamps about the mean. */
export interface Segment {
  first: number;
  samples: number;
  mean: number;
  /** The sums of index × time and of time². */
  cross: number;
  squares: number;
  /** How much later than expected its first stamp is. */
  jump: number;
}

/** A smaller step in the stamps is taken for jitter. */
const LEAST_PAUSE = { seconds: 0.5, samples: 5 };

function indexSquares({ samples }: Segment): number {
  return (samples * (samples * samples - 1)) / 12;
}

/** Seconds from one sample to the next, by least squares; NaN for a single sample. */
export function periodOf(segment: Segment): number {
  return segment.cross / indexSquares(segment);
}

/** The root mean square of the stamps' distance from their line. */
export function scatterOf(segment: Segment): number {
  return Math.sqrt(Math.max(segment.squares - segment.cross * periodOf(segment), 0) / segment.samples) || 0;
}

/** Adds the samples that follow `segment`, by the pairwise update of Chan, Golub and LeVeque. */
function extend(segment: Segment, samples: number, mean: number, cross: number, squares: number): void {
  const total = segment.samples + samples;
  const step = mean - segment.mean;
  const weight = (segment.samples * samples) / total;
  segment.cross += cross + (weight * step * total) / 2;
  segment.squares += squares + weight * step * step;
  segment.mean += (step * samples) / total;
  segment.samples = total;
}

export class Segmenter {
  readonly segments: Segment[] = [];
  /** Stamps that fit neither neighbour, and were replaced. */
  strays = 0;
  readonly #period: number;
  readonly #slack: number;
  #previous = 0;
  #samples = 0;
  /** A stamp that jumped. The next one tells whether it is a stray. */
  #held: number | undefined;

  constructor(sfreq: number, dropsSamples: boolean) {
    this.#period = 1 / sfreq;
    this.#slack = dropsSamples ? 0.5 / sfreq : Math.max(LEAST_PAUSE.seconds, LEAST_PAUSE.samples / sfreq);
  }

  #append(time: number, isFirst: boolean): void {
    if (isFirst) {
      const jump = time - this.#previous - this.#period;
      this.segments.push({ first: this.#samples, samples: 1, mean: time, cross: 0, squares: 0, jump });
    } else extend(this.segments[this.segments.length - 1], 1, time, 0, 0);
    this.#previous = time;
    this.#samples++;
  }

  #release(held: number, isStray: boolean): void {
    const replace = isStray || !Number.isFinite(held);
    if (replace) this.strays++;
    this.#append(replace ? this.#previous + this.#period : held, !replace || this.#samples === 0);
    this.#held = undefined;
  }

  #follows(time: number, samples: number): boolean {
    return this.#samples > 0 && Math.abs(time - this.#previous - samples * this.#period) <= this.#slack;
  }

  add(time: number): void {
    if (this.#held !== undefined) this.#release(this.#held, this.#follows(time, 2));
    if (this.#follows(time, 1)) this.#append(time, false);
    else this.#held = time;
  }

  /** A jump is no pause if the stamps make up for it, as when samples that were held up arrive in a burst. */
  finish(): Segment[] {
    const held = this.#held;
    if (held !== undefined) this.#release(held, this.#samples > 0 && Math.abs(held - this.#previous) > 3600);
    let [cross, squares] = [0, 0];
    for (const segment of this.segments) {
      cross += segment.cross;
      squares += indexSquares(segment);
    }
    const pooled = cross / squares;
    const period = Math.abs(pooled / this.#period - 1) < 0.5 ? pooled : this.#period;
    const joined: Segment[] = [];
    for (const segment of this.segments) {
      const last = joined.at(-1);
      const lag = last ? segment.mean - last.mean - ((last.samples + segment.samples) / 2) * period : 0;
      if (!last || lag / segment.jump > 0.5) joined.push(segment);
      else extend(last, segment.samples, segment.mean, segment.cross, segment.squares);
    }
    return joined;
  }
}
