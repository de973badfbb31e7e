// Which bumps are beats: the rules of Hamilton and Tompkins (1986) and Hamilton (2002), and a test for noise.
//
// The native detector (native/kernels/ecg) can't do this job. It filters both ways over 2 s of margin, centres its
// levels on the beats to come, and goes over a segment three times, so its verdict on a beat takes many seconds and
// depends on where a window ends. This one looks only back, reports a beat after 0.3 s and never takes it back.
import { type Bump, BumpFinder, REFRACTORY } from "./qrs-bumps";

/** Levels and the rate are taken over so many of the latest values. */
const MEMORY = 8;
/** The threshold's place between the noise and QRS levels. */
const THRESHOLD = 0.3125;
/** Usual intervals without a beat, after which half the threshold will do. */
const SEARCH_BACK = 1.5;
// Seconds, for a human heart.
const T_WAVE = 0.36;
const FIRST_LOOK = 1.5;
const RELEARN = 2.5;
const STALE = 3;
const KEPT = 6;
/** Contrasts. Plain noise has about 2.5. */
const CLEAR = 6;
const FAIR = 4;
const FAINT = 1.8;

const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
const spread = (values: readonly number[]): number => Math.max(...values) / Math.min(...values);
const stepsOf = (bumps: readonly Bump[]): number[] => bumps.slice(1).map(({ at }, i) => at - bumps[i].at);

function remember<T>(list: T[], value: T): void {
  if (list.push(value) > MEMORY) list.shift();
}

/** Noise does not keep time, so a steady rhythm needs little contrast. */
function isSteady(bumps: readonly Bump[]): boolean {
  return bumps.length >= MEMORY && bumps.every((b) => b.contrast >= FAINT) && spread(stepsOf(bumps)) < 1.15;
}

export class BeatFinder {
  readonly #sfreq: number;
  /** Samples in what is a second to a human heart. */
  readonly #second: number;
  readonly #bumps: BumpFinder;
  #found: number[] = [];
  #beats: Bump[] = [];
  /** The bumps since the last beat. */
  #passed: Bump[] = [];
  /** Empty while no heart is known. */
  #qrs: number[] = [];
  #noise: number[] = [];
  #intervals: number[] = [];
  #timedAt = 0;
  /** Beats in a row that might have been noise. */
  #doubts = 0;
  #searchAt = Number.POSITIVE_INFINITY;

  constructor(sfreq: number, speed: number) {
    this.#sfreq = sfreq;
    this.#second = sfreq / speed;
    this.#bumps = new BumpFinder(sfreq, speed);
  }

  /** Takes a sample, NaN if it is unreliable. */
  next(sample: number): void {
    const bump = this.#bumps.next(sample);
    if (bump) this.#take(bump);
    if (this.#bumps.now >= this.#searchAt) this.#searchBack();
  }

  end(): void {
    for (const bump of this.#bumps.drain()) this.#take(bump);
  }

  /** The beats found since the last call. */
  collect(): number[] {
    return this.#found.splice(0);
  }

  /** Beats a minute. The longest and shortest intervals are left out, as a missed or extra beat makes those. */
  get rate(): number | null {
    if (this.#intervals.length < 3 || this.#doubts > 0) return null;
    if (this.#bumps.now - this.#timedAt > STALE * this.#sfreq) return null;
    const sorted = this.#intervals.toSorted((a, b) => a - b);
    const kept = sorted.length > 3 ? sorted.slice(1, -1) : sorted;
    return (60 * this.#sfreq * kept.length) / kept.reduce((sum, each) => sum + each, 0);
  }

  /** Whether the latest beats are alike and evenly spaced, as a wave counted beside each beat is not. */
  get isEven(): boolean {
    const beats = this.#beats.slice(-6);
    if (beats.length < 6 || this.#bumps.now - beats[5].at > this.#sfreq) return false;
    return spread(stepsOf(beats)) < 2.2 && spread(beats.map(({ height }) => height)) < 2.5;
  }

  get #threshold(): number {
    const noise = median(this.#noise);
    return noise + THRESHOLD * (median(this.#qrs) - noise);
  }

  #take(bump: Bump): void {
    const isKnown = this.#qrs.length > 0;
    if (isKnown && this.#judge(bump)) return;
    this.#passed = [...this.#passed.filter(({ at }) => bump.at - at < KEPT * this.#second), bump];
    const silence = (bump.at - (this.#beats.at(-1)?.at ?? 0)) / this.#second;
    if (silence > (isKnown ? RELEARN : FIRST_LOOK)) this.#learn(bump);
  }

  /** Takes new levels from two like bumps that stand out, or from a fast steady run, and goes over what was passed. */
  #learn(bump: Bump): void {
    const passed = this.#passed;
    const isTaller = (other: Bump): boolean => 0.6 * other.height > bump.height;
    if (passed.some((other) => isTaller(other) && bump.at - other.at < 2.2 * this.#second)) return;
    const alike = passed.filter((other) => !isTaller(other) && other.height > 0.6 * bump.height);
    const run = alike.slice(-MEMORY);
    const isClear = bump.contrast >= CLEAR && alike.filter(({ contrast }) => contrast >= CLEAR).length >= 2;
    const isRun = isSteady(run) && median(stepsOf(run)) < 0.5 * this.#second;
    if (!isClear && !isRun) return;
    this.#qrs = new Array(MEMORY / 2).fill(median(run.map(({ height }) => height)));
    this.#noise = [];
    this.#passed = [];
    this.#doubts = 0;
    for (const each of passed) if (each.contrast >= (isRun ? FAINT : FAIR)) this.#judge(each);
  }

  #judge(bump: Bump): boolean {
    const isBeat = bump.height > this.#threshold && !this.#belongsToLast(bump);
    if (isBeat) this.#accept(bump);
    else remember(this.#noise, bump.height);
    return isBeat;
  }

  /** Whether it is a part of the last beat, or its T wave, which comes later in a slow heart. */
  #belongsToLast(bump: Bump): boolean {
    const last = this.#beats.at(-1);
    if (!last) return false;
    const after = (bump.at - last.at) / this.#second;
    if (after < 0.9 * REFRACTORY) return true;
    // An early ventricular beat is as blunt as a T wave, but larger.
    if (bump.height > 0.8 * last.height) return false;
    const reach = Math.min(0.5, Math.max(T_WAVE, (0.35 * median(this.#intervals)) / this.#second));
    return bump.sharpness < last.sharpness * (after < reach ? 0.5 : after < 0.5 ? 0.15 : 0);
  }

  #searchBack(): void {
    this.#searchAt = Number.POSITIVE_INFINITY;
    const last = this.#beats.at(-1);
    if (!last || this.#qrs.length === 0) return;
    const least = this.#threshold / 2;
    const [best] = this.#passed
      .filter((b) => b.height > least && b.gaps === last.gaps && b.at - last.at > T_WAVE * this.#second)
      .filter((b) => !this.#belongsToLast(b))
      .sort((a, b) => b.height - a.height);
    if (best && last.gaps === this.#bumps.gaps) this.#accept(best);
  }

  #accept(bump: Bump): void {
    const last = this.#beats.at(-1);
    if (bump.at - this.#timedAt > (last?.gaps === bump.gaps ? 2 : 1) * STALE * this.#sfreq)
      this.#intervals = [];
    if (last?.gaps === bump.gaps && bump.at - last.at <= STALE * this.#sfreq) {
      remember(this.#intervals, bump.at - last.at);
      this.#timedAt = bump.at;
    } else if (last?.gaps === bump.gaps) this.#intervals = [];
    remember(this.#beats, bump);
    remember(this.#qrs, bump.height);
    this.#found.push(bump.at);
    this.#passed = this.#passed.filter(({ at }) => at > bump.at);
    const usual = median(this.#intervals) || this.#second;
    this.#searchAt = bump.at + SEARCH_BACK * usual + REFRACTORY * this.#second;
    const isSure = median(this.#beats.map(({ contrast }) => contrast)) >= FAIR || isSteady(this.#beats);
    this.#doubts = isSure ? 0 : this.#doubts + 1;
    if (this.#doubts > 3 * MEMORY) {
      this.#qrs = [];
      this.#intervals = [];
    }
  }
}
