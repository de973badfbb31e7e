// The frozen files were checked with Python's safetensors and NumPy.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { encodeEpochs, readBatch } from "../../lib";
import { sidecarOf } from "../../lib/formats/epochs/layouts";

const frozen = (name) => readFileSync(join(__dirname, name));

it("opens a stacked file whole", async () => {
  expect(await readBatch(frozen("stacked-1.safetensors"))).toEqual({
    data: new Float32Array(12).map((_, i) => i / 4),
    shape: [2, 2, 3],
    sfreq: 100,
    tmin: -0.01,
    onsets: Float64Array.of(0.5, 7.25),
    chNames: ["C3", "Öz"],
    chTypes: ["eeg", "eog"],
    chPos: { data: Float64Array.of(0.1, 0.2, 0.3, 0, 0, 0), shape: [2, 3] },
    bads: ["C3"],
    warnings: [{ code: "NON_FINITE", message: "A sample." }],
  });
});

it("writes the NumPy array and its JSON as before", async () => {
  const epochs = await readBatch(frozen("stacked-1.safetensors"));
  expect(frozen("epochs-1.npy").equals(await encodeEpochs(epochs, { layout: "npy" }))).toBe(true);
  expect(JSON.parse(sidecarOf(epochs))).toMatchObject(JSON.parse(frozen("epochs-1.npy.json")));
});
