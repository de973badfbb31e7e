import { type Matrix, matrixOf, multiply } from "../../core/matrix";
import type { CallOptions } from "../../core/options";

/** Below this sum of the three lengths, Eigen's rounding depends on where in memory the result lies. */
const TINY = 20;

/** a × b, with the same bits in every call. */
export async function product(a: Matrix, b: Matrix, call: CallOptions): Promise<Matrix> {
  const [[rows, depth], [, columns]] = [a.shape, b.shape];
  if (rows + depth + columns >= TINY) return multiply(a, b, call);
  return matrixOf(rows, columns, (i, j) =>
    a.data.subarray(i * depth, (i + 1) * depth).reduce((sum, x, k) => sum + x * b.data[k * columns + j], 0),
  );
}
