// Files as each format version wrote them. They must open whole for ever, so never write them again.
import { join } from "node:path";
import { expect, it } from "vitest";
import { loadLunaEpochs, readBatch } from "../../lib";

it.each([
  ["batch-1.safetensors", readBatch],
  ["luna-1.safetensors", loadLunaEpochs],
])("opens %s whole", async (name, read) => {
  expect(await read(join(import.meta.dirname, name))).toEqual({
    data: Float32Array.from({ length: 12 }, (_, i) => i / 4 - 1),
    shape: [2, 2, 3],
    sfreq: 256,
    chNames: ["Fp1", "µ 2"],
    chTypes: ["eeg", "ecg"],
    chPos: { data: Float64Array.of(0.01, 0.02, 0.03, 0, 0, 0), shape: [2, 3] },
    onsets: Float64Array.of(0, 7.5),
    tmin: -0.25,
    warnings: [{ code: "NO_EPOCHS", message: "kept" }],
  });
});
