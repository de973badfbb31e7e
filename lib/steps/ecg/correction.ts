// Beat correction by the rules of Lipponen and Tarvainen (J Med Eng Technol 43:173, 2019), in one pass.
// Unlike in the paper, missed and extra beats are tried before ectopic ones, and an interval within its threshold of
// the local median is never long or short.

import { earlyRuns } from "./early-runs";
import { quantile, rolling } from "./rolling";

const ALPHA = 5.2;
const C1 = 0.13;
const C2 = 0.17;
const THRESHOLD_REACH = 45;
const MEDIAN_REACH = 5;
/** In samples. A paced or very steady heart has no spread, and rounding alone would then count as a fault. */
const LEAST_THRESHOLD = 2;
/** The beats that one median takes. */
export const LEAST_BEATS = 2 * MEDIAN_REACH + 2;

/** For each kind of fault, the sample of the beat that ends the faulty interval. */
export type BeatCorrections = Record<"ectopic" | "missed" | "extra" | "long" | "short", number[]>;

/** Intervals without a gap, and the sample at which each ends. */
export interface Run {
  intervals: number[];
  ends: number[];
  /** Which intervals lie in a long stretch that was filled in. A straight line says nothing of their differences. */
  isFilled?: boolean[];
}

type Kinds = (keyof BeatCorrections | undefined)[];

function thresholdsOf(values: readonly number[]): number[] {
  return rolling(values.map(Math.abs), THRESHOLD_REACH, (sorted) =>
    Math.max((ALPHA * (quantile(sorted, 0.75) - quantile(sorted, 0.25))) / 2, LEAST_THRESHOLD),
  );
}

function classify(rr: readonly number[]): Kinds {
  const steps = rr.map((value, j) => (j > 0 ? value - rr[j - 1] : 0));
  const stepLimits = thresholdsOf(steps);
  const d = (j: number): number => (j >= 0 && j < rr.length ? steps[j] / stepLimits[j] : 0);
  const medians = rolling(rr, MEDIAN_REACH, (sorted) => quantile(sorted, 0.5));
  const offsets = rr.map((value, j) => (value - medians[j]) * (value < medians[j] ? 2 : 1));
  const limits = thresholdsOf(offsets);

  // Both signs of the paper's subspaces at once: each neighbour is taken against the sign of the step.
  const against = (j: number, other: number): number => -Math.sign(d(j)) * d(other);
  const isEctopic = (j: number): boolean =>
    Math.abs(d(j)) > 1 && Math.min(against(j, j - 1), against(j, j + 1)) > C1 * Math.abs(d(j)) + C2;
  const returns = (j: number): boolean =>
    Math.abs(d(j)) > 1 && Math.max(against(j, j + 1), against(j, j + 2)) > 1;

  const kinds: Kinds = rr.map(() => undefined);
  let isSecond = false;
  for (let j = 0; j < rr.length; j++) {
    const isOdd: boolean = returns(j) || Math.abs(offsets[j]) > 3 * limits[j];
    const isSuspect = isOdd || (isSecond && Math.abs(offsets[j]) > limits[j]);
    isSecond = isOdd && Math.abs(d(j + 1)) < Math.abs(d(j + 2));
    const isLong = offsets[j] > 0;
    if (isSuspect && isLong && Math.abs(rr[j] / 2 - medians[j]) < limits[j]) {
      kinds[j] = "missed";
    } else if (isSuspect && !isLong && Math.abs(rr[j] + rr[j + 1] - medians[j]) < limits[j]) {
      kinds[j++] = "extra";
      isSecond = false;
    } else if (
      isEctopic(j + 1) &&
      (isSuspect || Math.abs(d(j)) > 1 || Math.abs(offsets[j + 1]) > limits[j])
    ) {
      kinds[j++] = "ectopic";
      isSecond = false;
    } else if (isSuspect && Math.abs(offsets[j]) > limits[j]) {
      kinds[j] = isLong ? "long" : "short";
    }
  }
  return kinds;
}

/** The paper's rules know single faults. Where early beats come in a row, or often, `earlyRuns` overrules them. */
function withEarlyRuns(rr: readonly number[], kinds: Kinds): Kinds {
  for (const { first, end, hasPause } of earlyRuns(rr)) {
    const isExtra = end - first <= 2 && (kinds[first] === "extra" || kinds[first - 1] === "extra");
    const isShort = end - first === 1 && kinds[first] === "short";
    if (!hasPause && (isExtra || isShort)) continue;
    if (kinds[first - 1] === "extra") kinds[first - 1] = undefined;
    kinds.fill("ectopic", first, end);
    kinds[end] = undefined;
  }
  return kinds;
}

/** Replaces each NaN by a straight line between its neighbours. Tells which lie in a row of more than two. */
function fillIn(values: number[], fallback: number): boolean[] {
  const isFilled = values.map(() => false);
  for (let start = 0; start < values.length; start++) {
    let end = start;
    while (Number.isNaN(values[end])) end++;
    const before = values[start - 1] ?? values[end] ?? fallback;
    const after = values[end] ?? before;
    for (let i = start; i < end; i++)
      values[i] = before + ((after - before) * (i - start + 1)) / (end - start + 1);
    if (end - start > 2) isFilled.fill(true, start, end);
    start = end;
  }
  return isFilled;
}

/** The run with its faults mended, which are added to `found`. */
export function correctRun({ intervals: rr, ends }: Run, found: BeatCorrections): Run {
  const kinds = withEarlyRuns(rr, classify(rr));
  const run: Run = { intervals: [], ends: [] };
  const add = (interval: number, end: number): void => {
    run.intervals.push(interval);
    run.ends.push(end);
  };
  for (let j = 0; j < rr.length; j++) {
    const kind = kinds[j];
    if (kind) found[kind].push(ends[j]);
    if (kind === "extra") {
      add(rr[j] + rr[j + 1], ends[++j]);
    } else if (kind === "missed") {
      add(rr[j] / 2, ends[j] - rr[j] / 2);
      add(rr[j] / 2, ends[j]);
    } else if (kind === "ectopic" && kinds[j + 1] !== "ectopic" && j + 1 < rr.length) {
      add(Number.NaN, ends[j + 1] - (rr[j] + rr[j + 1]) / 2);
      add(Number.NaN, ends[++j]);
    } else {
      add(kind ? Number.NaN : rr[j], ends[j]);
    }
  }
  return { ...run, isFilled: fillIn(run.intervals, rr.reduce((a, b) => a + b) / rr.length) };
}
