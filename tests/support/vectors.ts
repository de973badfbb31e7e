// Reads vectors/data (the layout is in vectors/store.py) and turns each case into tests.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import type { Recording, Tensor } from "../../lib/model/types";
import { dtypeOf, expectClose, STEP, type Tolerance } from "./compare";
import { type Dtype, hash32, makeRecording, type Signal } from "./signals";

const STORED = { F64: Float64Array, F32: Float32Array, I32: Int32Array };

/** Apart from the package's own reader, so that a fault there cannot change what is expected. */
export function loadTensors(path: string) {
  const file = readFileSync(path);
  const start = 8 + Number(file.readBigUInt64LE(0));
  const header = JSON.parse(file.toString("utf8", 8, start));
  const tensor = (name: string) => {
    const { dtype, shape, data_offsets: span } = header[name];
    const bytes = new Uint8Array(file.subarray(start + span[0], start + span[1]));
    return { data: new STORED[dtype as keyof typeof STORED](bytes.buffer), shape: shape as number[] };
  };
  return { tensor, metadata: header.__metadata__ };
}

interface Expected {
  shape: number[];
  sigma: number;
  signedSum: number;
  extras: Record<string, unknown>;
}

interface Case {
  name: string;
  signal: Signal | null;
  options: Record<string, unknown>;
  expected: Record<Dtype, Expected>;
}

interface Checks<Result> {
  tolerance?: Tolerance;
  /** The input's dtype by default. */
  resultDtype?: Dtype;
  /** Checks the fields beside the samples. By default they must equal the stored ones. */
  extras?: (result: Result, extras: Expected["extras"]) => void;
}

/** Errors within tolerance, under random signs, pass 6 times their root sum of squares with odds of 3e-8 (Hoeffding). */
function expectSignedSum({ data }: Tensor, expected: Expected, tolerance: Tolerance): void {
  const dtype = dtypeOf(data);
  let sum = 0;
  let squares = 0;
  for (let i = 0; i < data.length; i++) {
    sum += hash32(i, 2) & 1 ? -data[i] : data[i];
    squares += tolerance(data[i], expected.sigma, dtype) ** 2;
  }
  const error = Math.abs(sum - expected.signedSum);
  expect(error, "the signed sum of all values").toBeLessThanOrEqual(6 * Math.sqrt(squares));
}

/** One test for each case of a topic and each dtype. `rec` is undefined in topics without signals. */
export function itMatchesVectors<Result extends Tensor>(
  topic: string,
  run: (rec: Recording, options: Case["options"]) => Result | Promise<Result>,
  { tolerance = STEP, resultDtype, extras }: Checks<Result> = {},
): void {
  const { tensor, metadata } = loadTensors(
    join(import.meta.dirname, `../../vectors/data/${topic}.safetensors`),
  );
  const cases: Case[] = JSON.parse(metadata.cases).cases;
  for (const [number, { name, signal, options, expected: byDtype }] of cases.entries()) {
    for (const [dtype, expected] of Object.entries(byDtype) as [Dtype, Expected][]) {
      it(`matches the reference: ${name} (${dtype})`, async () => {
        const result = await run((signal && makeRecording(signal, dtype)) as Recording, options);
        expect(result.shape).toEqual(expected.shape);
        expect(result.data.length).toBe(expected.shape.reduce((a, b) => a * b));
        expect(dtypeOf(result.data)).toBe(resultDtype ?? dtype);
        const probes = { sigma: expected.sigma, at: tensor(`${number}.at`).data };
        expectClose(result.data, tensor(`${number}.${dtype}`).data, tolerance, probes);
        expectSignedSum(result, expected, tolerance);
        if (extras) extras(result, expected.extras);
        else
          for (const [key, value] of Object.entries(expected.extras))
            expect(result).toHaveProperty(key, value);
      });
    }
  }
}
