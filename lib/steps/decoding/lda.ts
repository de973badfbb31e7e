// Linear discriminant analysis, as scikit-learn's with solver "lsqr" and shrinkage "auto": each class's covariance is
// shrunk as by Ledoit and Wolf (2004), in units of the class's own standard deviations.

import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import type { Matrix } from "../../model/types";
import { matrixOf, multiplyWork, transposed, zeros } from "../../native/matrix";
import type { Work } from "../../native/work";
import type { Labels } from "./labels";
import { centredRows, dot, type Linear, rowOf } from "./linear";

/** Keeps the covariance invertible where the rule gives none, as for a single feature. */
const LEAST_SHRINKAGE = 1e-9;

function* scaleColumns(matrix: Matrix, gains: Float64Array, out: Matrix = matrix): Work {
  for (const i of range(matrix.shape[0])) {
    const [from, to] = [rowOf(matrix, i), rowOf(out, i)];
    for (let j = 0; j < gains.length; j++) to[j] = from[j] * gains[j];
    yield;
  }
}

/** x xᵀ or xᵀ x, whichever is smaller. They have the same eigenvalues. */
function smallerGram(x: Matrix): Work<Matrix> {
  return x.shape[0] < x.shape[1] ? multiplyWork(x, transposed(x)) : multiplyWork(transposed(x), x);
}

/** The share of the identity, and the mean variance, of centred rows. */
function* ledoitWolf(x: Matrix): Work<{ amount: number; level: number }> {
  const [count, size] = x.shape;
  let [trace, fourth, squares] = [0, 0, 0];
  for (const i of range(count)) {
    const length = dot(rowOf(x, i), rowOf(x, i));
    trace += length / count;
    fourth += length ** 2 / count;
    yield;
  }
  const gram = yield* smallerGram(x);
  for (const i of range(gram.shape[0])) {
    squares += dot(rowOf(gram, i), rowOf(gram, i)) / count ** 2;
    yield;
  }
  const [noise, spread] = [(fourth - squares) / count, squares - trace ** 2 / size];
  return { amount: Math.max(noise < spread ? noise / spread || 0 : 1, LEAST_SHRINKAGE), level: trace / size };
}

/** Each row of `sides` times the inverse of I + xᵀ x. With more features than epochs, by Woodbury's identity. */
function* solveRidge(x: Matrix, sides: Matrix): Work<Matrix> {
  const gram = yield* smallerGram(x);
  const [size] = gram.shape;
  for (let i = 0; i < size; i++) gram.data[i * size + i] += 1;
  const isWide = size < x.shape[1];
  const solved = isWide ? yield* multiplyWork(sides, transposed(x)) : { ...sides, data: sides.data.slice() };
  yield {
    name: "solvePositive",
    args: { matrix: gram.data, size, sides: solved.data },
    size: size ** 3 / 16,
  };
  if (!isWide) return solved;
  const { data } = yield* multiplyWork(solved, x);
  return { ...sides, data: sides.data.map((value, i) => value - data[i]) };
}

export function* fitLda(features: Matrix, { members }: Labels): Work<Linear> {
  const [count, size] = features.shape;
  if (members.every(({ length }) => length < 3))
    throw invalid('"lda" needs three epochs of some class. Record more, or use the method "logistic".');
  // The pooled covariance is diagonal + xᵀ x.
  const [x, diagonal] = [zeros(count, size), new Float64Array(size)];
  const means: Float64Array[] = [];
  let first = 0;
  for (const rows of members) {
    const own = yield* centredRows(features, rows);
    const isConstant = (variance: number, j: number): boolean =>
      Math.sqrt(variance) <= rows.length * Number.EPSILON * Math.abs(own.mean[j]);
    const scales = own.variance.map((variance, j) => (isConstant(variance, j) ? 1 : Math.sqrt(variance)));
    yield* scaleColumns(
      own,
      scales.map((scale) => 1 / scale),
    );
    const { amount, level } = yield* ledoitWolf(own);
    const part = { data: x.data.subarray(first * size), shape: own.shape };
    yield* scaleColumns(
      own,
      scales.map((scale) => scale * Math.sqrt((1 - amount) / count)),
      part,
    );
    for (let j = 0; j < size; j++) diagonal[j] += (rows.length / count) * amount * level * scales[j] ** 2;
    means.push(own.mean);
    first += rows.length;
  }
  if (!diagonal.every((variance) => variance > 0))
    throw invalid(
      'no feature varies within a class. Check the steps before it, or use the method "logistic".',
    );
  const gains = diagonal.map((variance) => variance ** -0.5);
  // Measured from one class, a feature that is the same in all gets no weight.
  const offsets = matrixOf(means.length, size, (k, j) => (means[k][j] - means[0][j]) * gains[j]);
  yield* scaleColumns(x, gains);
  const weights = yield* solveRidge(x, offsets);
  yield* scaleColumns(weights, gains);
  const intercepts = Float64Array.from(members, ({ length }, k) => {
    const own = rowOf(weights, k);
    return Math.log(length / count) - (dot(own, means[k]) + dot(own, means[0])) / 2;
  });
  return { weights, intercepts };
}
