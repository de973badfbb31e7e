// Streams give the numbers of the offline steps.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  applyFir,
  createLunaStream,
  epoch,
  filter,
  notchFilter,
  preprocessLuna,
  resample,
  StreamEpocher,
  StreamFilter,
  StreamResampler,
} from "../../lib";
import { expectClose, expectSameBits, STEP } from "../support/compare";
import { DTYPES, makeRecording, uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { anyCut, chunkOf, feed, RUNS, recordingOf } from "./feed";

const anyInput = fc.record({
  channels: fc.integer({ min: 2, max: 10 }),
  samples: fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 41, max: 4000 })),
  sfreq: fc.constantFrom(200, 250, 256, 1000, 600.615),
  offset: fc.constantFrom(0, 1e-3),
});
const cut = { sizes: [33, 1, 500] };
const randomTaps = (length) => Float64Array.from({ length }, (_, k) => uniform(k, 3));

function itEquals(name, anyOptions, make, offline, numRuns = 25) {
  const property = fc.asyncProperty(
    anyInput,
    fc.constantFrom(...DTYPES),
    anyOptions,
    anyCut,
    async (signal, dtype, options, chunking) => {
      const rec = makeRecording(signal, dtype);
      const expected = await offline({ ...rec, data: Float64Array.from(rec.data) }, options);
      const result = feed(make(options), rec, { ...chunking, start: 3 });
      expect(result.shape).toEqual(expected.shape);
      expect(result.offset).toBeCloseTo(3, 12);
      expectClose(result.data, expected.data, STEP);
    },
  );
  it(`equals ${name}`, () => fc.assert(property, { ...RUNS, numRuns }));
}

describe("StreamFilter, zero-phase", () => {
  const bands = fc.constantFrom(
    { hFreq: 40 },
    { lFreq: 1, hFreq: 40 },
    { lFreq: 0.3 },
    { lFreq: 45, hFreq: 20 },
  );
  itEquals("filter", bands, (options) => new StreamFilter(options), filter);
  itEquals("notchFilter", fc.constant(50), (freqs) => new StreamFilter({ freqs }), notchFilter, 5);

  it.each([1, 3, 127, 129, 1087, 1089, 8705, 70_001])(
    "equals applyFir with %i taps, on streams around its delay",
    async (length) => {
      const taps = randomTaps(length);
      const delay = (length - 1) / 2;
      for (const samples of [delay, delay + 1, delay + 2, 2 * length + 5].filter(Boolean)) {
        const rec = makeRecording({ channels: length > 9000 ? 2 : 9, samples, sfreq: 250, offset: 1e-4 });
        expectClose(feed(new StreamFilter({ taps }), rec, cut).data, (await applyFir(rec, taps)).data, STEP);
      }
    },
  );

  it("holds back as many samples as its latency", () => {
    const processor = new StreamFilter({ lFreq: 0.5, sfreq: 256 });
    expect([processor.latency, processor.latencySamples]).toEqual([845 / 256, 845]);
    const rec = makeRecording({ channels: 1, samples: 1000, sfreq: 256 });
    expect(processor.process(chunkOf(rec)).shape).toEqual([155, 1]);
  });
});

describe("StreamFilter, causal", () => {
  itMatchesVectors("stream_iir", (rec, options) =>
    feed(new StreamFilter({ ...options, method: "iir" }), rec, cut),
  );

  it.each([1, 2, 128, 700])("equals the direct sum of %i taps, from the first sample's level", (length) => {
    const taps = randomTaps(length);
    const rec = makeRecording({ channels: 2, samples: 1500, sfreq: 250, offset: 1e-4 });
    const sum = (c, i) =>
      taps.reduce((all, tap, k) => all + tap * rec.data[c * 1500 + Math.max(i - k, 0)], 0);
    const result = feed(new StreamFilter({ taps, phase: "forward" }), rec, cut);
    expectClose(result.data, recordingOf(2, 1500, 250, sum).data, STEP);
  });

  it("does not ring on an offset", () => {
    const flat = recordingOf(3, 2000, 30000, () => 0.3);
    const run = (band) => feed(new StreamFilter({ ...band, method: "iir" }), flat, cut).data;
    expectClose(run({ lFreq: 0.5 }), new Float64Array(6000), () => 1e-15);
    expectClose(run({ hFreq: 300 }), flat.data, () => 1e-12);
  });
});

describe("StreamResampler", () => {
  itEquals(
    "polyphase resample at the exact ratio",
    fc.constantFrom(50, 128, 250, 256, 1024),
    (sfreq) => new StreamResampler({ sfreq }),
    (rec, sfreq) => resample(rec, sfreq, { method: "polyphase", exactRatio: true }),
    60,
  );

  it.each([
    [30000, 1000],
    [30000, 256],
    [250, 256],
  ])("equals plain polyphase from %i to %i Hz over whole seconds", async (from, sfreq) => {
    const rec = makeRecording({ channels: 2, samples: 2 * from, sfreq: from });
    const expected = await resample(rec, sfreq, { method: "polyphase" });
    expectClose(feed(new StreamResampler({ sfreq }), rec, cut).data, expected.data, STEP);
  });
});

describe("StreamEpocher", () => {
  it("equals epoch", () => {
    const windows = fc.constantFrom(
      { duration: 1 },
      { duration: 0.29, overlap: 0.1 },
      { duration: 0.05, overlap: 0.04 },
    );
    const property = fc.asyncProperty(anyInput, windows, anyCut, async (signal, options, chunking) => {
      const rec = makeRecording(signal, "float32");
      const expected = await epoch(rec, options);
      const result = feed(new StreamEpocher(options), rec, { ...chunking, start: 3 });
      expect(result.shape).toEqual(expected.shape);
      expectSameBits(result.data, expected.data);
      expectClose(
        result.onsets,
        expected.onsets.map((onset) => onset + 3),
        () => 1e-12,
      );
    });
    return fc.assert(property, RUNS);
  });
});

describe("createLunaStream", () => {
  const chNames = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 A1 A2 FZ CZ PZ"
    .split(" ")
    .map((name) => `EEG ${name}-REF`);

  it.each([
    [250, 41, "float32", {}],
    [256, 11, "float64", {}],
    [512, 20, "float64", { notchFreq: null, units: "V" }],
    [600.615, 18, "float32", { notchFreq: 50, epochDur: 2 }],
  ])("equals preprocessLuna at %d Hz over %i s (%s)", async (sfreq, seconds, dtype, options) => {
    const signal = { channels: 21, samples: Math.round(sfreq * seconds), sfreq, offset: 0.01, common: 1e-3 };
    const rec = { ...makeRecording(signal, dtype), chNames };
    const expected = await preprocessLuna(rec, { ...options, resampleMethod: "polyphase" });
    const result = feed(createLunaStream({ ...options, chNames }), rec, cut);
    expect(result).toMatchObject({
      shape: expected.shape,
      chNames: expected.chNames,
      chPos: expected.chPos,
      sfreq: 256,
    });
    expectClose(result.data, expected.data, STEP);
    expectClose(result.onsets, expected.onsets, () => 1e-9);
  });

  it("scales int16 counts", async () => {
    const counts = recordingOf(21, 1500, 250, (c, i) => 400 * uniform(i, c), Int16Array);
    const volts = { ...counts, chNames, data: Float64Array.from(counts.data, (count) => count * 0.25e-6) };
    const expected = await preprocessLuna(volts, { resampleMethod: "polyphase" });
    expectClose(
      feed(createLunaStream({ chNames, inputScale: 0.25e-6 }), counts, cut).data,
      expected.data,
      STEP,
    );
  });
});
