// Each channel's level, from a bounded sample whose places depend on the recording's shape alone.

import type { Stretch } from "../model/segments";
import type { Samples } from "../model/types";
import type { Rows } from "./rows";

const FEWEST_PROBES = 64;
const MOST_PROBES = 1024;
/** Over all rows; this keeps the work to a few milliseconds. */
const PROBE_BUDGET = 2 ** 16;
/** Multiples of these fill [0, 1) evenly and never repeat, so no rhythm can hide between the probes. */
const GOLDEN = (Math.sqrt(5) - 1) / 2;
const SILVER = Math.SQRT2 - 1;

const fraction = (x: number): number => x - Math.floor(x);

export interface Level {
  mean: number;
  deviation: number;
}

export interface Probes {
  /** One column for each probe or, with `isHighPassed`, three that are evenly spaced. */
  columns: Uint32Array;
  isHighPassed: boolean;
}

/**
 * Spreads probes over the segments. `highPass`, in cycles a sample, is an edge below which nothing counts: a probe
 * is then a second difference, over up to a quarter of that period, which is blind to offsets and slow drift.
 */
export function placeProbes(segments: readonly Stretch[], rows: number, highPass?: number): Probes {
  const total = segments.reduce((sum, { length }) => sum + length, 0);
  // Each probe misses the cache. The root keeps short recordings well covered, and long ones cheap.
  const wanted = Math.min(Math.sqrt(total), PROBE_BUDGET / rows, MOST_PROBES);
  const probes = Math.min(Math.max(Math.floor(wanted), FEWEST_PROBES), total);
  const columns = new Uint32Array(highPass ? 3 * probes : probes);
  for (let i = 0, segment = 0, passed = 0; i < probes; i++) {
    const place = Math.floor(((i + fraction(i * GOLDEN)) * total) / probes);
    while (place >= passed + segments[segment].length) passed += segments[segment++].length;
    const { start, length } = segments[segment];
    if (!highPass) {
      columns[i] = start + place - passed;
      continue;
    }
    const lag = Math.min(
      Math.ceil(fraction((i + 1) * SILVER) / (4 * highPass)),
      Math.floor((length - 1) / 2),
    );
    const centre = start + Math.min(Math.max(place - passed, lag), length - 1 - lag);
    columns[3 * i] = centre - lag;
    columns[3 * i + 1] = centre;
    columns[3 * i + 2] = centre + lag;
  }
  return { columns, isHighPassed: !!highPass };
}

function plainLevel(data: Samples, first: number, columns: Uint32Array): Level {
  const origin = data[first + columns[0]];
  let sum = 0;
  let squares = 0;
  for (let i = 0; i < columns.length; i++) {
    const value = data[first + columns[i]] - origin;
    sum += value;
    squares += value * value;
  }
  const mean = sum / columns.length;
  return { mean: origin + mean, deviation: Math.sqrt(Math.max(squares / columns.length - mean * mean, 0)) };
}

function highPassedLevel(data: Samples, first: number, columns: Uint32Array): Level {
  let squares = 0;
  for (let i = 0; i < columns.length; i += 3) {
    const bend = data[first + columns[i]] - 2 * data[first + columns[i + 1]] + data[first + columns[i + 2]];
    squares += bend * bend;
  }
  // A second difference of white noise has six times its variance, and takes three columns.
  return { mean: 0, deviation: Math.sqrt(squares / (2 * columns.length)) };
}

/** The level of each of `rows`, which have one term each. `data` is [stored rows, times]. */
export function levelsAt(
  { columns, isHighPassed }: Probes,
  data: Samples,
  times: number,
  rows: Rows,
): Level[] {
  return [...rows.stored].map((row, i) => {
    const gain = rows.gain[i];
    if (gain === 0) return { mean: 0, deviation: 0 };
    const { mean, deviation } = (isHighPassed ? highPassedLevel : plainLevel)(data, row * times, columns);
    return { mean: isHighPassed ? 0 : gain * mean + rows.offset[i], deviation: Math.abs(gain) * deviation };
  });
}

/** Collects the probes' samples from a recording that passes by in stretches, in any order. */
export class ProbeCollector {
  readonly #values: Float64Array;

  constructor(
    private readonly probes: Probes,
    private readonly storedRows: number,
  ) {
    this.#values = new Float64Array(storedRows * probes.columns.length);
  }

  /** `data` is [stored rows, length]. */
  take(data: Samples, { start, length }: Stretch): void {
    const { columns } = this.probes;
    columns.forEach((column, i) => {
      if (column < start || column >= start + length) return;
      for (let row = 0; row < this.storedRows; row++)
        this.#values[row * columns.length + i] = data[row * length + column - start];
    });
  }

  /** The same bits as `levelsAt` gives for the whole recording. */
  levels(rows: Rows): Level[] {
    const columns = this.probes.columns.map((_, i) => i);
    return levelsAt({ ...this.probes, columns }, this.#values, columns.length, rows);
  }
}
