// Written from `edf()` by release 0.1.0: by `exg preprocess --config` with a setMontage step, and by `exg steps`.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { openRaw, readSafetensors } from "../../lib";
import { exg, tree } from "../batch/support";
import { expectClose, PREPROCESS, STEP } from "../support/compare";
import { edf, recording } from "./inputs";

const RAW = join(import.meta.dirname, "raw-1.safetensors");
const STEPS = join(import.meta.dirname, "steps-1.safetensors");
const ARRAYS = { F32: Float32Array, I32: Int32Array, U8: Uint8Array };

/** What a file holds, by the safetensors specification alone. */
function contentsOf(path) {
  const bytes = readFileSync(path);
  const start = 8 + bytes.readUInt32LE(0);
  const { __metadata__: metadata, ...entries } = JSON.parse(bytes.toString("utf8", 8, start));
  const tensors = Object.entries(entries).map(([name, { dtype, shape, data_offsets }]) => {
    const own = Uint8Array.from(bytes.subarray(start + data_offsets[0], start + data_offsets[1]));
    return [name, { shape, data: new ARRAYS[dtype](own.buffer) }];
  });
  return { metadata, tensors: Object.fromEntries(tensors) };
}

it("opens the raw layout whole", async () => {
  const read = await (await openRaw(RAW)).read();
  expect(read).toMatchObject({ shape: [3, 800], sfreq: 200, chNames: ["Fp1", "F7", "T3"], warnings: [] });
  expect(read.chTypes).toEqual(["eeg", "eeg", "eeg"]);
  expect([...read.data]).toEqual([...contentsOf(RAW).tensors.data.data]);
  expectClose(Float32Array.from(read.data), recording().data.subarray(0, 2400), STEP);
  expect([...read.chPos.data]).toEqual([...contentsOf(RAW).tensors.chan_pos.data]);
  expect(read.chPos.data).not.toContain(0);
});

it("opens the steps layout whole", async () => {
  expect(await readSafetensors(STEPS)).toMatchObject(contentsOf(STEPS));
});

it("still writes every tensor and metadata key of the steps layout", async () => {
  const root = tree({ "in.edf": edf() });
  const flags = ["--sfreq", "32", "--hp", "2", "--epoch-dur", "2"];
  expect((await exg(root, "steps", "in.edf", ...flags, "-o", "out.safetensors").done).status).toBe(0);
  const [today, released] = [contentsOf(join(root, "out.safetensors")), contentsOf(STEPS)];
  expect(Object.keys(today.metadata)).toEqual(expect.arrayContaining(Object.keys(released.metadata)));
  for (const [name, { shape, data }] of Object.entries(released.tensors)) {
    expect(today.tensors[name], name).toMatchObject({ shape, data: expect.any(data.constructor) });
    // The mean of referenced channels is zero but for rounding, so it has no scale of its own.
    expectClose(today.tensors[name].data, data, name === "zscore_mean" ? PREPROCESS : STEP);
  }
});
