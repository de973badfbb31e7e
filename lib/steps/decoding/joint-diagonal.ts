import { range } from "../../model/channels";
import type { Matrix } from "../../model/types";
import { matrixOf } from "../../native/matrix";
import type { Work } from "../../native/work";

/** MNE-Python's, so that both stop at the same place. */
const MOST_SWEEPS = 15;
const TOLERANCE = 1e-6;

/** Takes `a` times line j off line i, and `b` times line i off line j. A line's entries lie `stride` apart. */
function shear(data: Float64Array, i: number, j: number, [a, b]: number[], n: number, stride: number): void {
  for (let at = 0; at < n * stride; at += stride) {
    const [x, y] = [data[i + at], data[j + at]];
    data[i + at] = x - a * y;
    data[j + at] = y - b * x;
  }
}

/** The filters, as rows, that make positive definite matrices as nearly diagonal as they can all be (Pham 2001). It does so in place. */
export function* diagonalizeJointly(matrices: readonly Matrix[]): Work<Matrix> {
  const [n] = matrices[0].shape;
  const filters = matrixOf(n, n, (i, j) => Number(i === j));
  const meanRatio = (above: number, below: number): number =>
    matrices.reduce((sum, { data }) => sum + data[above] / data[below], 0) / matrices.length;
  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    let gain = 0;
    for (const i of range(n)) {
      for (const j of range(i)) {
        const [ii, jj, ij] = [i * n + i, j * n + j, i * n + j];
        const gradient = [meanRatio(ij, jj), meanRatio(ij, ii)];
        const curvature = [meanRatio(ii, jj), meanRatio(jj, ii)];
        // Newton's step for this pair alone.
        const determinant = Math.max(curvature[0] * curvature[1] - 1, 1e-9);
        const step = [
          (curvature[0] * gradient[1] - gradient[0]) / determinant,
          (curvature[1] * gradient[0] - gradient[1]) / determinant,
        ];
        gain += matrices.length * (gradient[1] * step[0] + gradient[0] * step[1]);
        const damping = 2 / (1 + Math.sqrt(Math.max(1 - 4 * step[0] * step[1], 0)));
        const amounts = step.map((each) => each * damping);
        for (const { data } of [...matrices, filters]) shear(data, i * n, j * n, amounts, n, 1);
        for (const { data } of matrices) shear(data, i, j, amounts, n, n);
      }
      yield;
    }
    if (gain < n * (n - 1) * TOLERANCE) break;
  }
  return filters;
}
