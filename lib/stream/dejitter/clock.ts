// A device's clock, from the times at which its samples arrive: a running least-squares line with Huber's weights.

/** Seconds over which an arrival loses its weight. Long enough to average jitter, and short enough for a warming crystal. */
const MEMORY = 300;
/** The same for the size of the jitter. */
const JITTER_MEMORY = 10;
/** Until arrivals say otherwise, a clock is taken to be about this far off its stated rate. */
export const USUAL_DRIFT = 5e-4;
/** Samples that arrive within this many seconds tend to share a packet, and so their delay. */
const PACKET = 0.05;
/** In mean absolute residuals. An arrival that is further off counts for less. */
const HUBER = 2;
/** The most by which the given time runs faster or slower than the line, while it catches up with it. */
const MOST_SLEW = 0.01;

export class Clock {
  /** The mean absolute residual, in seconds. */
  jitter = 0;
  /** Seconds by which the arrivals fall behind the stated rate each second. */
  drift = 0;
  /** The time of the latest sample. Unlike the line, it never jumps. */
  time: number;
  #place = 0;
  #count = 0;
  #weight = 0;
  #meanX = 0;
  #meanY = 0;
  #sumXX = 0;
  #sumXY = 0;
  readonly #decay: number;

  /** `origin` is the arrival of the first sample. */
  constructor(
    private readonly sfreq: number,
    private readonly origin: number,
  ) {
    this.time = origin;
    this.#decay = Math.exp(-1 / (MEMORY * sfreq));
  }

  /** Whether too little has arrived to know the jitter. */
  get isYoung(): boolean {
    return this.#count < this.sfreq;
  }

  /** How many seconds later than expected a sample arrived that lies `ahead` of the latest one. */
  lateness(ahead: number, arrival: number): number {
    const x = (this.#place + ahead) / this.sfreq;
    return arrival - this.origin - x - this.#meanY - this.drift * (x - this.#meanX);
  }

  /** Moves on by `step` samples, and learns nothing. The line grows less certain meanwhile. */
  coast(step: number): void {
    this.jitter += (USUAL_DRIFT * step) / this.sfreq / 2;
    this.#place += step;
    this.time += (step * (1 + this.drift)) / this.sfreq;
  }

  /** Moves on by `step` samples, to one that arrived then. */
  advance(step: number, arrival: number): void {
    const { sfreq } = this;
    const residual = Math.abs(this.lateness(step, arrival));
    const bound = this.isYoung ? Number.POSITIVE_INFINITY : HUBER * this.jitter + 0.1 / sfreq;
    const weight = residual > bound ? bound / residual : 1;
    this.#count++;
    this.jitter +=
      (Math.min(residual, 2 * bound) - this.jitter) / Math.min(this.#count, JITTER_MEMORY * sfreq + 1);
    this.#place += step;
    const x = this.#place / sfreq;
    const y = arrival - this.origin - x;
    const dx = x - this.#meanX;
    this.#weight = this.#decay * this.#weight + weight;
    this.#meanX += (weight * dx) / this.#weight;
    this.#meanY += (weight * (y - this.#meanY)) / this.#weight;
    this.#sumXX = this.#decay * this.#sumXX + weight * dx * (x - this.#meanX);
    this.#sumXY = this.#decay * this.#sumXY + weight * dx * (y - this.#meanY);
    const prior = (Math.max(PACKET * sfreq, 1) * (this.jitter + 0.01 / sfreq) ** 2) / USUAL_DRIFT ** 2;
    this.drift = this.#sumXY / (this.#sumXX + prior);
    const expected = this.time + (step * (1 + this.drift)) / sfreq;
    const [error, most] = [-this.lateness(0, expected), (MOST_SLEW * step) / sfreq];
    this.time = expected + Math.min(Math.max(error, -most), most);
  }
}
