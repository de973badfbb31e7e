// Means and sums of products of channels, in float64: what covariances, ICA and regression start from.

import { invalid } from "../model/errors";
import type { CallOptions } from "../model/options";
import { runJob } from "./jobs";
import { type Matrix, zeros } from "./matrix";
import { type Region, whileFinite } from "./non-finite";

export interface Scatter {
  /** How many times were summed over. */
  samples: number;
  means: Float64Array;
  /** The sum of x xᵀ, [rows, rows], where x holds the rows' values at one time. */
  scatter: Matrix;
  /** The sum of |x|⁴. */
  fourth: number;
}

/** Sums over a region's segments in every epoch. With `centre`, x is less the means. Refuses non-finite samples. */
export async function scatterOf(
  region: Region,
  { centre }: { centre: boolean },
  call: CallOptions,
): Promise<Scatter> {
  const { caller, data, shape, rows } = region;
  const [channels, times] = shape.slice(-2);
  const epochs = shape.length > 2 ? shape[0] : 1;
  const segments = region.segments ?? [{ start: 0, length: times }];
  const stretches = new Float64Array(2 * epochs * segments.length);
  let samples = 0;
  for (let epoch = 0, at = 0; epoch < epochs; epoch++) {
    for (const { start, length } of segments) {
      stretches[at++] = epoch * channels * times + start;
      stretches[at++] = length;
      samples += length;
    }
  }
  if (samples === 0) throw invalid(`${caller}: there are no samples to work on.`);
  const means = new Float64Array(rows.length);
  const scatter = zeros(rows.length, rows.length);
  const fourth = new Float64Array(1);
  const results = { means, scatter: scatter.data, fourth };
  const args = { data, times, rows: Int32Array.from(rows), stretches, centre, ...results };
  const size = samples * rows.length * (1 + rows.length / 16);
  await whileFinite(region, call, () => runJob("scatterRows", args, call, size));
  return { samples, means, scatter, fourth: fourth[0] };
}
