import { nameFinder, range } from "../model/channels";
import type { Tensor, Warning } from "../model/types";
import { eigenWork, type Matrix, matrixOf, multiplyWork, transposed } from "./matrix";
import type { Work } from "./work";

/** Directions to take out of some channels: [vectors, channels]. */
export interface Projection extends Matrix {
  desc: string;
  chNames: string[];
  /** Whether the file that held it had already applied it. */
  active: boolean;
  /** For a computed one, its share of the variance. */
  explainedVar?: number;
}

const UNAPPLIED = "PROJECTIONS_NOT_APPLIED";
const BEFORE_LIST = "The file holds projectors that were never applied: ";
const AFTER_LIST =
  ". MNE-Python applies them to epochs and source estimates. To do so, call " +
  "applyProj(recording, await readProj(file)), and compute epochs and covariances from its result.";

/** The warning lists the descriptions as JSON, which is how `afterProjecting` knows what is still owed. */
export function unappliedWarnings(descriptions: readonly string[]): Warning[] {
  if (descriptions.length === 0) return [];
  return [
    { code: UNAPPLIED, message: BEFORE_LIST + JSON.stringify([...new Set(descriptions)]) + AFTER_LIST },
  ];
}

function unappliedIn({ code, message }: Warning): string[] {
  if (code !== UNAPPLIED) return [];
  try {
    return Array.from(JSON.parse(message.slice(BEFORE_LIST.length, -AFTER_LIST.length)), String);
  } catch {
    // The caller reworded it.
    return [];
  }
}

/** The warnings once some projections are applied, and whether any of those was one of the file's own. */
export function afterProjecting(
  warnings: readonly Warning[],
  applied: readonly { desc?: string }[],
): { warnings: Warning[]; wereOwed: boolean } {
  const done = new Set(applied.map(({ desc }) => desc));
  return {
    warnings: warnings.flatMap((warning) => {
      const owed = unappliedIn(warning);
      return owed.length > 0 ? unappliedWarnings(owed.filter((desc) => !done.has(desc))) : warning;
    }),
    wereOwed: warnings.flatMap(unappliedIn).some((desc) => done.has(desc)),
  };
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
export function* projectorOf(vectors: readonly Float64Array[], size: number): Work<Matrix | undefined> {
  const lengths = vectors.map((vector) => Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0)));
  const kept = [...vectors.keys()].filter((i) => lengths[i] > 0);
  if (kept.length === 0) return undefined;
  const units = matrixOf(kept.length, size, (i, j) => vectors[kept[i]][j] / lengths[kept[i]]);
  const gram = yield* eigenWork(yield* multiplyWork(units, transposed(units)));
  const rank = gram.values.filter((power) => power > INDEPENDENT ** 2 * gram.values[0]).length;
  const mixing = matrixOf(
    rank,
    kept.length,
    (i, j) => gram.vectors.data[i * kept.length + j] / Math.sqrt(gram.values[i]),
  );
  const basis = yield* multiplyWork(mixing, units);
  const { data } = yield* multiplyWork(transposed(basis), basis);
  return matrixOf(size, size, (i, j) => Number(i === j) - data[i * size + j]);
}
