// LF and HF power of the intervals, in the bands of the ESC and NASPE Task Force (Circulation 93:1043, 1996).

import { invalid } from "../../model/errors";
import { checkRecording } from "../../model/recording";
import { performNow } from "../../native/work";
import { estimatorOf, psdSchema } from "../spectra/psd";
import type { Run } from "./correction";

const RATE = 4;
const WINDOW = 300 * RATE;
/** The Task Force asks for about two minutes for LF. */
export const LEAST_SECONDS = 120;
/** Beats further apart than this on average can't carry the HF band. */
const SLOWEST_SECONDS = 3;
const BANDS = [
  [0.04, 0.15],
  [0.15, 0.4],
];

/** A natural cubic spline through (x, y), RATE times a unit of x. Straight lines would lose much of the HF power. */
function evenly(x: readonly number[], y: readonly number[]): Float64Array {
  const n = x.length;
  const [curve, ratio] = [new Float64Array(n), new Float64Array(n)];
  for (let i = 1; i < n - 1; i++) {
    const [left, right] = [x[i] - x[i - 1], x[i + 1] - x[i]];
    const pivot = 2 * (left + right) - left * ratio[i - 1];
    ratio[i] = right / pivot;
    curve[i] = (6 * ((y[i + 1] - y[i]) / right - (y[i] - y[i - 1]) / left) - left * curve[i - 1]) / pivot;
  }
  for (let i = n - 2; i > 0; i--) curve[i] -= ratio[i] * curve[i + 1];
  let i = 0;
  return new Float64Array(Math.floor((x[n - 1] - x[0]) * RATE) + 1).map((_, k) => {
    const at = x[0] + k / RATE;
    while (i < n - 2 && x[i + 1] < at) i++;
    const width = x[i + 1] - x[i];
    const b = (at - x[i]) / width;
    const a = 1 - b;
    const bend = (a ** 3 - a) * curve[i] + (b ** 3 - b) * curve[i + 1];
    return a * y[i] + b * y[i + 1] + (bend * width ** 2) / 6;
  });
}

function bandPowers(caller: string, data: Float64Array): number[] {
  const nFft = Math.min(WINDOW, data.length);
  // Windows overlap by half or more, so that they reach the end.
  const hops = Math.ceil((2 * (data.length - nFft)) / nFft);
  const nOverlap = hops > 0 ? nFft - Math.floor((data.length - nFft) / hops) : 0;
  const series = checkRecording(caller, { data, shape: [1, data.length], sfreq: RATE, chNames: ["RR"] });
  const options = psdSchema.parse({ nFft, nOverlap, window: "hann", fmax: 0.5 });
  const { spacing, estimate } = estimatorOf(caller, series, options);
  const density = Array.from(performNow(estimate(series)).data);
  return BANDS.map(([low, high]) =>
    density.reduce((sum, value, bin) => {
      const shared = Math.min(high, (bin + 0.5) * spacing) - Math.max(low, (bin - 0.5) * spacing);
      return sum + value * Math.max(shared, 0);
    }, 0),
  );
}

/** In ms², over the runs that are long enough, weighted by their length. */
export function rhythmPower(
  caller: string,
  runs: readonly Run[],
  sfreq: number,
): { lf: number; hf: number; lfHf: number } {
  let [lf, hf, total, longest] = [0, 0, 0, 0];
  for (const { intervals, ends } of runs) {
    const seconds = (ends[ends.length - 1] - ends[0] + intervals[0]) / sfreq;
    longest = Math.max(longest, seconds);
    // The first and last beats of a two-minute recording lie a little inside it.
    if (seconds < LEAST_SECONDS - SLOWEST_SECONDS) continue;
    if (seconds > SLOWEST_SECONDS * intervals.length) {
      throw invalid(
        `${caller}: spectrum needs a beat every ${SLOWEST_SECONDS} s or more often; got ${intervals.length + 1} in ${seconds.toFixed(0)} s. Check sfreq, and pass the annotations of any gaps.`,
      );
    }
    const series = evenly(
      ends.map((end) => end / sfreq),
      intervals.map((interval) => (1000 * (interval - intervals[0])) / sfreq),
    );
    const [low, high] = bandPowers(caller, series);
    lf += low * seconds;
    hf += high * seconds;
    total += seconds;
  }
  if (total > 0) return { lf: lf / total, hf: hf / total, lfHf: lf / hf };
  throw invalid(
    `${caller}: spectrum needs ${LEAST_SECONDS} s of beats without a gap or a BAD span; the longest stretch has ${longest.toFixed(0)} s. Use a longer recording, or leave spectrum out.`,
  );
}
