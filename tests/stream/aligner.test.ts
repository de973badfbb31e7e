import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { chain, SamplingDelayAligner, StreamReference } from "../../lib";
import { expectClose, expectSameBits, sigmaOf } from "../support/compare";
import { makeRecording, uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { anyCut, chunkOf, expectRefusal, feed, LAYOUTS, RUNS, recordingOf } from "./feed";

const ALIGN = (_, sigma, dtype) => (dtype === "float64" ? 1e-12 : 1e-5) * sigma;
const INTERVAL = 64 / 66e6;
const wiring = (elecs) => elecs.map((elec) => ({ bank: "A", elec }));
const rec = makeRecording({ channels: 5, samples: 200, sfreq: 30000 });
const [first, second] = [chunkOf(rec, 0, 100), chunkOf(rec, 100, 200)];
const column = (...values) => ({ data: Float64Array.from(values), shape: [values.length, 1], sfreq: 30000 });

function tapsOf(n, delay) {
  const taps = Array.from({ length: n }, (_, k) => {
    const x = Math.PI * (k - (n - 1) / 2 - delay);
    const turn = (2 * Math.PI * k) / (n - 1);
    return n === 1
      ? 1
      : (x ? Math.sin(x) / x : 1) * (0.42 - 0.5 * Math.cos(turn) + 0.08 * Math.cos(2 * turn));
  });
  const sum = taps.reduce((a, b) => a + b);
  return taps.map((tap) => tap / sum);
}

/** The documented formula, sample by sample. */
function direct({ data, shape: [nChan, times], sfreq }, n, rail) {
  const [values, reliable] = [[], []];
  for (let c = 0; c < nChan; c++) {
    const taps = tapsOf(n, (c % 32) * INTERVAL * sfreq);
    const held = [];
    for (let i = 0, lastRail = -Infinity; i < times; i++) {
      if (rail && Math.abs(data[c * times + i]) >= rail) lastRail = i;
      held.push(lastRail === i ? (held[i - 1] ?? 0) : data[c * times + i]);
      values.push(taps.reduce((sum, tap, k) => (k <= i ? sum + tap * held[i - k] : sum), 0));
      reliable.push(Number(i - lastRail >= n));
    }
  }
  return { values, reliable: Uint8Array.from(reliable) };
}

describe.each(LAYOUTS)("SamplingDelayAligner against ezmsg-blackrock, %s", (layout) => {
  const run = (input, { elecs, ...settings }) =>
    feed(new SamplingDelayAligner(settings), input, {
      sizes: [30, 0, 1, 7, 400],
      layout,
      channels: elecs && wiring(elecs),
    });
  const extras = (result, { offset }) => expect(result.offset).toBeCloseTo(offset, 15);
  itMatchesVectors("align", run, { tolerance: ALIGN, extras });
});

describe("SamplingDelayAligner", () => {
  it("follows the formula, with its hold and mask, for any type, size and chunking", () => {
    const anyCase = fc.record({
      nChan: fc.integer({ min: 1, max: 70 }),
      Type: fc.constantFrom(Float32Array, Float64Array, Int16Array),
      filterLen: fc.constantFrom(1, 3, 13, 33, 67),
      railThreshold: fc.constantFrom(null, 500, 990),
    });
    const property = fc.property(anyCase, anyCut, ({ nChan, Type, ...settings }, cut) => {
      const input = recordingOf(nChan, 401, 30000, (c, i) => 1000 * uniform(i, c), Type);
      const result = feed(new SamplingDelayAligner(settings), input, cut);
      const { values, reliable } = direct(input, settings.filterLen, settings.railThreshold);
      expect(result.data).toBeInstanceOf(Type === Float64Array ? Float64Array : Float32Array);
      expectClose(result.data, values, ALIGN);
      if (settings.railThreshold) expectSameBits(result.reliable, reliable);
      else expect(result.reliable).toBeUndefined();
    });
    fc.assert(property, { ...RUNS, numRuns: 30 });
  });

  it("holds a rail at a chunk's start at the last good sample, or at zero", () => {
    const aligner = new SamplingDelayAligner({ filterLen: 1, railThreshold: 10 });
    expect([...aligner.process(column(10, 3)).data]).toEqual([0, 3]);
    expect([...aligner.process(column(-10)).data]).toEqual([3]);
    const { data, reliable } = aligner.process(column(99, 4));
    expect([...data, ...reliable]).toEqual([3, 4, 0, 1]);
  });

  it("takes the lowest int16 for a rail", () => {
    const aligner = new SamplingDelayAligner({ filterLen: 1, railThreshold: 32767 });
    const { data } = aligner.process({ ...column(0, 0, 0), data: Int16Array.of(5, -32768, 32767) });
    expect([...data]).toEqual([5, 5, 5]);
  });

  it("moves the offset back by half the filter", () => {
    const aligner = new SamplingDelayAligner();
    expect(aligner.process({ ...first, offset: 7 }).offset).toBeCloseTo(7 - 16 / 30000, 12);
    expect(aligner.process(second).offset).toBeCloseTo(7 + 84 / 30000, 12);
    expect([aligner.latency, aligner.latencySamples]).toEqual([16 / 30000, 16]);
  });

  it("keeps its clock from drifting when chunks have no offset", () => {
    const aligner = new SamplingDelayAligner({ filterLen: 1 });
    const chunk = column(1);
    aligner.process({ ...chunk, offset: 1.7e9 });
    for (let i = 1; i < 30000; i++) aligner.process(chunk);
    expect(aligner.process(chunk).offset).toBe(1.7e9 + 1);
  });

  it("returns the chunk itself for filterLen 0", () => {
    expect(new SamplingDelayAligner({ filterLen: 0 }).process(first)).toBe(first);
  });

  it("refuses an even filterLen and a bad electrode", () => {
    expectRefusal(() => new SamplingDelayAligner({ filterLen: 32 }), undefined, /filterLen.*odd/);
    expectRefusal(() => new SamplingDelayAligner().update({ filterLen: 2 }), undefined, /filterLen.*odd/);
    const chunk = { ...first, channels: wiring([1, 2, 0, 4, 5]) };
    expectRefusal(() => new SamplingDelayAligner().process(chunk), undefined, /channels\[2\]/);
  });

  it.each([
    ["key", { key: "other" }, {}],
    ["rate", { sfreq: 20000 }, {}],
    ["channel count", { shape: [50, 10] }, {}],
    ["slots", { channels: wiring([5, 4, 3, 2, 1]) }, {}],
    ["filterLen", {}, { filterLen: 13 }],
    ["bankSize", {}, { bankSize: 2 }],
    ["channelSampleInterval", {}, { channelSampleInterval: 2e-6 }],
  ])("starts afresh on a change of %s, and says so once", (_, fields, settings) => {
    const aligner = new SamplingDelayAligner();
    expect(aligner.process(first).reset).toBeUndefined();
    aligner.update(settings);
    const chunk = { ...second, ...fields };
    const result = aligner.process(chunk);
    expect(result.reset).toBe(true);
    expectSameBits(result.data, new SamplingDelayAligner(settings).process(chunk).data);
    expect(aligner.process(chunk).reset).toBeUndefined();
  });

  it("starts afresh after reset(), and after passing chunks through", () => {
    const fresh = new SamplingDelayAligner().process(second).data;
    const aligner = new SamplingDelayAligner();
    aligner.process(first);
    aligner.reset();
    expectSameBits(aligner.process(second).data, fresh);
    aligner.update({ filterLen: 0 });
    aligner.process(first);
    aligner.update({ filterLen: 33 });
    expect(aligner.process(second)).toMatchObject({ data: fresh, reset: true });
  });

  it("keeps its history through a new railThreshold, and the same slots by another name", () => {
    const aligner = new SamplingDelayAligner();
    aligner.process(first);
    aligner.update({ railThreshold: 1 });
    const result = aligner.process({ ...second, channels: wiring([1, 2, 3, 4, 5]) });
    expect(result.reset).toBeUndefined();
    expect(result.reliable).toEqual(new Uint8Array(500).fill(1));
    expectSameBits(result.data, new SamplingDelayAligner().process(chunkOf(rec)).data.slice(500));
    aligner.update({ railThreshold: null });
    expect(aligner.process(second).reliable).toBeUndefined();
  });

  it.each([
    [Float32Array, Float64Array],
    [Float64Array, Int16Array],
  ])("keeps its history and mask through a change of type", (From, To) => {
    const input = recordingOf(11, 60, 30000, (c, i) => (i === 28 ? 5000 : 999 * uniform(i, c)), Int16Array);
    const part = (Type, start, stop) => chunkOf({ ...input, data: Type.from(input.data) }, start, stop);
    const aligner = new SamplingDelayAligner({ filterLen: 13, railThreshold: 1000 });
    const whole = aligner.process(part(Float64Array, 0, 60));
    aligner.reset();
    aligner.process(part(From, 0, 30));
    const result = aligner.process(part(To, 30, 60));
    expect(result.reset).toBeUndefined();
    expectClose(result.data, whole.data.subarray(330), ALIGN);
    expect(result.reliable).toEqual(whole.reliable.slice(330));
  });

  it.each(LAYOUTS)("works in place (%s)", (layout) => {
    const chunk = chunkOf(makeRecording({ channels: 19, samples: 1000, sfreq: 30000 }), 0, 1000, layout);
    const { data } = new SamplingDelayAligner().process(chunk);
    new SamplingDelayAligner().process(chunk, { out: chunk.data });
    expectSameBits(chunk.data, data);
  });

  it("lets the average reference take out a 5 kHz common mode", () => {
    const tone = (c, i) => Math.sin(2 * Math.PI * 5000 * (i / 30000 + (c % 32) * INTERVAL));
    const input = recordingOf(128, 600, 30000, tone, Float32Array);
    const residual = (processor) =>
      sigmaOf(processor.process(chunkOf(input)).data.subarray(128 * 33)) / sigmaOf(input.data);
    expect(residual(new StreamReference())).toBeGreaterThan(0.2);
    expect(residual(chain(new SamplingDelayAligner(), new StreamReference()))).toBeLessThan(0.01);
  });
});
