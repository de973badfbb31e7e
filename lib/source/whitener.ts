import * as z from "zod/mini";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import { type CallOptions, oneOf } from "../model/options";
import { eigenSymmetric, type Matrix, matrixOf, multiply, zeros } from "../native/matrix";
import { projectorOf } from "../native/projection";
import { perform } from "../native/work";
import type { Shared } from "./sensors";

export const reference = z._default(oneOf("average", "none"), "average");

/** Below this share of the largest eigenvalue, a direction is empty: referenced or projected out, or flat. */
const EMPTY = 1e-10;
/** Gradiometers in T/m are about 100 times magnetometers in T; the rank is judged with that taken out. */
const RANK_SCALE: Readonly<Record<string, number>> = { grad: 0.01 };

/** P C P, where P takes out the projection vectors and, for an average reference, the mean of the EEG. */
async function project(
  covariance: Matrix,
  { chTypes, projections }: Pick<Shared, "chTypes" | "projections">,
  options: { reference: "average" | "none" } & CallOptions,
): Promise<Matrix> {
  const average = Float64Array.from(chTypes, (type) =>
    Number(type === "eeg" && options.reference === "average"),
  );
  const projector = await perform(projectorOf([...projections, average], chTypes.length), {
    signal: options.signal,
  });
  return projector
    ? multiply(await multiply(projector, covariance, options), projector, options)
    : covariance;
}

async function rankOf(
  caller: string,
  block: Matrix,
  types: readonly string[],
  values: Float64Array,
  call: CallOptions,
): Promise<number> {
  const scales = types.map((type) => RANK_SCALE[type] ?? 1);
  const size = types.length;
  const scaled = (): Matrix =>
    matrixOf(size, size, (i, j) => block.data[i * size + j] * scales[i] * scales[j]);
  const spectrum = new Set(scales).size > 1 ? (await eigenSymmetric(scaled(), call)).values : values;
  if (spectrum[size - 1] < -1e-6 * Math.abs(spectrum[0])) {
    throw invalid(
      `${caller}: the covariance has a negative eigenvalue, so it is not one. Compute it again from the data.`,
    );
  }
  // A covariance that was stored in float32 shows its rounding as negative eigenvalues; as much above 0 is noise too.
  const floor = Math.max(EMPTY * spectrum[0], -4 * spectrum[size - 1]);
  return spectrum.filter((value, i) => value > floor && values[i] > 0).length;
}

/**
 * W, [rank, channels], such that W C Wᵀ is the identity. Its rows have no part in the directions that the
 * reference or a projector emptied, so it applies those too. As in MNE, MEG and EEG are whitened apart.
 */
export async function computeWhitener(
  caller: string,
  covariance: Matrix,
  sensors: Pick<Shared, "chTypes" | "projections">,
  options: { reference: "average" | "none"; rank?: number } & CallOptions,
): Promise<Matrix> {
  const { chTypes } = sensors;
  const nChan = chTypes.length;
  const { data } = await project(covariance, sensors, options);
  const kindOf = (i: number): string => (chTypes[i] === "grad" ? "mag" : chTypes[i]);
  const kinds = [...new Set(range(nChan).map(kindOf))];
  if (options.rank !== undefined && kinds.length > 1)
    throw invalid(`${caller}: rank is for channels of one kind. Leave it out.`);
  const parts: { picks: number[]; vector: Float64Array }[] = [];
  for (const kind of kinds) {
    const picks = range(nChan).filter((i) => kindOf(i) === kind);
    const block = matrixOf(picks.length, picks.length, (i, j) => data[picks[i] * nChan + picks[j]]);
    const { values, vectors } = await eigenSymmetric(block, options);
    const found = await rankOf(
      caller,
      block,
      picks.map((i) => chTypes[i]),
      values,
      options,
    );
    const rank = options.rank ?? found;
    if (rank > found)
      throw invalid(`${caller}: rank is ${rank}, but the covariance has rank ${found}. Pass at most that.`);
    for (let k = 0; k < rank; k++) {
      const vector = vectors.data.subarray(k * picks.length, (k + 1) * picks.length);
      parts.push({ picks, vector: vector.map((value) => value / Math.sqrt(values[k])) });
    }
  }
  if (parts.length === 0)
    throw invalid(
      `${caller}: the covariance is zero after referencing. It needs two channels or more that vary.`,
    );
  const whitener = zeros(parts.length, nChan);
  parts.forEach(({ picks, vector }, k) => {
    for (let i = 0; i < picks.length; i++) whitener.data[k * nChan + picks[i]] = vector[i];
  });
  return whitener;
}
