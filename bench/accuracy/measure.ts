import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Dtype } from "exg-native";
import { ensureInput, loadSamples } from "../harness/inputs";
import { runPython } from "../harness/peers";
import { largestDifference, scaleOf } from "../harness/run";
import { CASES, EDF, FIF, SAMPLES } from "./cases";

const STEP_BOUNDS = { float32: 4e-5, float64: 1e-9 };
const DRAWN_SECONDS = 1;

export interface Accuracy {
  version: string;
  /** The error and its bound are shares of σ. */
  rows: { name: string; dtype: Dtype; error: number; bound: number; isMet: boolean }[];
  /** The start of the first channel, from float32 input, in σ. */
  traces: { name: string; sfreq: number; reference: number[]; ours: number[] }[];
}

function references(names: string[]): { version: string; values: Float64Array[] } {
  const folder = mkdtempSync(join(tmpdir(), "exg-accuracy-"));
  try {
    const inputs = [SAMPLES, FIF, EDF].map(ensureInput);
    const version = runPython("accuracy.py", [folder, ...inputs, ...names]).trim();
    const load = (i: number): Float64Array =>
      new Float64Array(Uint8Array.from(readFileSync(join(folder, `${i}.f64`))).buffer);
    return { version, values: names.map((_, i) => load(i)) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function measureAccuracy(): Promise<Accuracy> {
  const { version, values } = references(Object.keys(CASES));
  const float32 = loadSamples(ensureInput(SAMPLES), SAMPLES);
  const inputs = { float32, float64: { ...float32, data: Float64Array.from(float32.data) } };
  const accuracy: Accuracy = { version, rows: [], traces: [] };
  for (const [i, [name, step]] of Object.entries(CASES).entries()) {
    const reference = values[i];
    const [sigma, largest] = [scaleOf(reference, "sigma"), scaleOf(reference, "largest")];
    for (const dtype of step.dtypes ?? (["float32", "float64"] as const)) {
      const { data } = await step.run(inputs[dtype]);
      const error = largestDifference(data, reference) / sigma;
      const bound = step.bound ? step.bound({ sigma, largest }) / sigma : STEP_BOUNDS[dtype];
      accuracy.rows.push({ name, dtype, error, bound, isMet: error <= bound });
      const sfreq = step.drawnAt;
      if (sfreq === undefined || dtype !== "float32") continue;
      const start = (from: ArrayLike<number>): number[] =>
        Array.from({ length: DRAWN_SECONDS * sfreq }, (_, t) => from[t] / sigma);
      accuracy.traces.push({ name, sfreq, reference: start(reference), ours: start(data) });
    }
  }
  return accuracy;
}
