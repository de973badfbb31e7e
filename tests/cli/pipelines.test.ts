import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { loadLunaEpochs, openRaw, preprocessLuna, readBatch, readSafetensors, runPipeline } from "../../lib";
import { readJson } from "../../lib/cli/json";
import { expectCoded, tempFile, tempFolder } from "../support/files";

const ROOT = join(import.meta.dirname, "../..");
const SAMPLE = join(ROOT, "examples/sample_raw.fif");
const json = (value) => tempFile("a.json", JSON.stringify(value));

function preprocess(...flags) {
  const path = join(tempFolder(), "out.safetensors");
  const args = [join(ROOT, "dist/cli.js"), "preprocess", SAMPLE, "-o", path, ...flags];
  return { ...spawnSync(process.execPath, args, { encoding: "utf8" }), path };
}

it("writes tables by the extension, and in a batch by --format", () => {
  const folder = tempFolder();
  const config = ["--config", json([{ step: "epoch", duration: 2 }, { step: "bandPower" }])];
  const exg = (...args) =>
    spawnSync(process.execPath, [join(ROOT, "dist/cli.js"), ...args, ...config]).status;
  for (const format of ["parquet", "arrow"]) {
    const [one, many] = [join(folder, `x.${format}`), join(folder, format)];
    expect([
      exg("preprocess", SAMPLE, "-o", one),
      exg("batch", SAMPLE, "-o", many, "--format", format),
    ]).toEqual([0, 0]);
    const name = readdirSync(many).find((each) => each.endsWith(format));
    expect(readFileSync(one, "latin1")).toMatch(/^(PAR1|ARROW1)/);
    expect(readFileSync(join(many, name)).equals(readFileSync(one))).toBe(true);
  }
});

describe("exg preprocess", () => {
  it("writes the LUNA layout for --preset luna", async () => {
    const montage = [{ name: "C3-O1", anode: "C3", cathode: "O1" }];
    const flags = "--preset luna --l-freq 1 --h-freq 40 --freqs none --units V --epoch-dur 2";
    const { path, stderr } = preprocess(...flags.split(" "), "--montage", json(montage));
    expect(stderr).toBe("");
    const options = { lFreq: 1, hFreq: 40, freqs: null, units: "V", epochDur: 2, montage };
    expect(await loadLunaEpochs(path)).toEqual(await preprocessLuna(SAMPLE, options));
  });

  it.each([
    "--preset luna --hp-freq 1",
    "--freqs 50",
    "--config a.json --epoch-dur 2",
    "--config a.json --preset luna",
  ])("exits 2 for %s", (flags) => expect(preprocess(...flags.split(" ")).status).toBe(2));

  it("writes a config's spectrum with its frequencies", async () => {
    const steps = [{ step: "psd", fmax: 40 }];
    const { tensors, metadata } = await readSafetensors(preprocess("--config", json(steps)).path);
    const { data, shape, freqs, chNames } = await runPipeline(SAMPLE, steps);
    expect([tensors.data, tensors.freqs.data, JSON.parse(metadata.chNames)]).toEqual([
      { data, shape },
      freqs,
      chNames,
    ]);
  });

  it("writes a config's epochs as a batch, and its recording in the raw layout", async () => {
    const steps = [{ step: "resample", sfreq: 100 }, { step: "epoch" }];
    const batch = await readBatch(preprocess("--config", json(steps)).path);
    expect(batch.data).toEqual(Float32Array.from((await runPipeline(SAMPLE, steps)).data));
    const raw = await openRaw(preprocess("--config", json([steps[0]])).path);
    const { data, chNames, sfreq } = await runPipeline(SAMPLE, [steps[0]]);
    expect(await raw.read({ dtype: "float32" })).toMatchObject({
      data: Float32Array.from(data),
      chNames,
      sfreq,
    });
  });

  it("names the faulty step, and writes nothing", () => {
    const { status, stderr, path } = preprocess("--config", json([{ step: "filter", hFreq: 200 }]));
    expect([status, existsSync(path)]).toEqual([1, false]);
    expect(stderr).toMatch(/^error: step 1 \(filter\): hFreq/);
  });
});

describe("a JSON file", () => {
  const text = '[\r\n"µ"\r\n]\r\n';
  it.each([
    ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`)],
    ["UTF-16LE with a mark", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["UTF-16BE with a mark", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["UTF-16LE", Buffer.from(text, "utf16le")],
    ["Latin-1", Buffer.from(text, "latin1")],
  ])("may be %s", async (_, bytes) => expect(await readJson(tempFile("a.json", bytes))).toEqual(["µ"]));

  it.each([
    ['[\r\n  {"a": 1},\r\n]', /line 3, column 1: unexpected "]"/],
    ['[{"a": True}]', /line 1, column 8/],
    ['[{"a": null}\n {"b": 2}]', /line 2, column 2/],
    ['[{"a', /ends too early/],
    ["", /ends too early/],
  ])("says where %j goes wrong", (bad, message) =>
    expectCoded(readJson(tempFile("a.json", bad)), "EXG_FORMAT", message),
  );
});
