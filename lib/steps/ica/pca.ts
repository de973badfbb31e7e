// What comes before the search for independence: scaling by channel type, and the principal components.

import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import type { Warning } from "../../model/types";
import { eigenSymmetric, type Matrix, matrixOf } from "../../native/matrix";
import type { Scatter } from "../../native/scatter";

/** A variance below this share of the largest is rounding. */
const RANK_FLOOR = 1e-12;
/** MNE's limit for a stable mixing matrix. */
const STABLE_FLOOR = 1e-6;
const DEFAULT_SHARE = 0.999999;

export interface Pca {
  /** [components, channels]: from centred channels to components of unit variance. */
  whitener: Matrix;
  /** [channels, components]: and back. */
  colourer: Matrix;
  /** Each component's share of the whole variance. */
  shares: Float64Array;
  warnings: Warning[];
}

/** For each channel, the standard deviation of all samples of its type together. */
function scalesByType({ samples, means, scatter }: Scatter, types: readonly string[]): number[] {
  const scaleOf = (type: string): number => {
    const group = range(types.length).filter((i) => types[i] === type);
    const average = (value: (i: number) => number): number =>
      group.reduce((sum, i) => sum + value(i), 0) / group.length;
    const level = average((i) => means[i]);
    return (
      Math.sqrt(average((i) => scatter.data[i * types.length + i] / samples + (means[i] - level) ** 2)) || 1
    );
  };
  const scales = new Map([...new Set(types)].map((type) => [type, scaleOf(type)]));
  return types.map((type) => scales.get(type) as number);
}

function countComponents(caller: string, shares: Float64Array, wanted: number): number {
  const rank = shares.filter((share) => share > RANK_FLOOR * shares[0]).length;
  if (rank < 2) {
    throw invalid(
      `${caller}: ICA needs two or more channels that are neither flat nor copies; the data have rank ${rank}.`,
    );
  }
  if (wanted > rank) {
    throw invalid(
      `${caller}: nComponents is ${wanted}, but the ${shares.length} channels have rank ${rank}; each flat or ` +
        `interpolated channel, and an average reference, costs one. Pass ${rank} or fewer, or leave it out.`,
    );
  }
  if (wanted > 1) return wanted;
  let count = 0;
  for (let sum = 0; count < rank && sum <= wanted; count++) sum += shares[count];
  if (count > 1) return count;
  throw invalid(
    `${caller}: one component alone holds more than ${wanted} of the variance. ` +
      "High-pass the data and mark bad channels, or pass nComponents as a count.",
  );
}

export async function principalComponents(
  caller: string,
  sums: Scatter,
  types: readonly string[],
  options: CallOptions & { nComponents?: number },
): Promise<Pca> {
  const channels = types.length;
  const scales = scalesByType(sums, types);
  const covariance = matrixOf(
    channels,
    channels,
    (i, j) => sums.scatter.data[i * channels + j] / scales[i] / scales[j] / (sums.samples - 1),
  );
  const { values, vectors } = await eigenSymmetric(covariance, options);
  const total = values.reduce((sum, value) => sum + value, 0) || 1;
  const shares = values.map((value) => value / total);
  const count = countComponents(caller, shares, options.nComponents ?? DEFAULT_SHARE);
  const stable = shares.filter((share) => share > STABLE_FLOOR * shares[0]).length;
  const message = `Only ${stable} of the ${count} components have over a millionth of the largest one's variance, so the rest may be noise.`;
  // Exactly zero for a flat channel, so that it stays flat.
  const weight = (k: number, c: number): number =>
    covariance.data[c * channels + c] > 0 ? vectors.data[k * channels + c] : 0;
  return {
    whitener: matrixOf(count, channels, (k, c) => weight(k, c) / scales[c] / Math.sqrt(values[k])),
    colourer: matrixOf(channels, count, (c, k) => weight(k, c) * scales[c] * Math.sqrt(values[k])),
    shares: shares.slice(0, count),
    warnings: count > stable ? [{ code: "ICA_UNSTABLE", message }] : [],
  };
}
