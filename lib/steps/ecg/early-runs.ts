// Runs of early beats. The sinus node changes its pace by degrees; another focus takes over at once, and lets go at
// once. Each interval is held against the normal ones before it, which no number of early beats can move.

import { quantile, rolling } from "./rolling";

/** The intervals to each side that tell the usual spread and length. */
const REACH = 45;
/** Of the sizes of normally distributed steps, in standard deviations. Faults hardly move it. */
const LOWER_QUARTILE = 0.32;
/** A beat is early by so many standard deviations of the steps, but within these shares of an interval. */
const EARLY = { deviations: 4, least: 0.1, sure: 0.2 };
/** The same for a step that counts as a jump. */
const JUMP = { deviations: 2.5, least: 0.12, sure: 0.35 };
/** Among so many jumps, the spread is that of the faults, and says nothing of the normal rhythm. */
const MANY = { jumps: 18, reach: 150 };
/** Keeps the pauses from being taken for the normal intervals. */
const MOST_OVER_TYPICAL = 1.05;
/** More than so many are a change of rate. */
const LONGEST_RUN = 40;
/** A longer run must be surely early, since an arousal also speeds the heart up at once, by a tenth or so. */
const SHORT_RUN = 3;
const MEMORY = 5;

/** The intervals from `first` to before `end` end in early beats. Interval `end` leads back to the normal rhythm. */
export interface EarlyRun {
  first: number;
  end: number;
  /** Whether interval `end` is clearly longer than a normal one. */
  hasPause: boolean;
}

const clamp = (value: number, low: number, high: number): number => Math.min(Math.max(value, low), high);
const middleOf = (values: readonly number[]): number =>
  quantile(
    values.toSorted((a, b) => a - b),
    0.5,
  );

/** For each interval, how early a beat must be, as a share of a normal interval. */
function marginsOf(
  rr: readonly number[],
  typical: readonly number[],
): { margins: number[]; isAmongMany: boolean[] } {
  const steps = rr.map((value, j) => Math.abs(value - (rr[j - 1] ?? rr[1])) / typical[j]);
  const deviations = rolling(steps, REACH, (sorted) => quantile(sorted, 0.25) / LOWER_QUARTILE);
  const jumps = [0];
  for (const [j, step] of steps.entries())
    jumps.push(jumps[j] + Number(step > clamp(JUMP.deviations * deviations[j], JUMP.least, JUMP.sure)));
  const isAmongMany = rr.map(
    (_, j) => jumps[Math.min(j + MANY.reach, rr.length)] - jumps[Math.max(j - MANY.reach, 0)] >= MANY.jumps,
  );
  const margins = deviations.map((each, j) =>
    isAmongMany[j] ? EARLY.least : clamp(EARLY.deviations * each, EARLY.least, EARLY.sure),
  );
  return { margins, isAmongMany };
}

/** A beat that is hardly early still gives itself away by a pause, which is over at once and hides no beat. */
function leadsToPause(rr: readonly number[], j: number, usual: number, margin: number): boolean {
  const pause = rr[j + 1];
  const standsOut = pause - rr[j] > margin && pause - Math.max(usual, rr[j + 2]) > margin / 2;
  return standsOut && rr[j] < usual + margin / 4 && pause < 1.5 * usual;
}

/** Whether the short intervals from `first` stop at once at `end`. A few at the very end get the benefit of the doubt. */
function letsGo(rr: readonly number[], first: number, end: number, margin: number): boolean {
  if (end === rr.length) return end - first < MEMORY;
  return rr[end] - rr[end - 1] > margin / 2 && rr[end] - Math.min(...rr.slice(first, end)) > margin;
}

export function earlyRuns(rr: readonly number[]): EarlyRun[] {
  // An early beat and its pause make up about two normal intervals.
  const pairs = rr.map((value, j) => (value + (rr[j - 1] ?? rr[1])) / 2);
  const typical = rolling(pairs, REACH, (sorted) => quantile(sorted, 0.5));
  const { margins, isAmongMany } = marginsOf(rr, typical);
  const normals = [middleOf(pairs.slice(0, 2 * MEMORY + 1))];
  const runs: EarlyRun[] = [];
  for (let j = 0; j < rr.length; j++) {
    const usual = Math.min(middleOf(normals), MOST_OVER_TYPICAL * typical[j]);
    // A heart that is speeding up is held against its last interval, unless that may be an early one too.
    const normal = isAmongMany[j] ? usual : Math.min(usual, normals[normals.length - 1]);
    const margin = margins[j] * normal;
    let end = j;
    while (rr[end] < normal - (end > j ? margin / 2 : margin) && end - j <= LONGEST_RUN) end++;
    if (end === j && isAmongMany[j] && leadsToPause(rr, j, usual, margin)) end++;
    const isFastEnough = end - j <= SHORT_RUN || middleOf(rr.slice(j, end)) < (1 - EARLY.sure) * normal;
    if (end > j && end - j <= LONGEST_RUN && isFastEnough && letsGo(rr, j, end, margin)) {
      runs.push({ first: j, end, hasPause: rr[end] > usual + margin / 2 });
      j = end;
    } else if (normals.push(rr[j]) > MEMORY) normals.shift();
  }
  return runs;
}
