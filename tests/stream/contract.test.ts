// What every processor promises.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  chain,
  createLunaStream,
  SamplingDelayAligner,
  StreamEpocher,
  StreamFilter,
  StreamReference,
  StreamResampler,
} from "../../lib";
import { expectClose, expectSameBits } from "../support/compare";
import { DTYPES, makeRecording } from "../support/signals";
import { anyCut, chunkOf, chunksOf, expectRefusal, feed, join, RUNS } from "./feed";

const chNames = ["FP1", "F7", "T3", "T5", "O1", "FP2", "F8", "T4", "T6", "O2", "CZ"];
const montage = chNames.slice(1).map((cathode) => ({ name: `FP1-${cathode}`, anode: "FP1", cathode }));
const aligner = () => new SamplingDelayAligner({ railThreshold: 5e-5 });
const MAKERS = {
  aligner,
  "IIR filter": () => new StreamFilter({ lFreq: 1, hFreq: 40, freqs: 50, method: "iir" }),
  "short FIR filter": () => new StreamFilter({ hFreq: 40 }),
  "long FIR filter": () => new StreamFilter({ lFreq: 0.5 }),
  "causal FIR filter": () => new StreamFilter({ lFreq: 2, phase: "minimum" }),
  downsampler: () => new StreamResampler({ sfreq: 160 }),
  upsampler: () => new StreamResampler({ sfreq: 256 }),
  "average reference": () => new StreamReference(),
  "median reference": () => new StreamReference({ method: "median", perBank: true, bankSize: 4 }),
  "bipolar reference": () => new StreamReference({ montage: [{ anode: 0, cathode: 10 }] }),
  epocher: () => new StreamEpocher({ duration: 1, overlap: 0.3 }),
  chain: () =>
    chain(
      aligner(),
      new StreamReference({ skipUnreliable: true }),
      new StreamFilter({ lFreq: 2 }),
      new StreamResampler({ sfreq: 100 }),
    ),
  "chain to epochs": () =>
    chain(
      new SamplingDelayAligner({ filterLen: 0 }),
      chain(new StreamFilter({ hFreq: 30 }), new StreamEpocher({ duration: 1 })),
    ),
  "LUNA stream": () => createLunaStream({ chNames, montage, epochDur: 1, bandpassLow: 1 }),
};
const recordings = Object.fromEntries(
  DTYPES.map((dtype) => [dtype, makeRecording({ channels: 11, samples: 2003, sfreq: 250 }, dtype)]),
);
const rec = recordings.float64;

describe.each(Object.entries(MAKERS))("the %s", (_, make) => {
  const whole = Object.fromEntries(DTYPES.map((dtype) => [dtype, feed(make(), recordings[dtype])]));

  it("gives the same bits and times for any chunking and layout", () => {
    const property = fc.property(anyCut, fc.constantFrom(...DTYPES), (cut, dtype) => {
      const [result, expected] = [feed(make(), recordings[dtype], cut), whole[dtype]];
      expect(result.shape).toEqual(expected.shape);
      expectSameBits(result.data, expected.data);
      if (expected.reliable) expectSameBits(result.reliable, expected.reliable);
      expectClose(result.onsets ?? [result.offset], expected.onsets ?? [expected.offset], () => 1e-12);
    });
    expect(whole.float64.data.length).toBeGreaterThan(1000);
    fc.assert(property, {
      ...RUNS,
      numRuns: 8,
      examples: [[{ sizes: [0, 1], layout: "planar" }, "float64"]],
    });
  });

  it("refuses a bad chunk or out, and goes on as if it had not come", () => {
    const processor = make();
    const Out = whole.float64.data.constructor;
    const outputs = chunksOf(rec, { sizes: [1700] }).map((chunk) => {
      const refuses = (fields, options, code) =>
        expectRefusal(() => processor.process({ ...chunk, ...fields }, options), code);
      for (const value of [Number.NaN, -Infinity]) {
        for (const at of [0, 2000, -1]) {
          const data = chunk.data.with(at, value);
          refuses({ data, offset: 99 }, undefined, "EXG_NON_FINITE");
          refuses({ data, key: "other" }, undefined, "EXG_NON_FINITE");
        }
      }
      refuses({ shape: [chunk.shape[0] + 1, 11] });
      refuses({ data: [...chunk.data] });
      refuses({ sfreq: 0 });
      refuses({ reliable: new Uint8Array(3) });
      refuses({}, { out: new Out(1) });
      refuses({}, { out: new Int16Array(50_000) });
      return processor.process(chunk);
    });
    expect(outputs.some(({ reset }) => reset)).toBe(false);
    const result = join([...outputs, processor.flush()]);
    expectSameBits(result.data, whole.float64.data);
    expect(result.offset).toBe(whole.float64.offset);
  });

  it("writes into out", () => {
    const processor = make();
    const out = new whole.float64.data.constructor(30_000);
    const outputs = chunksOf(rec, { sizes: [300, 7] }).map((chunk) => {
      const result = processor.process(chunk, { out });
      expect(result.data.buffer).toBe(out.buffer);
      return { ...result, data: result.data.slice(), reliable: result.reliable?.slice() };
    });
    expectSameBits(join([...outputs, processor.flush()]).data, whole.float64.data);
  });

  it("starts afresh after a flush, a reset or a new key", () => {
    const processor = make();
    expect(processor.flush()).toBeUndefined();
    for (const end of ["flush", "reset"]) {
      processor.process(chunkOf(rec, 5, 700));
      processor[end]();
      expectSameBits(feed(processor, rec).data, whole.float64.data);
    }
    processor.process(chunkOf(rec, 5, 700));
    const result = processor.process({ ...chunkOf(rec), key: "other" });
    expect(result.reset).toBe(true);
    expect(processor.latency).toBeGreaterThanOrEqual(0);
    expectSameBits(join([result, processor.flush()]).data, whole.float64.data);
  });
});
