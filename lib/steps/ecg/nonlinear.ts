// Nonlinear measures of the intervals, with NeuroKit2's conventions.

import { runNow } from "../../native/jobs";
import type { Run } from "./correction";

/** The boxes of the short-term exponent, in beats. */
const SCALES = [4, 5, 6, 7, 8, 9, 10, 11];
/** Boxes that are flatter than this share of the roughest are left out. */
const FLAT = 1e-8;

/** Richman and Moorman (2000). `deviation` is that of the intervals. */
export function sampleEntropy(intervals: readonly number[], deviation: number): number {
  if (!(deviation > 0) || intervals.length < 4) return Number.NaN;
  const entropy = new Float64Array(1);
  runNow("intervalEntropy", { intervals: Float64Array.from(intervals), radius: 0.2 * deviation, entropy });
  return Number.isFinite(entropy[0]) ? entropy[0] : Number.NaN;
}

/** The mean square about their straight line of the running sums of `size` intervals. */
function roughness(intervals: readonly number[], first: number, size: number): number {
  let sum = 0;
  let total = 0;
  let moment = 0;
  let squares = 0;
  for (let i = 1; i < size; i++) {
    // Any constant may be taken off, since the line takes it up. This one keeps the sums small.
    sum += intervals[first + i] - intervals[first + 1];
    total += sum;
    moment += sum * (i - (size - 1) / 2);
    squares += sum * sum;
  }
  return (squares - total ** 2 / size - (12 * moment ** 2) / (size ** 3 - size)) / size;
}

/** Peng et al. (1995), with boxes that overlap by half. None reaches across a gap. */
export function dfaAlpha1(runs: readonly Run[]): number {
  const fluctuations = SCALES.map((size) => {
    const boxes: number[] = [];
    for (const { intervals } of runs) {
      for (let at = 0; at + size < intervals.length; at += size >> 1)
        boxes.push(roughness(intervals, at, size));
    }
    const least = FLAT * boxes.reduce((most, each) => Math.max(most, each), 0);
    const rough = boxes.filter((each) => each > least);
    return Math.log(rough.reduce((sum, each) => sum + each, 0) / rough.length) / 2;
  });
  const mean = SCALES.reduce((sum, size) => sum + Math.log(size), 0) / SCALES.length;
  const xs = SCALES.map((size) => Math.log(size) - mean);
  return xs.reduce((sum, x, i) => sum + x * fluctuations[i], 0) / xs.reduce((sum, x) => sum + x * x, 0);
}
