// The accuracy that the package promises, against MNE-Python in float64 on the same samples.
import { expect } from "vitest";
import type { Samples } from "../../lib/model/types";
import type { Dtype } from "./signals";

/** The largest difference allowed from an expected value, given the σ of the whole expected output. */
export type Tolerance = (expected: number, sigma: number, dtype: Dtype) => number;

export const EXACT: Tolerance = () => 0;
export const TAPS: Tolerance = () => 1e-12;
export const PREPROCESS: Tolerance = () => 4e-6;
export const STEP: Tolerance = (expected, sigma, dtype) =>
  dtype === "float64" ? 1e-9 * sigma : Math.max(4e-5 * sigma, Math.abs(expected) * 2 ** -24);

export function dtypeOf(data: ArrayLike<number>): Dtype {
  return data instanceof Float32Array ? "float32" : "float64";
}

export function sigmaOf(values: ArrayLike<number>): number {
  const all = Array.from(values);
  const mean = all.reduce((sum, v) => sum + v, 0) / all.length;
  return Math.sqrt(all.reduce((sum, v) => sum + (v - mean) ** 2, 0) / all.length);
}

/** Fails at the value that is furthest beyond its tolerance; a NaN is beyond any. */
export function expectClose(
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  tolerance: Tolerance,
  { sigma = sigmaOf(expected), at }: { sigma?: number; at?: ArrayLike<number> } = {},
): void {
  if (!at) expect(actual.length, "length").toBe(expected.length);
  const dtype = dtypeOf(actual);
  let worst = { excess: 0, message: "" };
  for (let k = 0; k < expected.length; k++) {
    const index = at ? at[k] : k;
    const error = Math.abs(actual[index] - expected[k]);
    const allowed = tolerance(expected[k], sigma, dtype);
    const excess = Number.isNaN(error) ? Infinity : error - allowed;
    if (excess > worst.excess) {
      const size = `off by ${error.toExponential(2)}, allowed ${allowed.toExponential(2)}`;
      worst = { excess, message: `value ${index} is ${actual[index]}, expected ${expected[k]}: ${size}` };
    }
  }
  if (worst.message) expect.fail(worst.message);
}

export function expectSameBits(actual: Samples, expected: Samples): void {
  const bytes = (data: Samples): Buffer => Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  expect(bytes(actual).equals(bytes(expected)), "the same bits").toBe(true);
}

/** The call rejects (it does not throw) with this code, and its message matches every pattern. */
export async function expectRejection(
  call: Promise<unknown>,
  code: string,
  ...patterns: RegExp[]
): Promise<void> {
  const error = await call.then(
    () => expect.fail(`expected ${code}, but the call succeeded`),
    (reason) => reason,
  );
  expect(error).toMatchObject({ name: "ExgError", code });
  for (const pattern of patterns) expect(error.message).toMatch(pattern);
}
