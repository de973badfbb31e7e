import { nameFinder, range } from "./channels";
import { eigenSymmetric, type Matrix, matrixOf, multiply, transposed } from "./matrix";
import type { CallOptions } from "./options";
import type { Tensor } from "./types";

/** Directions to take out of some channels: [vectors, channels]. */
export interface Projection extends Matrix {
  desc: string;
  chNames: string[];
  /** Whether the file that held it had already applied it. */
  active: boolean;
  /** For a computed one, its share of the variance. */
  explainedVar?: number;
}

/** Every vector of the projections over `chNames`, with zeros for the bad channels and those that it doesn't name. */
export function vectorsOver(
  projections: readonly (Tensor & { chNames: readonly string[] })[],
  chNames: readonly string[],
  bads: readonly string[],
): Float64Array[] {
  const bad = new Set(bads);
  return projections.flatMap(({ data, shape, chNames: own }) => {
    const find = nameFinder(own);
    const columns = chNames.map((name) => (bad.has(name) ? undefined : find(name)));
    return range(shape[0]).map((i) =>
      Float64Array.from(columns, (j) => (j === undefined ? 0 : data[i * shape[1] + j])),
    );
  });
}

/** As in MNE-Python, projection vectors count down to this share of the largest singular value. */
const INDEPENDENT = 1e-2;

/** I - UᵀU, which takes the span of `vectors` out of `size` channels. Undefined if they are all zero. */
export async function projectorOf(
  vectors: readonly Float64Array[],
  size: number,
  call: CallOptions,
): Promise<Matrix | undefined> {
  const lengths = vectors.map((vector) => Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0)));
  const kept = [...vectors.keys()].filter((i) => lengths[i] > 0);
  if (kept.length === 0) return undefined;
  const units = matrixOf(kept.length, size, (i, j) => vectors[kept[i]][j] / lengths[kept[i]]);
  const gram = await eigenSymmetric(await multiply(units, transposed(units), call), call);
  const rank = gram.values.filter((power) => power > INDEPENDENT ** 2 * gram.values[0]).length;
  const mixing = matrixOf(
    rank,
    kept.length,
    (i, j) => gram.vectors.data[i * kept.length + j] / Math.sqrt(gram.values[i]),
  );
  const basis = await multiply(mixing, units, call);
  const { data } = await multiply(transposed(basis), basis, call);
  return matrixOf(size, size, (i, j) => Number(i === j) - data[i * size + j]);
}
