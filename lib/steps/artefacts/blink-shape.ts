// What a blink looks like, on a grid of 80 to 160 Hz whatever the recording's rate.

import { sinc } from "../../model/numbers";
import type { Stretch } from "../../model/segments";
import type { Matrix } from "../../model/types";
import { zeros } from "../../native/matrix";
import type { Region } from "../../native/non-finite";
import type { Work } from "../../native/work";

const LOWEST_GRID_RATE = 80;
/** The fine low-pass keeps a blink's edges, and is 50 dB down at the mains. */
const FINE_HZ = 20;
const FINE_SECONDS = 0.12;
/** A Hann window of this length has its first zero at 10 Hz, so alpha makes no peaks. */
export const SLOW_SECONDS = 0.2;
/** A blink rises and falls within this many seconds each. */
const SLOPE_SECONDS = 0.35;
/** A deflection is a value less the mean of those this long before and after it, in which drift cancels. */
const SIDE_SECONDS = 0.25;
const WIDEST_SECONDS = 0.5;
/** How far from its peak a blink's samples decide whether it is one. */
export const SIGHT_SECONDS = SLOPE_SECONDS + (SLOW_SECONDS + FINE_SECONDS) / 2;

export function hann(length: number): Float64Array {
  const half = Math.max(Math.ceil(length / 2) - 1, 0);
  return unitSum(
    Float64Array.from({ length: 2 * half + 1 }, (_, i) => Math.cos((Math.PI * (i - half)) / length) ** 2),
  );
}

function unitSum(taps: Float64Array): Float64Array {
  const sum = taps.reduce((a, b) => a + b);
  return taps.map((tap) => tap / sum);
}

export class Grid {
  /** Samples from point to point. The points are the recording's samples that are multiples of it. */
  readonly step: number;
  readonly rate: number;
  /** On the recording's samples. */
  readonly fineTaps: Float64Array;
  /** On the grid's points. */
  readonly slowTaps: Float64Array;
  readonly side: number;
  readonly slope: number;

  constructor(sfreq: number) {
    // A headset's rate may be estimated a little under its nominal one.
    this.step = Math.max(Math.floor((1.01 * sfreq) / LOWEST_GRID_RATE), 1);
    this.rate = sfreq / this.step;
    const cutoff = Math.min((2 * FINE_HZ) / sfreq, 1);
    this.fineTaps = unitSum(
      hann(FINE_SECONDS * sfreq).map((tap, i, { length }) => tap * sinc(cutoff * (i - (length >> 1)))),
    );
    this.slowTaps = hann(SLOW_SECONDS * this.rate);
    [this.side, this.slope] = [this.points(SIDE_SECONDS), this.points(SLOPE_SECONDS)];
  }

  points(seconds: number): number {
    return Math.max(Math.round(seconds * this.rate), 1);
  }

  /** The column of the first point in a stretch of samples that begin at the recording's `firstSample`. */
  firstIn({ start }: Stretch, firstSample: number): number {
    return Math.ceil((firstSample + start) / this.step) * this.step - firstSample;
  }

  /** The low-passed rows at the points of a stretch. */
  fine(region: Region, stretch: Stretch, firstSample: number): Work<Matrix> {
    const first = this.firstIn(stretch, firstSample);
    const count = Math.ceil((stretch.start + stretch.length - first) / this.step);
    return smoothAt(region, this.fineTaps, stretch, { first, step: this.step, count });
  }
}

export function* smoothAt(
  region: Pick<Region, "data" | "shape" | "rows"> & Partial<Region>,
  taps: Float64Array,
  { start, length }: Stretch,
  places: { first: number; step: number; count: number },
): Work<Matrix> {
  const { data, shape, rows, caller } = region;
  const out = zeros(rows.length, Math.max(places.count, 0));
  if (out.data.length === 0) return out;
  const input = { data, times: shape[1], rows: Int32Array.from(rows), from: start, to: start + length };
  yield {
    name: "smoothRows",
    args: { ...input, ...places, taps, out: out.data },
    size: (out.data.length * taps.length) / 8,
    reads: caller ? ({ ...region, segments: [{ start, length }] } as Region) : undefined,
  };
  return out;
}

/** Every point of every row. */
export function smooth({ data, shape }: Matrix, taps: Float64Array): Work<Matrix> {
  const rows = Array.from({ length: shape[0] }, (_, row) => row);
  return smoothAt(
    { data, shape, rows },
    taps,
    { start: 0, length: shape[1] },
    { first: 0, step: 1, count: shape[1] },
  );
}

export function deflection(wave: Float64Array, at: number, side: number): number {
  return wave[at] - (wave[Math.max(at - side, 0)] + wave[Math.min(at + side, wave.length - 1)]) / 2;
}

/** A rise and fall of a slow wave. Its places are points of the grid. */
export interface Bump {
  peak: number;
  /** The higher of the lowest values on either side, and the peak's height above that. A step has no height. */
  base: number;
  height: number;
  /** Where it passes half its height. */
  from: number;
  to: number;
}

/** The bump that peaks at a point, if it is as high as `least` and as brief as a blink. */
export function bumpAt(wave: Float64Array, peak: number, least: number, grid: Grid): Bump | undefined {
  const top = wave[peak];
  if (!(top > wave[peak - 1] && top >= wave[peak + 1])) return undefined;
  const footTowards = (direction: number): number => {
    let lowest = top;
    for (let i = 1; i <= grid.slope && wave[peak + direction * i] <= top; i++)
      lowest = Math.min(lowest, wave[peak + direction * i]);
    return lowest;
  };
  const base = Math.max(footTowards(-1), footTowards(1));
  const height = top - base;
  if (!(height >= least && height > 0)) return undefined;
  let [from, to] = [peak, peak];
  while (wave[from] > base + height / 2) from--;
  while (wave[to] > base + height / 2) to++;
  return to - from <= WIDEST_SECONDS * grid.rate ? { peak, base, height, from, to } : undefined;
}
