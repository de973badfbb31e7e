import { join } from "node:path";
import { expect, it } from "vitest";
import { readBatch } from "../../lib";
import { manifest, exg as start, tree } from "../batch/support";
import { buildEdf } from "../support/edf-writer";

const exg = (...args) => start(...args).done;
const signals = ["C3", "C4", "Cz", "LOC", "a,b"].map((label, c) => ({
  label,
  samples: Array.from({ length: 2560 }, (_, t) => Math.round(99 * Math.sin(0.1 * (c + 1) * t))),
}));
const folder = () => tree({ "in/a.edf": buildEdf({ signals, records: 10 }) });

it("takes types from repeated flags, for names with commas too", async () => {
  const flags = [
    "--ch-types",
    "a,b=ECG,C3=emg",
    "--ch-types",
    "C4=bio",
    "--no-infer-types",
    "--pauses",
    "ignore",
  ];
  const { stdout } = await exg(folder(), "info", "in/a.edf", "--json", ...flags);
  expect(JSON.parse(stdout).chTypes).toEqual(["emg", "bio", "eeg", "eeg", "ecg"]);
});

it("refuses an unknown type as a bad call", async () => {
  const { stderr } = await exg(folder(), "info", "in/a.edf", "--ch-types", "C3=eye");
  expect(stderr).toContain("Expected NAME=TYPE");
});

it("redoes a batch when the types change, and not for a default that is spelled out", async () => {
  const cwd = folder();
  const batch = async (...flags) => (await exg(cwd, "batch", "in", "-o", "out", ...flags)).stdout;
  expect(await batch()).toMatch(/^1 written/);
  expect(await batch("--pauses", "auto")).toMatch(/1 up to date/);
  expect(await batch("--ch-types", "LOC=eeg")).toMatch(/^1 written/);
  const { output } = manifest(join(cwd, "out")).at(-1);
  expect((await readBatch(output)).chNames).toEqual(["C3", "C4", "Cz", "LOC"]);
});
