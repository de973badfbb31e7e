// The directions in which channels vary. An average reference, ICA or a flat channel leaves fewer than there are channels.

import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import type { Matrix } from "../../model/types";
import { type Eigen, eigenWork, matrixOf, multiplyWork, transposed } from "../../native/matrix";
import type { Work } from "../../native/work";

/** Of the largest variance. The rounding of float32 samples stays below it. */
const LEAST_VARIANCE = 1e-11;
/** A type of channel whose variance is below this share of another's is taken to have another unit. */
const OTHER_UNIT = 1e-6;

export interface Subspace extends Eigen {
  /** How many of the eigenvalues count. */
  rank: number;
  /** What each channel was multiplied by first: 1, unless units differ as those of MEG and EEG do. */
  gains: readonly number[];
}

function unitGains({ data, shape: [n] }: Matrix, types: readonly string[] = []): number[] {
  const levels = new Map<string, number>();
  for (const i of range(n)) levels.set(types[i], Math.max(levels.get(types[i]) ?? 0, data[i * n + i]));
  const loudest = Math.max(...levels.values());
  return range(n).map((i) => {
    const level = levels.get(types[i]) as number;
    return level > 0 && level < OTHER_UNIT * loudest ? Math.sqrt(loudest / level) : 1;
  });
}

export function* subspaceWithGains(covariance: Matrix, gains: readonly number[]): Work<Subspace> {
  const [n] = covariance.shape;
  const eigen = yield* eigenWork(matrixOf(n, n, (i, j) => covariance.data[i * n + j] * gains[i] * gains[j]));
  const rank = eigen.values.filter((value) => value > 0 && value > LEAST_VARIANCE * eigen.values[0]).length;
  return { ...eigen, rank, gains };
}

export function* subspaceOf(covariance: Matrix, types?: readonly string[]): Work<Subspace> {
  const space = yield* subspaceWithGains(covariance, unitGains(covariance, types));
  if (space.rank === 0) throw invalid("every channel is flat. Check the recording, and picks.");
  return space;
}

/** [rank, channels]: the principal components, each times its variance to that power. -0.5 whitens. */
export function components({ values, vectors, rank, gains }: Subspace, power: number): Matrix {
  const n = values.length;
  const scales = values.map((value) => value ** power);
  return matrixOf(rank, n, (i, j) => scales[i] * vectors.data[i * n + j] * gains[j]);
}

/** The covariance of what the filters give. */
export function* filtered(filters: Matrix, covariance: Matrix): Work<Matrix> {
  return yield* multiplyWork(yield* multiplyWork(filters, covariance), transposed(filters));
}

/** The filters with the most and then ever less of `covariance`, among those that `whitener` makes of unit variance. */
export function* strongestFilters(covariance: Matrix, whitener: Matrix): Work<Eigen> {
  const { values, vectors } = yield* eigenWork(yield* filtered(whitener, covariance));
  return { values, vectors: yield* multiplyWork(vectors, whitener) };
}

/** A filter's sign is arbitrary, so its largest weight is made positive. */
export function withPositivePeak(filter: readonly number[]): number[] {
  const peak = filter.reduce((most, weight) => (Math.abs(weight) > Math.abs(most) ? weight : most), 0);
  return filter.map((weight) => (peak < 0 ? -weight : weight));
}
