import { join } from "node:path";
import { withFile } from "../../lib/formats/fif/model-file";
import { perform } from "../../lib/native/work";
import { predictProbabilities, readForest } from "../../lib/sleep/lightgbm";
import { root } from "../build/shell";

/** Not through `stageSleep`, whose epochs of 30 s would make the recorded calls large. */
export async function tourSleep(): Promise<void> {
  const data = new Float64Array(67 * 4).map((_, i) => [Number.NaN, 0, -1, 33, 0.7][i % 5]);
  for (const name of ["nan.txt", "zero.txt"]) {
    const forest = await withFile("tour", join(root, "vectors/data/sleep", name), {}, readForest);
    await perform(predictProbabilities(forest, { data, shape: [67, 4] }), {});
  }
}
