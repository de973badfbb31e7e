// The four measures and thresholds of Lacourse et al. 2019 ("A7"), J Neurosci Methods 316:3-11. The bands come from
// FIR filters here, and so does the relative power, which the paper takes from a spectrum of each window.

import { designFilter } from "../design/fir";
import type { Work } from "../native/work";
import { smoothAt } from "../steps/artefacts/blink-shape";
import { type Bounds, filtered, type Sighted, type SleepEvent, type Trace } from "./event-search";

/** Time is cut into ticks of a tenth of a second. A window is three of them, and one begins at each. */
const TICKS_A_SECOND = 10;
const WINDOW = 3;
const BASELINE_TICKS = 300;
const FEWEST_BASELINE_TICKS = 30;
/** The share of a baseline that is left out at either end, so that spindles and artefacts don't raise it. */
const TRIM = 0.1;
/** The first two are z-scores against the baseline. */
const LEAST_RELATIVE = 1.6;
const LEAST_COVARIANCE = 1.3;
const LEAST_CORRELATION = 0.69;
/** Faster recordings are thinned to between this rate and twice it. */
const GRID_RATE = 100;
/** A window with less power, in V², is a flat line, and no part of a baseline. */
const FLAT = 1e-15;
const MICROVOLTS_SQUARED = 1e12;

export interface SpindleLimits {
  lFreq: number;
  hFreq: number;
  minRms: number;
  duration: Bounds;
}

/** A value for each window. */
type Windows = Record<"power" | "relative" | "covariance" | "correlation", Float64Array> & {
  isBaseline: Uint8Array;
};

/** `edges` are the first points of the ticks. `isUsable` tells whether a point may be part of a baseline. */
function measure(
  { broad, sigma, fast }: Record<"broad" | "sigma" | "fast", Float64Array>,
  edges: Int32Array,
  isUsable: (point: number) => boolean,
): Windows {
  const count = edges.length - WINDOW;
  const [power, relative, covariance, correlation] = [0, 1, 2, 3].map(() => new Float64Array(count));
  const isBaseline = new Uint8Array(count);
  for (let w = 0; w < count; w++) {
    const from = edges[w];
    const to = edges[w + WINDOW];
    let b = 0;
    let s = 0;
    let bb = 0;
    let ss = 0;
    let bs = 0;
    let ff = 0;
    for (let at = from; at < to; at++) {
      const value = broad[at] - broad[from];
      b += value;
      s += sigma[at];
      bb += value * value;
      ss += sigma[at] * sigma[at];
      bs += value * sigma[at];
      ff += fast[at] * fast[at];
    }
    const n = to - from;
    const shared = bs - (b * s) / n;
    power[w] = ss / n;
    if (ff / n < FLAT) continue;
    relative[w] = Math.log10(ss / ff);
    covariance[w] = Math.log10(1 + (MICROVOLTS_SQUARED * Math.max(shared, 0)) / n);
    correlation[w] = shared / Math.sqrt((bb - (b * b) / n) * (ss - (s * s) / n)) || 0;
    isBaseline[w] = isUsable(from) && isUsable(to - 1) ? 1 : 0;
  }
  return { power, relative, covariance, correlation, isBaseline };
}

/** The mean of the windows that hold a tick. */
const atTick = (values: Float64Array, tick: number): number =>
  (values[tick - 2] + values[tick - 1] + values[tick]) / WINDOW;

/** The value that is `score` standard deviations above the trimmed baseline around a tick. */
function thresholdAt(values: Float64Array, isBaseline: Uint8Array, tick: number, score: number): number {
  const near = new Float64Array(BASELINE_TICKS);
  const end = Math.min(tick + BASELINE_TICKS / 2, values.length);
  let count = 0;
  for (let w = Math.max(tick - BASELINE_TICKS / 2, 0); w < end; w++)
    if (isBaseline[w]) near[count++] = values[w];
  if (count < FEWEST_BASELINE_TICKS) return Number.POSITIVE_INFINITY;
  const cut = Math.round(TRIM * count);
  const kept = near
    .subarray(0, count)
    .sort()
    .subarray(cut, count - cut);
  let sum = 0;
  let squares = 0;
  for (let i = 0; i < kept.length; i++) {
    sum += kept[i];
    squares += kept[i] * kept[i];
  }
  const mean = sum / kept.length;
  return mean + score * Math.sqrt(Math.max(squares / kept.length - mean * mean, 0));
}

/** A spindle has a tick at which all four measures pass, and lasts for as long as the power and covariance do. */
function* spindleTicks(
  windows: Windows,
  firstTick: number,
  { minRms, duration }: SpindleLimits,
): Work<[number, number][]> {
  const { power, relative, covariance, correlation, isBaseline } = windows;
  // Sorting is the costly part, so a second's ticks share a baseline, made only where the other measures pass.
  function testOf(values: Float64Array, score: number): (tick: number) => boolean {
    let [known, threshold] = [Number.NaN, 0];
    return (tick) => {
      const middle = tick - ((firstTick + tick) % TICKS_A_SECOND) + TICKS_A_SECOND / 2;
      if (middle !== known) [known, threshold] = [middle, thresholdAt(values, isBaseline, middle, score)];
      return atTick(values, tick) > threshold;
    };
  }
  const covaries = testOf(covariance, LEAST_COVARIANCE);
  const standsOut = testOf(relative, LEAST_RELATIVE);
  const lasts = (tick: number): boolean => atTick(power, tick) > minRms ** 2 && covaries(tick);
  const found: [number, number][] = [];
  for (let tick = WINDOW - 1; tick < power.length; tick++) {
    if (!isBaseline[tick - 1] || !(atTick(correlation, tick) > LEAST_CORRELATION)) continue;
    if (!(atTick(power, tick) > minRms ** 2)) continue;
    yield;
    if (!lasts(tick) || !standsOut(tick)) continue;
    let first = tick;
    while (lasts(first - 1)) first--;
    while (lasts(tick)) tick++;
    const seconds = (tick - first) / TICKS_A_SECOND;
    if (seconds >= duration[0] && seconds <= duration[1]) found.push([first, tick]);
  }
  return found;
}

/** A sine has x[n - 1] + x[n + 1] = 2 cos(ω) x[n]. Fitted by least squares, the faint ends hardly count. */
function shapeOf(wave: Float64Array, rate: number): Pick<SleepEvent, "frequency" | "amplitude"> {
  let [products, squares] = [0, 0];
  for (let at = 1; at + 1 < wave.length; at++) {
    products += wave[at] * (wave[at - 1] + wave[at + 1]);
    squares += 2 * wave[at] ** 2;
  }
  return {
    frequency: (rate * Math.acos(Math.min(products / squares, 1))) / (2 * Math.PI),
    amplitude: Math.max(...wave) - Math.min(...wave),
  };
}

export function spindleSearch(
  sfreq: number,
  limits: SpindleLimits,
): { margin: number; search(trace: Trace): Work<Sighted<SleepEvent>[]> } {
  const step = Math.max(Math.floor(sfreq / GRID_RATE), 1);
  const rate = sfreq / step;
  // Each filter halves the amplitude at the paper's edge: 30 Hz, 4.5 Hz, and those of the sigma band.
  const broadTaps = sfreq > 68 ? designFilter({ sfreq, hFreq: 26, hTransBandwidth: 8 }) : Float64Array.of(1);
  const fastTaps = designFilter({ sfreq: rate, lFreq: 6, lTransBandwidth: 3 });
  const sigmaTaps = designFilter({
    sfreq: rate,
    lFreq: limits.lFreq + 0.5,
    hFreq: limits.hFreq - 0.5,
    lTransBandwidth: 1,
    hTransBandwidth: 1,
  });
  const sight = BASELINE_TICKS / 2 / TICKS_A_SECOND + limits.duration[1] + 1;

  function* search(trace: Trace): Work<Sighted<SleepEvent>[]> {
    const { firstSample, shape, staged, good } = trace;
    // Points and ticks count from the recording's start, so that it does not matter where a piece begins.
    const origin = Math.ceil(firstSample / step);
    const first = origin * step - firstSample;
    const count = Math.ceil((shape[1] - first) / step);
    const firstTick = Math.ceil((origin / rate) * TICKS_A_SECOND);
    const ticks = Math.floor(((origin + count) / rate) * TICKS_A_SECOND) - firstTick;
    if (ticks < FEWEST_BASELINE_TICKS) return [];
    const edges = new Int32Array(ticks + 1).map(
      (_, tick) => Math.round(((firstTick + tick) * rate) / TICKS_A_SECOND) - origin,
    );
    const broad = yield* smoothAt(trace, broadTaps, { start: 0, length: shape[1] }, { first, step, count });
    const sigma = yield* filtered({ ...trace, ...broad }, sigmaTaps);
    const fast = yield* filtered({ ...trace, ...broad }, fastTaps);
    const isUsable = (point: number): boolean =>
      (staged[first + point * step] & good[first + point * step]) > 0;
    yield;
    const windows = measure({ broad: broad.data, sigma, fast }, edges, isUsable);
    return (yield* spindleTicks(windows, firstTick, limits)).map(([from, to]) => ({
      column: first + ((edges[from] + edges[to]) >> 1) * step,
      onset: (firstTick + from) / TICKS_A_SECOND,
      duration: (to - from) / TICKS_A_SECOND,
      ...shapeOf(sigma.subarray(edges[from], edges[to]), rate),
    }));
  }
  return { margin: Math.ceil(sight * sfreq) + step * sigmaTaps.length, search };
}
