// Finds the blinks of a model in some samples. Each is decided by the samples within SIGHT_SECONDS of its peak.

import type { Header } from "../../engine/contract";
import { toVector } from "../../engine/models";
import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import type { Matrix } from "../../model/types";
import { mixWork } from "../../native/matrix";
import type { Work } from "../../native/work";
import { type Blinks, scalesOf } from "./blink-model";
import { type Bump, bumpAt, deflection, Grid, SIGHT_SECONDS, smooth, smoothAt } from "./blink-shape";
import type { Excerpt } from "./sampling";

/** The share of a deflection, beyond the noise, that the map must explain. One of two channels alone gives a half. */
const LEAST_FIT = 0.65;

export interface Blink extends Bump {
  /** Each channel's deflection at the peak, and the wave's. */
  values: Float64Array;
  size: number;
}

/** What a stretch holds. The points of its grid begin at the column `first`. */
export interface Sighting {
  first: number;
  /** The blinks' wave, low-passed at 20 Hz. */
  wave: Float64Array;
  blinks: Blink[];
}

export class BlinkSearch {
  readonly grid: Grid;
  /** In samples. */
  readonly sight: number;
  /** The recording's channels that it reads, and the model's numbers for them. */
  readonly rows: number[];
  readonly map: number[];
  readonly noise: number[];
  readonly #weights: Matrix;
  readonly #scales: number[];

  /** A channel of the model that is bad in this recording is left out. */
  constructor(
    { sfreq, chNames, bads }: Header,
    readonly model: Blinks,
    rows: readonly number[],
  ) {
    this.grid = new Grid(sfreq);
    this.sight = Math.ceil(SIGHT_SECONDS * sfreq) + 3 * this.grid.step;
    const isGood = (_: number, i: number): boolean => !bads.includes(chNames[rows[i]]);
    const good = (field: "map" | "weights" | "noise"): number[] =>
      [...toVector(field, model[field], rows.length)].filter(isGood);
    [this.rows, this.map, this.noise] = [rows.filter(isGood), good("map"), good("noise")];
    this.#scales = scalesOf(this.noise);
    const weights =
      this.rows.length === rows.length
        ? good("weights")
        : this.map.map((part, c) => part / this.#scales[c] ** 2);
    const gain = weights.reduce((sum, weight, c) => sum + weight * this.map[c], 0);
    this.#weights = {
      data: Float64Array.from(weights, (each) => (gain ? each / gain : 0)),
      shape: [1, weights.length],
    };
  }

  /** The excerpt's `rows` are this search's channels. */
  *search(excerpt: Excerpt, stretches: readonly Stretch[]): Work<Sighting[]> {
    const { grid, model } = this;
    const { caller, rows, firstSample, shape } = excerpt;
    const data = allocateUnset("float64", shape[1]);
    yield* mixWork({
      caller,
      input: excerpt,
      rows,
      matrix: this.#weights,
      out: data,
      segments: stretches,
      firstSample,
    });
    const mixed = { caller, data, shape: [1, shape[1]], chNames: ["the blinks' wave"], rows: [0] };
    const sightings: Sighting[] = [];
    for (const stretch of stretches) {
      const first = grid.firstIn(stretch, firstSample);
      const fine = yield* grid.fine(mixed, stretch, firstSample);
      const slow = (yield* smooth(fine, grid.slowTaps)).data;
      const blinks: Blink[] = [];
      for (let at = 1; at < slow.length - 1; at++) {
        const bump = bumpAt(slow, at, model.threshold, grid);
        if (at % 2 ** 16 === 0) yield;
        if (!bump) continue;
        const values = yield* this.#deflections(excerpt, stretch, at, slow.length);
        if (this.#fits(values)) blinks.push({ ...bump, values, size: deflection(slow, at, grid.side) });
      }
      sightings.push({ first, wave: fine.data, blinks });
    }
    return sightings;
  }

  /** Only around a peak are the channels themselves smoothed. */
  *#deflections(excerpt: Excerpt, stretch: Stretch, peak: number, points: number): Work<Float64Array> {
    const { grid } = this;
    const reach = grid.side + (grid.slowTaps.length >> 1);
    const [from, to] = [Math.max(peak - reach, 0), Math.min(peak + reach + 1, points)];
    const first = grid.firstIn(stretch, excerpt.firstSample) + from * grid.step;
    const near = copyOf(excerpt, stretch, first, (to - from) * grid.step, grid.fineTaps.length);
    const places = { first: first - near.start, step: grid.step, count: to - from };
    const fine = yield* smoothAt(near, grid.fineTaps, { start: 0, length: near.shape[1] }, places);
    const { data } = yield* smooth(fine, grid.slowTaps);
    return Float64Array.from(this.rows, (_, c) =>
      deflection(data.subarray(c * places.count, (c + 1) * places.count), peak - from, grid.side),
    );
  }

  #fits(values: Float64Array): boolean {
    let [along, norm, total, expected] = [0, 0, 0, 0];
    for (const [c, scale] of this.#scales.entries()) {
      along += (values[c] * this.map[c]) / scale ** 2;
      norm += (this.map[c] / scale) ** 2;
      total += (values[c] / scale) ** 2;
      expected += (this.noise[c] / scale) ** 2;
    }
    const explained = along ** 2 / norm;
    return along > 0 && explained >= LEAST_FIT * (explained + Math.max(total - explained - expected, 0));
  }
}

/** In float64, the columns from `first` on with a margin, as far as they lie in the stretch. */
function copyOf(
  { data, shape, rows }: Excerpt,
  stretch: Stretch,
  first: number,
  length: number,
  margin: number,
): Matrix & { rows: number[]; start: number } {
  const start = Math.max(first - margin, stretch.start);
  const times = Math.min(first + length + margin, stretch.start + stretch.length) - start;
  const out = allocateUnset("float64", rows.length * times);
  for (const [i, row] of rows.entries())
    out.set(data.subarray(row * shape[1] + start, row * shape[1] + start + times), i * times);
  return { data: out, shape: [rows.length, times], rows: [...rows.keys()], start };
}
