// Sums up a stream's time stamps in short blocks, so that none need be kept.

/** Some samples: their mean index and stamp, and the sums of squares and products about those. */
export interface Moments {
  samples: number;
  index: number;
  time: number;
  indexSquares: number;
  cross: number;
  timeSquares: number;
}

export interface Block extends Moments {
  first: number;
  /** Seconds from the stamp before to its first one. */
  step: number;
  /** The sample that was least late, and its stamp. */
  bestIndex: number;
  bestTime: number;
}

/** A smaller step in the stamps is taken for jitter. */
const LEAST_PAUSE = { seconds: 0.5, samples: 5 };
const BLOCK = { seconds: 0.25, samples: 4 };
/** Blocks grow with the stream, so that there are a few times this many at most. */
const USUAL_BLOCKS = 2 ** 14;
/** From this many blocks on, a step must stand out among the others to begin one. */
const MANY_BLOCKS = 2 ** 16;
/** A last stamp that is further off than this many seconds is garbage. */
const LAST_STRAY = 3600;

export function leastPause(period: number): number {
  return Math.max(LEAST_PAUSE.seconds, LEAST_PAUSE.samples * period);
}

/** The pairwise update of Chan, Golub and LeVeque. */
export function addMoments(sum: Moments, more: Moments): void {
  const share = more.samples / (sum.samples + more.samples);
  const across = more.index - sum.index;
  const later = more.time - sum.time;
  const weight = sum.samples * share;
  sum.indexSquares += more.indexSquares + weight * across * across;
  sum.cross += more.cross + weight * across * later;
  sum.timeSquares += more.timeSquares + weight * later * later;
  sum.index += share * across;
  sum.time += share * later;
  sum.samples += more.samples;
}

/** Plain sums, which are quick, and exact enough as they count from the block's first sample. */
class OpenBlock {
  #first = 0;
  #origin = 0;
  #step = 0;
  #sum = 0;
  #products = 0;
  #squares = 0;
  #bestIndex = 0;
  #bestTime = 0;

  begin(index: number, time: number, step: number): void {
    this.#first = this.#bestIndex = index;
    this.#origin = this.#bestTime = time;
    this.#step = step;
    this.#sum = this.#products = this.#squares = 0;
  }

  add(index: number, time: number, period: number): void {
    const since = time - this.#origin;
    this.#sum += since;
    this.#products += since * (index - this.#first);
    this.#squares += since * since;
    if (time - this.#bestTime > (index - this.#bestIndex) * period) return;
    this.#bestIndex = index;
    this.#bestTime = time;
  }

  close(end: number): Block {
    const samples = end - this.#first;
    const [middle, mean] = [(samples - 1) / 2, this.#sum / samples];
    return {
      samples,
      index: this.#first + middle,
      time: this.#origin + mean,
      indexSquares: (samples * (samples * samples - 1)) / 12,
      cross: this.#products - middle * this.#sum,
      timeSquares: this.#squares - mean * this.#sum,
      first: this.#first,
      step: this.#step,
      bestIndex: this.#bestIndex,
      bestTime: this.#bestTime,
    };
  }
}

export class Blocks {
  readonly list: Block[] = [];
  /** Stamps that fit neither neighbour, and were replaced. */
  strays = 0;
  /** Steps that are long enough for a pause. */
  jumps = 0;
  readonly #pause: number;
  readonly #open = new OpenBlock();
  #previous = 0;
  #samples = 0;
  #blockEnd = 0;
  #usualStep = 0;
  /** A stamp that jumped. The next one tells whether it is a stray. */
  #held: number | undefined;

  /** A block begins wherever a stamp is `leastStep` seconds later than expected. */
  constructor(
    readonly period: number,
    private readonly leastStep: number,
  ) {
    this.#pause = leastPause(period);
  }

  add(time: number): void {
    if (this.#held !== undefined) this.#release(this.#held, this.#follows(time, 2));
    if (this.#follows(time, 1)) this.#append(time);
    else this.#held = time;
  }

  finish(): Block[] {
    const held = this.#held;
    if (held !== undefined)
      this.#release(held, this.#samples > 0 && Math.abs(held - this.#previous) > LAST_STRAY);
    this.list.push(this.#open.close(this.#samples));
    return this.list;
  }

  #follows(time: number, samples: number): boolean {
    return this.#samples > 0 && Math.abs(time - this.#previous - samples * this.period) <= this.#pause;
  }

  #release(held: number, isStray: boolean): void {
    const replace = isStray || !Number.isFinite(held);
    if (replace) this.strays++;
    else {
      this.jumps++;
      this.#blockEnd = 0;
    }
    this.#append(replace ? this.#previous + this.period : held);
    this.#held = undefined;
  }

  #standsOut(late: number): boolean {
    this.#usualStep += (late - this.#usualStep) / 64;
    return this.list.length < MANY_BLOCKS || late > 1.5 * this.#usualStep;
  }

  #append(time: number): void {
    const index = this.#samples++;
    const step = time - this.#previous;
    const late = step - this.period;
    this.#previous = time;
    if (index >= this.#blockEnd || (late > this.leastStep && this.#standsOut(late))) {
      if (index > 0) this.list.push(this.#open.close(index));
      this.#open.begin(index, time, step);
      this.#blockEnd = index + Math.max(BLOCK.samples, BLOCK.seconds / this.period, index / USUAL_BLOCKS);
    } else this.#open.add(index, time, this.period);
  }
}
