// Multinomial logistic regression with scikit-learn's objective: C times the summed log loss, plus half the squared
// weights. It is minimised by Newton's method, with conjugate gradients for each step.

import { range } from "../../model/channels";
import type { Matrix, Warning } from "../../model/types";
import { matrixOf, multiplyWork, transposed, zeros } from "../../native/matrix";
import type { Work } from "../../native/work";
import { type Labels, membership } from "./labels";
import { type Centred, centredRows, dot, type Linear, rowOf, scoresWork, softmax } from "./linear";

const MOST_STEPS = 200;
const MOST_INNER_STEPS = 500;
/** Of the loss: what the next step would still gain. */
const TOLERANCE = 1e-14;

function added(a: Float64Array, factor: number, b: Float64Array): Float64Array {
  const sum = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) sum[i] = a[i] + factor * b[i];
  return sum;
}

/** A point is each class's weights, and then the intercepts. */
class Objective {
  readonly #weights: number;
  /** [classes, epochs], with ones where an epoch is of a class. */
  readonly #truth: Float64Array;
  /** [epochs, classes], at the last point whose loss was taken. */
  #probabilities: Matrix;

  constructor(
    private readonly x: Centred,
    private readonly labels: Labels,
    private readonly penalty: number,
  ) {
    this.#weights = labels.classes.length * x.shape[1];
    this.#truth = membership(labels, x.shape[0]).data;
    this.#probabilities = zeros(x.shape[0], labels.classes.length);
  }

  split(point: Float64Array): Linear {
    const weights = {
      data: point.subarray(0, this.#weights),
      shape: [this.labels.classes.length, this.x.shape[1]],
    };
    return { weights, intercepts: point.subarray(this.#weights) };
  }

  *#scores(point: Float64Array): Work<Matrix> {
    return { data: yield* scoresWork(this.x, this.split(point)), shape: this.#probabilities.shape };
  }

  /** Takes a slope along each score back to the parameters, and adds the penalty's at `point`. */
  *#pullBack(slopes: Matrix, point: Float64Array): Work<Float64Array> {
    const out = new Float64Array(point.length);
    out.set(added((yield* multiplyWork(transposed(slopes), this.x)).data, this.penalty, point));
    for (let i = 0; i < slopes.data.length; i++) out[this.#weights + (i % slopes.shape[1])] += slopes.data[i];
    return out;
  }

  *loss(point: Float64Array): Work<number> {
    const scores = yield* this.#scores(point);
    const { data } = this.split(point).weights;
    let loss = (this.penalty * dot(data, data)) / 2;
    for (const [k, own] of this.labels.members.entries()) {
      for (const i of own) {
        const right = rowOf(scores, i)[k];
        loss += softmax(rowOf(scores, i)) - right;
      }
      yield;
    }
    this.#probabilities = scores;
    return loss;
  }

  gradient(point: Float64Array): Work<Float64Array> {
    const { data, shape } = this.#probabilities;
    const errors = matrixOf(
      shape[0],
      shape[1],
      (i, k) => data[i * shape[1] + k] - this.#truth[k * shape[0] + i],
    );
    return this.#pullBack(errors, point);
  }

  *hessianTimes(direction: Float64Array): Work<Float64Array> {
    const change = yield* this.#scores(direction);
    for (let i = 0; i < change.shape[0]; i++) {
      const [own, probabilities] = [rowOf(change, i), rowOf(this.#probabilities, i)];
      const mean = dot(own, probabilities);
      for (let k = 0; k < own.length; k++) own[k] = probabilities[k] * (own[k] - mean);
    }
    return yield* this.#pullBack(change, direction);
  }

  /** Roughly the Hessian's diagonal, which evens out the features' units. */
  diagonal(): Float64Array {
    const { data, shape } = this.#probabilities;
    const spread = data.reduce((sum, p) => sum + p * (1 - p), 1e-12) / shape[1];
    const { variance } = this.x;
    return new Float64Array(this.#weights + shape[1]).map((_, i) =>
      i < this.#weights ? spread * variance[i % variance.length] + this.penalty : spread,
    );
  }
}

function* newtonStep(objective: Objective, gradient: Float64Array): Work<Float64Array> {
  const diagonal = objective.diagonal();
  const scaled = (vector: Float64Array): Float64Array => vector.map((value, i) => value / diagonal[i]);
  let step: Float64Array = new Float64Array(gradient.length);
  let residual = added(step, -1, gradient);
  let direction = scaled(residual);
  let size = dot(residual, direction);
  const enough = 1e-3 * size;
  for (let i = 0; i < MOST_INNER_STEPS && size > enough; i++) {
    const bent = yield* objective.hessianTimes(direction);
    const curvature = dot(direction, bent);
    if (!(curvature > 0)) break;
    step = added(step, size / curvature, direction);
    residual = added(residual, -size / curvature, bent);
    const [next, last] = [scaled(residual), size];
    size = dot(residual, next);
    direction = added(next, size / last, direction);
  }
  return step;
}

export function* fitLogistic(
  features: Matrix,
  labels: Labels,
  C: number,
): Work<Linear & { warnings: Warning[] }> {
  const [[count, size], classes] = [features.shape, labels.classes.length];
  const x = yield* centredRows(features, range(count));
  // For two classes scikit-learn penalises one vector, the difference of these two.
  const objective = new Objective(x, labels, (classes === 2 ? 2 : 1) / C);
  let point: Float64Array = new Float64Array(classes * (size + 1));
  let loss = yield* objective.loss(point);
  let isDone = false;
  for (let i = 0; i < MOST_STEPS && !isDone; i++) {
    const gradient = yield* objective.gradient(point);
    const step = yield* newtonStep(objective, gradient);
    const gain = -dot(gradient, step);
    isDone = true;
    for (let length = 1; length * gain > TOLERANCE * Math.max(loss, 1) && isDone; length /= 2) {
      const next = added(point, length, step);
      const own = yield* objective.loss(next);
      if (own < loss - 1e-4 * length * gain) [point, loss, isDone] = [next, own, false];
    }
  }
  const warnings: Warning[] = [];
  const remedy = "Put a standardize step before it.";
  if (C * count * x.variance.reduce((sum, value) => sum + value, 0) < 1e-2) {
    const message = `classify: the features vary so little that the penalty keeps every weight near 0, and every epoch gets the same probabilities. ${remedy}`;
    warnings.push({ code: "FEATURES_TOO_SMALL", message });
  }
  if (!isDone)
    warnings.push({ code: "NOT_CONVERGED", message: `classify: the fit did not settle. ${remedy}` });
  const { weights, intercepts } = objective.split(point);
  return {
    weights,
    intercepts: intercepts.map((value, k) => value - dot(rowOf(weights, k), x.mean)),
    warnings,
  };
}
