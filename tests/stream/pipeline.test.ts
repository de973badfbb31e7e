// A stream of a pipeline against the same steps offline.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createLunaStream, createStream, presetSteps, runPipeline } from "../../lib";
import { expectSameBits } from "../support/compare";
import { uniform } from "../support/signals";
import { anyCut, chunkOf, chunksOf, expectRefusal, feed, recordingOf } from "./feed";

const chNames = ["Fp1", "F7", "T3", "T5", "O1", "Fp2", "F8", "T4", "EOG", "STI"];
const chTypes = chNames.map((name) => ({ EOG: "eog", STI: "stim" })[name] ?? "eeg");
const channels = { chNames, chTypes, bads: ["T4"], sfreq: 200 };
const code = (i) => (uniform(Math.floor(i / 3), 99) > 0.5 ? 1 + (Math.floor(i / 2) % 3) : 0);
const recording = (times) => ({
  ...recordingOf(10, times, 200, (c, i) => (c === 9 ? code(i) : 1e-4 * uniform(i, c) + 1e-5 * c)),
  ...channels,
});
const polyphase = (sfreq, more) => ({
  step: "resample",
  sfreq,
  method: "polyphase",
  exactRatio: true,
  ...more,
});

const CONTINUOUS = [
  { step: "filter", lFreq: 2, hFreq: 12 },
  { step: "filter", hFreq: 10, pad: "edge", picks: ["F7", "O1"] },
  { step: "filter", hFreq: 10, pad: "constant" },
  { step: "filter", lFreq: 4, phase: "minimum" },
  { step: "filter", hFreq: 9, phase: "zero-double" },
  { step: "filter", lFreq: 1, method: "iir", phase: "forward" },
  { step: "notchFilter", freqs: 8, transBandwidth: 4 },
  { step: "applyFir", taps: [0.5, 0.2, -0.1] },
  { step: "setReference" },
  { step: "setReference", reference: ["T3", "T5"] },
  { step: "scale", factor: -3 },
  { step: "zeroChannels", picks: ["Fp2"] },
  { step: "dropChannels", picks: ["F8"] },
  { step: "setMontage", montage: "10-20", onMissing: "ignore" },
  { step: "clip", min: -4e-5, max: 6e-5 },
  { step: "crop", tmin: 0.25 },
  polyphase(128),
  polyphase(256, { pad: "edge" }),
  polyphase(150, { pad: "constant" }),
  { step: "decimate", factor: 2, ftype: "fir" },
  { step: "decimate", factor: 2, zeroPhase: false },
];
const ON_EPOCHS = [
  { step: "baselineCorrect" },
  { step: "scale", factor: 2 },
  { step: "clip", max: 5e-5 },
  { step: "rejectEpochs", reject: { eog: 1.9e-4 } },
];
const LAST = [
  { step: "psd" },
  { step: "psd", method: "welch" },
  { step: "bandPower", bands: { low: [2, 12] }, relative: true },
];

async function expectAsOffline(steps, rec, cut) {
  const expected = await runPipeline(rec, steps);
  const result = feed(createStream(steps, channels), rec, cut);
  expect(result.shape).toEqual(expected.shape);
  const width = expected.shape.at(-1);
  // Codes dwarf volts, so each channel is judged by its own size.
  let worst = 0;
  for (let at = 0; at < expected.data.length; at += width) {
    const row = expected.data.subarray(at, at + width);
    const size = row.reduce((most, value) => Math.max(most, Math.abs(value)), expected.freqs ? 1e-20 : 1e-6);
    for (const [i, value] of row.entries())
      worst = Math.max(worst, Math.abs(result.data[at + i] - value) / size);
  }
  expect(worst).toBeLessThan(1e-8);
  for (const [i, onset] of (expected.onsets ?? []).entries()) expect(result.onsets[i]).toBeCloseTo(onset, 9);
  const first = createStream(steps, channels).process(chunkOf(rec, 0, 1));
  for (const field of ["chNames", "chTypes", "chPos", "bads", "sfreq", "freqs", "bands"])
    expect(first[field], field).toEqual(expected[field]);
  expectSameBits(result.data, feed(createStream(steps, channels), rec).data);
}

describe("createStream", () => {
  it.each(CONTINUOUS)("equals %j offline, however short the stream", async (step) => {
    for (const times of [60, 233, 1001])
      await expectAsOffline([step], recording(times), { sizes: [1, 0, 7, 130] });
  });

  it("equals seeded random pipelines offline, for any chunking", async () => {
    const tail = fc.tuple(
      fc.constantFrom({ step: "epoch", duration: 1 }, { step: "epoch", duration: 1.5, overlap: 0.4 }),
      fc.shuffledSubarray(ON_EPOCHS),
      fc.subarray(LAST, { maxLength: 1 }),
    );
    const property = fc.asyncProperty(
      fc.shuffledSubarray(CONTINUOUS, { minLength: 1, maxLength: 5 }),
      fc.option(tail, { freq: 3 }),
      fc.integer({ min: 900, max: 1500 }),
      anyCut,
      (steps, rest, times, cut) => expectAsOffline([...steps, ...(rest ?? []).flat()], recording(times), cut),
    );
    await fc.assert(property, { seed: 15, numRuns: 60, endOnFailure: true });
  });

  it("scales counts to volts, but not trigger codes", () => {
    const stream = createStream([{ step: "pickChannels", picks: ["F7", "STI"] }], {
      ...channels,
      inputScale: 0.5,
    });
    const { data } = stream.process({ data: new Int16Array(10).fill(6), shape: [1, 10], sfreq: 200 });
    expect(data).toEqual(Float64Array.of(3, 6));
  });

  it("says which of a chunk's epochs were left out, and writes the rest into out", () => {
    const rec = { ...recordingOf(1, 30, 10, (_, i) => (i === 15 ? 9 : i % 2)), chNames: ["Cz"] };
    const steps = [{ step: "epoch" }, { step: "rejectEpochs", reject: { eeg: 5 } }];
    const out = new Float32Array(30);
    const result = createStream(steps, { chNames: ["Cz"], sfreq: 10, dtype: "float32" }).process(
      chunkOf(rec),
      { out },
    );
    expect(result).toMatchObject({
      shape: [2, 1, 10],
      onsets: Float64Array.of(0, 2),
      dropLog: [[], ["Cz"], []],
    });
    expect(result.data.buffer).toBe(out.buffer);
  });

  it("warns of triggers that the new rate has no room for", () => {
    const result = createStream([polyphase(20)], channels).process(chunkOf(recording(1000)));
    expect(result.warnings.map(({ code }) => code)).toContain("TRIGGERS_LOST");
  });

  it("asks for exactRatio only where the length makes a difference", () => {
    const codes = (step) =>
      createStream([step], channels)
        .process(chunkOf(recording(1)))
        .warnings.map(({ code }) => code);
    expect(codes(polyphase(128, { exactRatio: false }))).toContain("STREAM_RESAMPLING");
    expect(codes(polyphase(400, { exactRatio: false }))).not.toContain("STREAM_RESAMPLING");
    expect(codes(polyphase(128))).not.toContain("STREAM_RESAMPLING");
  });

  it.each([
    [{ step: "zscore" }, /normalize/],
    [{ step: "filter", lFreq: 1, method: "iir" }, /"forward"/],
    [{ step: "decimate", factor: 2 }, /"fir"/],
    [{ step: "resample", sfreq: 100 }, /"polyphase"/],
    [{ step: "ica" }, /./],
    [{ step: "psd" }, /epoch step/],
  ])("refuses %j when it is made, by name and place", (step, remedy) => {
    const make = () => createStream([{ step: "scale", factor: 2 }, step], channels);
    expectRefusal(make, undefined, new RegExp(`^step 2 \\(${step.step}\\): .*can't run on a stream`));
    expectRefusal(make, undefined, remedy);
  });

  it("refuses a chunk of another rate or width", () => {
    const stream = createStream([{ step: "setReference" }], channels);
    expectRefusal(
      () => stream.process({ ...chunkOf(recording(5)), sfreq: 100 }),
      undefined,
      /made for 200 Hz/,
    );
    expectRefusal(
      () => stream.process({ ...chunkOf(recording(5)), layout: "planar" }),
      undefined,
      /10 entries/,
    );
  });
});

describe("a preset's stream", () => {
  const names = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 A1 A2 FZ CZ PZ".split(" ");
  const rec = { ...recordingOf(21, 2600, 250, (c, i) => 1e-4 * uniform(i, c)), chNames: names };
  const options = { chNames: names, sfreq: 250 };

  it("takes the polyphase resampler by name, and says so", () => {
    const result = feed(createStream("luna", options), rec, { sizes: [333] });
    expectSameBits(result.data, feed(createLunaStream(options), rec).data);
    expect(result.shape).toEqual([2, 22, 1280]);
    expect(result.warnings.map(({ code }) => code)).toEqual(["STREAM_RESAMPLING"]);
    expectRefusal(() => createStream(presetSteps("luna"), options), undefined, /"polyphase"/);
    expectRefusal(() => createStream("default", options), undefined, /^preset default: zscore/);
  });

  it("starts afresh at a new rate with its clock going on, if LUNA's was given no rate", () => {
    const stream = createLunaStream({ chNames: names, bandpassLow: null, notchFreq: null, epochDur: 1 });
    for (const chunk of chunksOf(rec, { sizes: [1300] })) stream.process(chunk);
    const result = stream.process({ ...chunkOf(rec), sfreq: 500 });
    expect(result.reset).toBe(true);
    expect(result.onsets[0]).toBeCloseTo(10.4, 9);
  });
});
