// What the linear classifiers share. A class's probability is the softmax of weights · features + intercept.

import { allocateUnset } from "../../model/samples";
import type { Matrix } from "../../model/types";
import { zeros } from "../../native/matrix";
import type { Work } from "../../native/work";

export interface Linear {
  /** [classes, features] */
  weights: Matrix;
  intercepts: Float64Array;
}

export interface Centred extends Matrix {
  mean: Float64Array;
  variance: Float64Array;
}

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function rowOf({ data, shape: [, width] }: Matrix, row: number): Float64Array {
  return data.subarray(row * width, (row + 1) * width);
}

/** Some rows less their mean. That is summed about the first row, so that a constant feature gives exact zeros. */
export function* centredRows(all: Matrix, rows: readonly number[]): Work<Centred> {
  const size = all.shape[1];
  const [mean, variance, origin] = [new Float64Array(size), new Float64Array(size), rowOf(all, rows[0])];
  const out = zeros(rows.length, size);
  for (const row of rows) {
    const own = rowOf(all, row);
    for (let j = 0; j < size; j++) mean[j] += own[j] - origin[j];
    yield;
  }
  for (let j = 0; j < size; j++) mean[j] = origin[j] + mean[j] / rows.length;
  for (const [i, row] of rows.entries()) {
    const [from, to] = [rowOf(all, row), rowOf(out, i)];
    for (let j = 0; j < size; j++) {
      to[j] = from[j] - mean[j];
      variance[j] += to[j] ** 2 / rows.length;
    }
    yield;
  }
  return { ...out, mean, variance };
}

export function* scoresWork(
  { data, shape: [epochs, size] }: Matrix,
  { weights, intercepts }: Linear,
): Work<Float64Array> {
  const out = allocateUnset("float64", epochs * intercepts.length);
  const args = { data, epochs, size, weights: weights.data, intercepts, out };
  yield { name: "scoreEpochs", args, size: (data.length * intercepts.length) / 2 };
  return out;
}

/** Turns an epoch's scores into probabilities, in place. Gives the log of the sum of their exponentials. */
export function softmax(scores: Float64Array): number {
  let [top, sum] = [scores[0], 0];
  for (const score of scores) top = Math.max(top, score);
  for (let k = 0; k < scores.length; k++) {
    scores[k] = Math.exp(scores[k] - top);
    sum += scores[k];
  }
  for (let k = 0; k < scores.length; k++) scores[k] /= sum;
  return top + Math.log(sum);
}
