// The affine-invariant geometry of covariance matrices: their mean, and their tangent vectors there (Barachant et al. 2012).

import { epochSize } from "../../engine/batches";
import { toMatrix, toRows } from "../../engine/models";
import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import type { Features, FeaturesHeader } from "../../model/features";
import { allocateUnset } from "../../model/samples";
import { show } from "../../model/text";
import type { Matrix } from "../../model/types";
import { matrixOf, multiplyWork, transposed, zeros } from "../../native/matrix";
import { checkAllFinite } from "../../native/non-finite";
import { performNow, type Work } from "../../native/work";
import { components, type Subspace, subspaceOf, subspaceWithGains } from "./subspace";

/** Matrices as [epochs, n, n], with the onsets that an error names. */
export type Covariances = Pick<Features, "data" | "shape" | "onsets">;

/** A point of reference, as it is stored. */
export interface Reference {
  /** The inverse square root of a mean, within the directions in which the channels vary. */
  whitener: number[][];
  /** The other directions, as orthonormal rows. They count as if every matrix had its mean there. */
  unused: number[][];
}

const REMEDY =
  'Use the estimator "oas" where epochs are short or a channel drops out, and drop wholly flat epochs with rejectEpochs.';

/** The n of features that are [epochs, n, n]. */
export function matrixSize({ dims, shape }: FeaturesHeader): number {
  if (dims[0] === "epoch" && shape.length === 3 && shape[1] === shape[2] && shape[1] > 0) return shape[1];
  throw invalid(
    `it takes a covariance matrix for each epoch; got the axes ${show(dims)} with the shape ${show(shape)}. Put covariances or xdawnCovariances before it.`,
  );
}

function checkFinite(caller: string, all: Covariances): void {
  checkAllFinite(caller, "the features", { data: all.data, shape: [all.shape[0], epochSize(all)] });
}

function checkSound(caller: string, all: Covariances, faulty: Uint8Array): void {
  const first = faulty.indexOf(1);
  if (first < 0) return;
  checkFinite(caller, all);
  throw invalid(
    `the matrix of the epoch at ${all.onsets?.[first]} s lacks rank that the others have, or is no covariance. ${REMEDY}`,
  );
}

/** The symmetric matrix with the same eigenvectors, and eigenvalues to that power. It takes the channels as they come. */
function* power(space: Subspace, exponent: number): Work<Matrix> {
  const axes = components({ ...space, gains: space.gains.map(() => 1) }, 0);
  return yield* multiplyWork(transposed(axes), components(space, exponent));
}

function unusedBy({ vectors, rank }: Subspace): number[][] {
  return toRows(vectors).slice(rank);
}

function* projector(rows: number[][], n: number): Work<Matrix> {
  if (rows.length === 0) return zeros(n, n);
  const basis = toMatrix("unused", rows, rows.length, n);
  return yield* multiplyWork(transposed(basis), basis);
}

function* arithmeticMean(caller: string, all: Covariances): Work<Matrix> {
  const [count, n] = all.shape;
  const weights = matrixOf(1, count, () => 1 / count);
  const { data } = yield* multiplyWork(weights, { data: all.data, shape: [count, n * n] });
  if (!data.every(Number.isFinite)) checkFinite(caller, all);
  return { data, shape: [n, n] };
}

/** The directions in which any of the matrices varies. */
export function* commonSubspace(caller: string, all: Covariances, types?: readonly string[]): Work<Subspace> {
  if (all.shape[0] === 0) throw invalid("there are no epochs to learn from.");
  return yield* subspaceOf(yield* arithmeticMean(caller, all), types);
}

/** The Riemannian mean of matrices that fill the subspace `common`. The search begins at `from`. */
export function* referenceOf(
  caller: string,
  all: Covariances,
  common: Subspace,
  from?: Subspace,
): Work<Reference> {
  const [count, size] = all.shape;
  const { gains, rank } = common;
  const start = from ?? (yield* subspaceWithGains(yield* arithmeticMean(caller, all), gains));
  if (start.rank < rank) throw invalid(`one class's matrices lack rank that the others have. ${REMEDY}`);
  const unused = unusedBy(common);
  const [faulty, mean] = [new Uint8Array(count), zeros(size, size)];
  const unit = gains.map(() => 1);
  const args = {
    matrices: all.data,
    size,
    whitener: (yield* power({ ...start, rank }, -0.5)).data,
    root: (yield* power({ ...start, rank, gains: unit }, 0.5)).data,
    fill: (yield* projector(unused, size)).data,
    faulty,
    out: mean.data,
  };
  yield { name: "riemannMean", args, size: 5 * count * size ** 3 };
  checkSound(caller, all, faulty);
  // The mean has the gains in it already.
  const space = yield* subspaceWithGains(mean, unit);
  if (!(space.values[rank - 1] > 0)) throw invalid(`the matrices are too near to lacking rank. ${REMEDY}`);
  return { whitener: toRows(yield* power({ ...space, rank, gains }, -0.5)), unused };
}

/** Gives the tangent vectors at a reference, as [epochs, n (n + 1) / 2]. A vector's length is the distance from it. */
export function tangentMap(
  caller: string,
  reference: Reference,
  size: number,
): (batch: Covariances) => Work<Float64Array> {
  const whitener = toMatrix("whitener", reference.whitener, size, size).data;
  const fill = performNow(projector(reference.unused, size)).data;
  // A flat channel gets exact zeros, or a classifier would scale up their rounding and learn from it.
  const isFlat = range(size).map((i) => fill[i * size + i] > 1 - 1e-9);
  const weightOf = (i: number, j: number): number => (isFlat[i] || isFlat[j] ? 0 : i === j ? 1 : Math.SQRT2);
  const weights = Float64Array.from(upperTriangle(size, weightOf));
  return function* (batch): Work<Float64Array> {
    const [count] = batch.shape;
    const [faulty, out] = [new Uint8Array(count), allocateUnset("float64", count * weights.length)];
    const args = { matrices: batch.data, size, whitener, fill, weights, faulty, out };
    yield { name: "tangentVectors", args, size: count * size ** 3 };
    checkSound(caller, batch, faulty);
    return out;
  };
}

export function upperTriangle<T>(size: number, entry: (row: number, column: number) => T): T[] {
  return range(size).flatMap((i) => range(size - i).map((j) => entry(i, i + j)));
}
