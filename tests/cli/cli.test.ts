import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { preprocess, readBatch, readSafetensors } from "../../lib";
import { buildFif } from "../support/fif-writer";
import { countingRows, tempFile, tempFolder } from "../support/files";

const ROOT = join(import.meta.dirname, "../..");
const SAMPLE = join(ROOT, "examples/sample_raw.fif");
const exg = (...args) =>
  spawnSync(process.execPath, [join(ROOT, "dist/cli.js"), ...args], { encoding: "utf8" });
const newPath = () => join(tempFolder(), "out.safetensors");

describe("exg info", () => {
  it("describes a recording, as text or JSON", () => {
    expect(exg("info", SAMPLE).stdout).toMatch(/8 eeg[\s\S]*250 Hz[\s\S]*16 s[\s\S]*Fp1/);
    expect(JSON.parse(exg("info", SAMPLE, "--json").stdout)).toMatchObject({
      sfreq: 250,
      nChan: 8,
      nTimes: 4000,
    });
  });

  it("escapes text from the file, and warns on standard error", () => {
    const name = "\x1b[2J\u009b";
    const path = tempFile("a.fif", buildFif({ sfreq: 1, channels: [{ name }, { name }], rows: [[1], [2]] }));
    const [plain, json] = [exg("info", path), exg("info", path, "--json")];
    expect((plain.stdout + plain.stderr + json.stdout).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
    expect(plain.stderr).toMatch(/^warning: Repeated/);
    expect(JSON.parse(json.stdout).chNames[0]).toBe(`${name}-0`);
  });
});

describe("exg steps without an output", () => {
  it("lists the steps, describes one, and suggests a name", () => {
    expect(exg("steps").stdout).toMatch(/^bandPower +The power in each band/m);
    expect(exg("steps", "resample").stdout).toMatch(/^ {2}sfreq: number$[\s\S]*method\?: .*"polyphase"/m);
    expect(exg("steps", "bandpower")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("bandPower"),
    });
  });
});

describe("exg preprocess", () => {
  it("writes what preprocess gives for the same options", async () => {
    const output = newPath();
    const flags = "--target-sfreq 128 --l-freq 1 --epoch-dur 4 --data-norm 2 --bads C3,O1 --picks C3,O1,#0";
    const result = exg("preprocess", "--input", SAMPLE, "--output", output, ...flags.split(" "));
    expect(result).toMatchObject({
      status: 0,
      stderr: "",
      stdout: expect.stringContaining("4 epochs of 3 × 512"),
    });
    const options = {
      targetSfreq: 128,
      lFreq: 1,
      epochDur: 4,
      dataNorm: 2,
      bads: ["C3", "O1"],
      picks: ["C3", "O1", 0],
    };
    expect(await readBatch(output)).toEqual(await preprocess(SAMPLE, options));
  });

  it("exits 1 with one line and no output for a bad input", () => {
    const output = newPath();
    const result = exg(
      "preprocess",
      tempFile("cut.fif", readFileSync(SAMPLE).subarray(0, 9000)),
      "-o",
      output,
    );
    expect(result).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(/^error: cut.fif: .*truncated.*\n$/),
    });
    expect(existsSync(output)).toBe(false);
  });

  it("exits 2 for a bad call", () => {
    const copy = tempFile("a.fif", readFileSync(SAMPLE));
    const calls = [[copy], ["-o", newPath()], [copy, "-o", newPath(), "--l-freq", "abc"], [copy, "-o", copy]];
    for (const call of calls) expect(exg("preprocess", ...call)).toMatchObject({ status: 2, stdout: "" });
    expect([exg().status, exg("nonsense").status, exg("--help").status]).toEqual([2, 2, 0]);
  });
});

describe("exg steps", () => {
  const channels = [{ name: "A" }, { name: "B" }, { name: "C" }, { name: "STI", kind: 3 }];
  const messy = buildFif({
    sfreq: 200,
    channels,
    rows: countingRows(4, 3400),
    bads: ["B"],
    skips: { 12: 3 },
  });

  it.each([
    ["a clean recording", readFileSync(SAMPLE)],
    ["one with a gap, a bad and a stimulus channel", messy],
  ])("ends where preprocess does on %s", async (_, bytes) => {
    const output = newPath();
    expect(exg("steps", "--fif", tempFile("a.fif", bytes), "--output", output)).toMatchObject({ status: 0 });
    const { tensors } = await readSafetensors(output);
    const { data, shape } = await preprocess(bytes);
    const numbered = (prefix) => Array.from({ length: shape[0] }, (_, i) => `${prefix}_${i}`);
    const fixed = ["raw", "resample", "hp", "ref", "zscore", "n_epochs", "zscore_mean", "zscore_std"];
    expect(Object.keys(tensors).sort()).toEqual(
      [...fixed, ...numbered("epoch"), ...numbered("final")].sort(),
    );
    const final = numbered("final").flatMap((key) => Array.from(tensors[key].data));
    expect(final).toHaveLength(data.length);
    expect(final.reduce((most, value, i) => Math.max(most, Math.abs(value - data[i])), 0)).toBeLessThan(4e-6);
  });
});
