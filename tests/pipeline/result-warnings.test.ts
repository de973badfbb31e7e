import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, afterEach, describe, expect, it } from "vitest";
import {
  openRaw,
  preprocess,
  preprocessLuna,
  preprocessToFile,
  readBatch,
  resample,
  runPipeline,
  setReference,
  zscore,
} from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { isResultWarning } from "../../lib/model/result-warnings";
import { makeReport } from "../../lib/report/page";

/** Noise of 10 µV, which `change(value, channel, seconds)` alters. */
function eeg(nChan, change = (x, _c, _t) => x, { sfreq = 256, seconds = 40, seed = 1 } = {}) {
  const times = sfreq * seconds;
  let state = seed;
  const data = new Float64Array(nChan * times).map((_, i) => {
    state = (state * 48271) % 2147483647;
    return change(35e-6 * (state / 2147483647 - 0.5), Math.floor(i / times), (i % times) / sfreq);
  });
  return { data, shape: [nChan, times], sfreq, chNames: Array.from({ length: nChan }, (_, c) => `ch${c}`) };
}
const doubts = ({ warnings }) => warnings.filter(isResultWarning).map(({ code }) => code);
const loud = (x, c) => (c === 1 ? 1000 * x : x);
const MIXERS = { preprocess, setReference, zscore };

describe.each(Object.entries(MIXERS))("DOMINANT_CHANNEL from %s", (_name, run) => {
  it("names a channel a thousand times the rest, and no other, however many there are", async () => {
    const names = fc.asyncProperty(
      fc.integer({ min: 2, max: 24 }),
      fc.integer({ min: 1, max: 1e6 }),
      async (n, seed) => {
        const { warnings } = await run(eeg(n, loud, { seed, seconds: 10 }));
        expect(warnings).toEqual([
          { code: "DOMINANT_CHANNEL", message: expect.stringMatching(/^"ch1" holds/) },
        ]);
      },
    );
    await fc.assert(names, {
      seed: 1,
      numRuns: 8,
      examples: [
        [3, 1],
        [4, 1],
      ],
    });
  });

  it.each([
    ["two loud channels", (x, c) => (c < 2 ? 1000 * x : x)],
    ["one loud second", (x, c, t) => (t > 17 && t < 18 ? loud(x, c) : x)],
    ["mains hum", (x, c, t) => (c === 1 ? 0.014 * Math.sin(120 * Math.PI * t) : x)],
    ["a slow marker of 12 V", (x, c, t) => (c === 1 ? 12 * (Math.floor(t / 4) % 2) : x)],
  ])("warns of %s", async (_what, change) => {
    expect(doubts(await run(eeg(8, change)))).toEqual(["DOMINANT_CHANNEL"]);
  });

  it.each([
    ["blinks", (x, c, t) => x + (c < 2 ? 600e-6 * Math.exp(-((((t % 2) - 1) / 0.1) ** 2)) : 0)],
    ["a noisy electrode", (x, c) => (c === 1 ? 25 * x : x)],
    ["flat channels", (x, c) => (c < 5 ? 0 : x)],
    ["nearly flat channels", (x, c) => (c < 5 ? x / 1000 : x)],
  ])("is silent on %s", async (_what, change) => {
    expect(doubts(await run(eeg(8, change)))).toEqual([]);
  });
});

describe("DOMINANT_CHANNEL", () => {
  it("ignores offsets and drift that the high-pass removes", async () => {
    const drifting = eeg(8, (x, c, t) => (c === 1 ? x + 0.3 + 5e-4 * t + 5e-3 * Math.sin(0.1 * t) : x));
    expect(doubts(await preprocess(drifting))).toEqual([]);
    expect(doubts(await preprocess(drifting, { hpFreq: null }))).toEqual(["DOMINANT_CHANNEL"]);
  });

  it("goes away with each remedy that it names", async () => {
    const recording = eeg(8, loud);
    expect(doubts(await preprocess(recording, { badChannels: ["ch1"] }))).toEqual([]);
    expect(doubts(await setReference({ ...recording, bads: ["ch1"] }))).toEqual([]);
    expect(doubts(await zscore(recording, { scope: "channel" }))).toEqual([]);
  });

  it("reaches the end of a pipeline, and leaves the input's warnings alone", async () => {
    const recording = { ...eeg(8, loud), warnings: [] };
    const result = await runPipeline(recording, [
      { step: "setReference" },
      { step: "epoch", duration: 2 },
      { step: "psd" },
    ]);
    expect(doubts(result)).toEqual(["DOMINANT_CHANNEL"]);
    expect(recording.warnings).toEqual([]);
  });
});

describe("ZERO_RESULT", () => {
  const wave = (_x, _c, t) => 1e-5 * Math.sin(60 * t);
  const electrodes = { montage: [{ name: "C3-C4", anode: "C3", cathode: "C4" }] };
  it.each([
    ["its own average", () => preprocess(eeg(1))],
    ["its own average", () => setReference(eeg(1))],
    ["its own reference", () => setReference(eeg(1), "ch0")],
    ["the same signal", () => preprocess(eeg(3, wave))],
    ["the same signal", () => setReference(eeg(3, wave))],
    ["constant", () => preprocess(eeg(3, (_x, c) => c * 1e-3))],
    ["constant", () => zscore(eeg(3, () => 0))],
    ["constant", () => preprocessLuna({ ...eeg(2, wave), chNames: ["C3", "C4"] }, electrodes)],
    ["marked as bad", () => preprocess(eeg(2), { badChannels: ["ch0", "ch1"] })],
  ])("gives the cause: %s (%#)", async (cause, run) => {
    const { warnings } = await run();
    expect(warnings).toEqual([{ code: "ZERO_RESULT", message: expect.stringContaining(cause) }]);
  });

  it("is silent if a single sample differs", async () => {
    const impulse = eeg(3, (_x, c, t) => (c === 2 && t === 33 ? 1e-5 : 0));
    for (const run of Object.values(MIXERS)) expect(doubts(await run(impulse))).toEqual([]);
  });
});

describe("RATE_TOO_LOW", () => {
  const at = (sfreq) => eeg(4, undefined, { sfreq });
  it.each([1, 10, 50])("warns of EEG at %d Hz", async (sfreq) => {
    expect(doubts(await preprocess(at(sfreq)))).toEqual(["RATE_TOO_LOW"]);
    expect(doubts(await resample(at(sfreq), 256))).toEqual(["RATE_TOO_LOW"]);
  });

  it.each([64, 100, 128, 250])("is silent on EEG at %d Hz", async (sfreq) => {
    expect(doubts(await preprocess(at(sfreq)))).toEqual([]);
  });

  it("is silent on a slow sensor", async () => {
    expect(doubts(await resample({ ...at(10), chTypes: Array(4).fill("resp") }, 256))).toEqual([]);
  });

  it("warns of a filter's band that only resampling made room for", async () => {
    const upTo = (hFreq) =>
      runPipeline(at(100), [
        { step: "resample", sfreq: 256 },
        { step: "filter", lFreq: 1, hFreq },
      ]);
    expect(doubts(await upTo(70))).toEqual(["RATE_TOO_LOW"]);
    expect(doubts(await upTo(40))).toEqual([]);
  });
});

describe("doubts about a file", () => {
  const folder = mkdtempSync(join(tmpdir(), "exg-doubts-"));
  const [input, output] = [join(folder, "in.csv"), join(folder, "out.safetensors")];
  const usual = { ...tuning };
  afterEach(() => Object.assign(tuning, usual));
  afterAll(() => rmSync(folder, { recursive: true }));

  function open({ data, shape: [, times], chNames, sfreq }) {
    const rows = Array.from({ length: times }, (_, t) =>
      chNames.map((_, c) => data[c * times + t].toFixed(9)),
    );
    writeFileSync(input, [chNames, ...rows].join("\n"));
    return openRaw(input, { sfreq, unit: "V" });
  }

  it.each([
    ["DOMINANT_CHANNEL", 256, 4],
    ["DOMINANT_CHANNEL", 200, 4],
    ["ZERO_RESULT", 256, 1],
    ["RATE_TOO_LOW", 2, 4],
  ])("%s at %d Hz is the same in parts, and stays in the written file", async (code, sfreq, nChan) => {
    const raw = await open(eeg(nChan, code === "DOMINANT_CHANNEL" ? loud : undefined, { sfreq }));
    const whole = await preprocess(raw);
    expect(doubts(whole)).toEqual([code]);
    Object.assign(tuning, { heldBytes: 0, tileBytes: 4 * 4000, blockBytes: 8 * 4000 });
    expect((await preprocessToFile(raw, output)).warnings).toEqual(whole.warnings);
    expect((await readBatch(output)).warnings).toEqual(whole.warnings);
    expect(readdirSync(folder).sort()).toEqual(["in.csv", "out.safetensors"]);
  });

  it("come first in the report", async () => {
    const { page, headline } = await makeReport(await open(eeg(4, loud)), { title: "loud" });
    expect(headline).toBe("The result of the default pipeline is doubtful");
    expect(page.match(/<li>(.*?)<\/li>/)[1]).toMatch(/ch1.*\[DOMINANT_CHANNEL\]$/);
  });
});
