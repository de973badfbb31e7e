// Public recordings that are not part of the repository. Tests that need them show as skipped without.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe, it } from "vitest";
import type { Tensor } from "../../lib/model/types";
import { expectClose, STEP } from "./compare";
import { ARRAYS, DTYPES } from "./signals";
import { loadTensors } from "./vectors";

const ROOT = resolve(import.meta.dirname, "../..", process.env.EXG_CORPUS ?? "../shared/corpus");

export const hasCorpus = existsSync(ROOT);
export const describeCorpus = describe.skipIf(!hasCorpus);

export function corpusPath(...parts: string[]): string {
  return join(ROOT, ...parts);
}

/** Checks a step on the `input` and `output` of one of the exg crate's MNE-Python vectors. */
export function itMatchesCorpusVector(name: string, run: (input: Tensor) => Promise<Tensor>): void {
  it.skipIf(!hasCorpus).each(DTYPES)(`matches the corpus vector ${name} (%s)`, async (dtype) => {
    const { tensor } = loadTensors(corpusPath("exg", `${name}.safetensors`));
    const { data, shape } = tensor("input");
    const result = await run({ data: new ARRAYS[dtype](data), shape });
    // The stored output is float32, so it cannot test float64 more closely than that.
    expectClose(result.data, tensor("output").data, (value, sigma) => STEP(value, sigma, "float32"));
  });
}
