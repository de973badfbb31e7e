// The global threshold of autoreject (Jas et al. 2017): the one with which the mean of the kept epochs comes nearest to
// the median of others. Every candidate is tried, where autoreject tries about 15, so the two can differ.

import { range } from "../model/channels";
import type { CallOptions } from "../model/options";
import type { FullEpochs } from "../model/recording";
import { runJob } from "../native/jobs";
import { whileFinite } from "../native/non-finite";

export const FOLDS = 5;

/** Consecutive folds, of which the first are the larger ones, as in scikit-learn. */
function foldOf(index: number, count: number): number {
  const size = Math.floor(count / FOLDS);
  const larger = count % FOLDS;
  return Math.max(Math.floor(index / (size + 1)), Math.floor((index - larger) / size));
}

/** The peak-to-peak bound for `rows`, learnt from the epochs `used`, of which there are at least FOLDS. */
export async function learnThreshold(
  caller: string,
  epochs: FullEpochs,
  rows: readonly number[],
  used: readonly number[],
  call: CallOptions,
): Promise<number> {
  const { data, shape } = epochs;
  const layout = { data, channels: shape[1], window: shape[2], rows: Int32Array.from(rows) };
  const out = new Float64Array(2 * shape[0] * rows.length);
  await whileFinite({ caller, ...epochs, rows }, call, () =>
    runJob("epochExtremes", { ...layout, out }, call),
  );
  const spans = used.map((epoch) => {
    let most = 0;
    for (let at = 2 * epoch * rows.length; at < 2 * (epoch + 1) * rows.length; at += 2)
      most = Math.max(most, out[at + 1] - out[at]);
    return most;
  });
  const count = used.length;
  const rising = range(count).sort((a, b) => spans[a] - spans[b]);
  const folds = Int32Array.from(rising, (i) => foldOf(i, count));
  const errors = new Float64Array(FOLDS * count);
  const order = Int32Array.from(rising, (i) => used[i]);
  await runJob("validateThresholds", { ...layout, order, folds, errors }, call);

  let [best, least] = [count - 1, Number.POSITIVE_INFINITY];
  // Each fold needs an epoch of another to make a mean of.
  for (let i = folds.findIndex((fold) => fold !== folds[0]); i < count; i++) {
    if (spans[rising[i]] === spans[rising[i + 1]]) continue;
    let error = 0;
    for (let fold = 0; fold < FOLDS; fold++) error += Math.sqrt(errors[fold * count + i]);
    if (error <= least) [best, least] = [i, error];
  }
  return spans[rising[best]];
}
