import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { assessQuality, openRaw } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { buildEdf } from "../support/edf-writer";
import { tempFile } from "../support/files";
import { hash32 } from "../support/signals";

const RATE = 256;
const noise = (t, stream) => (hash32(t, stream) % 2001) / 1000 - 1;
const brain = (c, t) => 30e-6 * noise(t >> 3, 99) + 8e-6 * noise(t, c);

function recording(sample = brain, { seconds = 30, sfreq = RATE, nChan = 10, type = "eeg", ...rest } = {}) {
  const times = seconds * sfreq;
  const data = new Float64Array(nChan * times).map((_, i) => sample(Math.floor(i / times), i % times));
  const chNames = Array.from({ length: nChan }, (_, c) => `E${c}`);
  return { data, shape: [nChan, times], sfreq, chNames, chTypes: chNames.map(() => type), ...rest };
}
const third = (spoil) => recording((c, t) => (c === 3 ? spoil(brain(c, t), t) : brain(c, t)));
const marked = (description, duration) =>
  recording(brain, { annotations: [{ onset: 2, duration, description }] });
const hum = (t) => 1e-4 * Math.sin((2 * Math.PI * 60 * t) / RATE);
const beat = (_, t) => 1e-3 * Math.exp(-((((t % 200) - 100) / 3) ** 2)) + 1e-5 * noise(t, 0);
const ECG = { nChan: 1, type: "ecg" };

describe("assessQuality", () => {
  it.each([
    ["sound EEG", () => recording(), "ok", []],
    ["a beating ECG", () => recording(beat, ECG), "ok", []],
    ["a dead channel", () => third(() => 0), "doubtful", ["FLAT_CHANNELS"]],
    ["a loud channel", () => third((x) => 8 * x), "doubtful", ["NOISY_CHANNELS"]],
    ["a clipped channel", () => third((x) => Math.min(x, 25e-6)), "doubtful", ["CLIPPED_CHANNELS"]],
    ["an unrelated channel", () => third((_, t) => 30e-6 * noise(t, 50)), "doubtful", ["UNRELATED_CHANNELS"]],
    ["a NaN", () => third((x, t) => (t === 9 ? Number.NaN : x)), "doubtful", ["NON_FINITE_CHANNELS"]],
    ["strong mains", () => recording((c, t) => brain(c, t) + hum(t)), "doubtful", ["STRONG_MAINS"]],
    ["a third marked bad", () => marked("BAD_move", 10), "doubtful", ["MUCH_ARTEFACT"]],
    ["mostly a gap", () => marked("BAD_ACQ_SKIP", 20), "unusable", ["MUCH_MISSING"]],
    ["only zeros", () => recording(() => 0), "unusable", ["MOSTLY_BAD_CHANNELS", "FLAT_CHANNELS"]],
    [
      "only NaN",
      () => recording(() => Number.NaN),
      "unusable",
      ["MOSTLY_BAD_CHANNELS", "NON_FINITE_CHANNELS"],
    ],
    ["one second", () => recording(brain, { seconds: 1 }), "unusable", ["TOO_SHORT"]],
    ["EEG at 10 Hz", () => recording(brain, { sfreq: 10 }), "unusable", ["RATE_TOO_LOW"]],
    [
      "an ECG of noise",
      () => recording((c, t) => 1e-4 * noise(t, c), ECG),
      "unusable",
      ["MOSTLY_BAD_CHANNELS", "NO_HEARTBEATS"],
    ],
    [
      "microvolts taken for volts",
      () => recording((c, t) => 1e6 * brain(c, t)),
      "unusable",
      ["IMPLAUSIBLE_AMPLITUDE", "MOSTLY_BAD_CHANNELS", "NOISY_CHANNELS"],
    ],
  ])("judges %s", async (_, make, verdict, codes) => {
    const result = await assessQuality(make());
    expect([result.verdict, result.findings.map(({ code }) => code)]).toEqual([verdict, codes]);
  });

  it("gives a sine its standard deviation, and names the mains", async () => {
    const { channels, lineFreq } = await assessQuality(recording((c, t) => hum(t) + 1e-7 * noise(t, c)));
    expect([channels[0].amplitude * 1e4, lineFreq]).toEqual([expect.closeTo(Math.SQRT1_2, 3), 60]);
  });

  it("refuses an unknown option, and stops when aborted", async () => {
    await expect(assessQuality(recording(), { strict: true })).rejects.toMatchObject({
      code: "EXG_INVALID_ARGUMENT",
    });
    await expect(assessQuality(recording(), { signal: AbortSignal.abort() })).rejects.toMatchObject({
      name: "AbortError",
    });
  });
});

function edf(dead) {
  const signals = ["C3", "C4", "Cz"].map((label, c) => ({
    label,
    samples: Array.from({ length: 20 * RATE }, (_, t) => (c < dead ? 0 : Math.round(1e6 * brain(c, t)))),
  }));
  return buildEdf({ signals, records: 20 });
}
const exg = (...args) =>
  spawnSync(process.execPath, [join(import.meta.dirname, "../../dist/cli.js"), ...args], {
    encoding: "utf8",
  });

it("exg check prints what the library says of a path, bytes or an open file, and exits with 3 if unusable", async () => {
  const path = tempFile("a.edf", edf(1));
  const { status, stdout } = exg("check", path, "--json");
  expect(status).toBe(0);
  for (const input of [path, edf(1), await openRaw(path)])
    expect(await assessQuality(input)).toEqual(JSON.parse(stdout));
  expect(exg("check", tempFile("b.edf", edf(3)))).toMatchObject({
    status: 3,
    stdout: expect.stringMatching(/^unusable/),
  });
});

it("exg batch --check records verdicts, and lists the files worst first, also when it skips them", () => {
  const folder = dirname(tempFile("a&b.edf", edf(0)));
  for (const [name, content] of [
    ["b.edf", edf(1)],
    ["c.edf", edf(2)],
    ["d.edf", "0       "],
  ])
    writeFileSync(join(folder, name), content);
  const out = join(folder, "out");
  for (const summary of ["3 written", "3 up to date"]) {
    expect(exg("batch", folder, "-o", out, "--check").stdout).toContain(summary);
    expect(readFileSync(join(out, "index.html"), "utf8")).toMatch(
      />failed<.*>d\.edf<.*>unusable<.*>c\.edf<.*>doubtful<.*>b\.edf<.*>ok<.*>a&#38;b\.edf</s,
    );
  }
  const lines = readFileSync(join(out, "manifest.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.find(({ input }) => input.endsWith("c.edf")).quality.verdict).toBe("unusable");
});

describeCorpus("real recordings", () => {
  it.each([
    ["wfdb/100.hea", "ok"],
    ["exg/sample1_raw.fif", "ok"],
    ["edf/MB0400FU.EDF", "doubtful"],
    ["edf/SC4001EC-Hypnogram.edf", "unusable"],
  ])("%s is %s", async (file, verdict) => {
    expect((await assessQuality(corpusPath(file))).verdict).toBe(verdict);
  });
});
