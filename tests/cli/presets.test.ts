import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { Command } from "commander";
import { expect, it } from "vitest";
import { presetSteps } from "../../lib";
import { addPresetFlags, PRESET_NAMES } from "../../lib/cli/presets";
import { progressLine } from "../../lib/cli/progress";
import { PRESETS } from "../../lib/pipeline/presets";
import { RUNNER_OPTIONS } from "../../lib/pipeline/presets/preset";

const ROOT = join(import.meta.dirname, "../..");
const SAMPLE = join(ROOT, "examples/sample_raw.fif");
const exg = (...args) =>
  spawnSync(process.execPath, [join(ROOT, "dist/cli.js"), ...args], { encoding: "utf8" });

it("has a flag for every option of every preset", () => {
  const command = new Command();
  addPresetFlags(command);
  const flagged = [...command.options.map((option) => option.attributeName()), ...RUNNER_OPTIONS];
  const options = PRESET_NAMES.flatMap((name) => Object.keys(PRESETS[name].schema.shape));
  expect(options.filter((name) => !flagged.includes(name))).toEqual([]);
});

it("lists the presets, and prints one's steps with its flags applied", () => {
  expect(exg("presets").stdout.match(/^\S+/gm)).toEqual(PRESET_NAMES);
  const { stdout } = exg("presets", "luna", "--freqs", "50");
  expect(JSON.parse(stdout)).toEqual(presetSteps("luna", { freqs: 50 }));
});

it("explains without an output, which a run needs", () => {
  const { stdout } = exg("preprocess", SAMPLE, "--explain", "--json", "--target-sfreq", "100");
  expect(JSON.parse(stdout)).toMatchObject({ shape: { 2: 500 }, sfreq: 100, heldWhole: [] });
  expect(exg("preprocess", SAMPLE).status).toBe(2);
});

it.each([
  [0.25, 0.5, 80, "run [######------------------] 25%"],
  [0.25, 10, 80, "run [######------------------] 25%, 30 s left"],
  [0.5, 125, 0, "run [############------------] 50%, 2 min 5 s left"],
  [0.5, 7190, 30, "50%, 2 h 0 min left"],
])("draws %f done after %f s in %i columns", (fraction, seconds, columns, line) =>
  expect(progressLine("run", fraction, seconds, columns)).toBe(line),
);
