import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { MedianMagnitude } from "../../lib/steps/spikes/median-magnitude";
import { anyCut, chunksOf, join, RUNS } from "../stream/feed";
import { expectSameBits } from "../support/compare";
import { corpusPath, hasCorpus } from "../support/corpus";
import { uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { CHANNELS, nsxOf, SFREQ, simulate, spikeTimes } from "./simulated";

const HIGH_PASS = { step: "filter", lFreq: 250, method: "iir", phase: "forward" };
const ALIGN = { step: "alignSamplingDelay", railThreshold: 8e-3 };
const STEPS = { spikeCounts: exg.spikeCounts, spikeBandPower: exg.spikeBandPower };
const TIMES = 15_000;
const rows = simulate(TIMES);
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const rowOf = ({ data, shape }, c) => [...data.subarray(c * shape[1], (c + 1) * shape[1])];
const sum = (values) => values.reduce((a, b) => a + b, 0);
const recordingOf = (lists, more = {}) => ({
  data: Float64Array.from(lists.flat()),
  shape: [lists.length, lists[0].length],
  sfreq: 1000,
  chNames: lists.map((_, c) => `e${c}`),
  ...more,
});
const modelOf = (chNames, noise) => ({
  version: 1,
  step: "spikeCounts",
  takes: "recording",
  sfreq: 1000,
  chNames,
  noise,
});
const white = (c, length = 2000) => Array.from({ length }, (_, i) => uniform(i, c));

describe("against ezmsg", () => {
  itMatchesVectors("spikes", (rec, { step, ...options }) => STEPS[step](rec, options));
});

describe("on a Blackrock file", () => {
  // A causal filter gives a spike a second trough, about a millisecond after the first.
  it.each([
    [{ step: "filter", lFreq: 250 }, 0.001],
    [HIGH_PASS, 0.002],
  ])("finds each simulated spike within half a millisecond behind %o", async (filter, refractory) => {
    const steps = [
      ALIGN,
      { step: "setReference" },
      filter,
      { step: "spikeCounts", binDur: 1 / SFREQ, refractory },
    ];
    const result = await exg.runPipeline(nsxOf(rows), steps);
    expect(codesOf(result)).toEqual([]);
    let extra = 0;
    for (let c = 0; c < CHANNELS; c++) {
      // The aligner is 16 samples late.
      const [row, known] = [rowOf(result, c).slice(16), spikeTimes(c, TIMES)];
      expect(known.map((at) => sum(row.slice(at - 15, at + 15)))).toEqual(known.map(() => 1));
      extra += sum(row) - known.length;
    }
    expect(extra).toBeLessThan(3);
  });

  const railed = rows.map((row, c) =>
    row.map((value, i) => (c === 0 && i >= 6100 && i < 6300 ? (i === 6100 ? -20_000 : -32_764) : value)),
  );
  it.each([HIGH_PASS, { ...HIGH_PASS, phase: "zero" }, { step: "filter", lFreq: 250 }])(
    "takes no spike from railed samples behind %o",
    async (filter) => {
      const countWith = async (align) => {
        const result = await exg.runPipeline(nsxOf(railed), [align, filter, { step: "spikeCounts" }]);
        expect(codesOf(result)).toEqual([]);
        return rowOf(result, 0)[10];
      };
      expect(await countWith({ step: "alignSamplingDelay" })).toBeGreaterThan(0);
      // The hold begins at the step to -20,000, which is 5 mV.
      expect(await countWith({ ...ALIGN, railThreshold: 4e-3 })).toBe(0);
    },
  );

  it("learns nothing from a pause, and says that the mask does not cross it", async () => {
    const part = (from, to) => rows.map((row) => row.slice(from, to));
    const file = nsxOf(rows, [
      { stamp: 0, rows: part(0, 6000) },
      { stamp: 36_000, rows: part(6000, TIMES) },
    ]);
    const steps = [HIGH_PASS, { step: "spikeCounts" }];
    const [paused, whole] = await Promise.all(
      [file, nsxOf(rows)].map((each) => exg.fitPipeline(each, steps)),
    );
    expect(paused[1].model.noise[0] / whole[1].model.noise[0]).toBeCloseTo(1, 1);
    const result = await exg.runPipeline(file, [ALIGN, ...steps]);
    expect(codesOf(result)).toContain("MASK_LOST");
    expect(sum(rowOf(result, 0).slice(11, 60))).toBe(0);
  });

  it("warns where nothing took the slow waves out", async () => {
    expect(codesOf(await exg.spikeCounts(nsxOf(rows)))).toEqual(["NOT_HIGH_PASSED"]);
  });

  it.skipIf(!hasCorpus)("gives the mean squares of a real file's samples", async () => {
    const path = corpusPath("blackrock", "example_2.ns2");
    const [rec, power] = [
      await exg.runPipeline(path, [HIGH_PASS]),
      await exg.runPipeline(path, [HIGH_PASS, { step: "spikeBandPower" }]),
    ];
    const squares = rowOf(rec, 0).map((value) => value ** 2);
    expect(power.shape[1]).toBe(Math.floor(squares.length / 20));
    for (const [bin, value] of rowOf(power, 0).entries())
      expect(value / (sum(squares.slice(20 * bin, 20 * bin + 20)) / 20)).toBeCloseTo(1, 9);
  });
});

describe("live", () => {
  const rec = recordingOf([0, 1, 2, 3, 4].map((c) => white(c)));
  const marks = { ...rec, data: Uint8Array.from(rec.data, (_, i) => Number(uniform(i >> 3, 9) < 0.9)) };
  const model = modelOf(rec.chNames, [0.1, 0.2, 0.1, 0, 0.15]);

  it.each([{ step: "spikeCounts", refractory: 0.005, model }, { step: "spikeBandPower" }])(
    "$step gives the same bits and masks for any chunks, which have a mask only where they need one",
    (step) => {
      const run = (cut) => {
        const stream = exg.createStream([{ ...step, binDur: 0.0125 }], { chNames: rec.chNames, sfreq: 1000 });
        const masks = chunksOf(marks, cut).map(({ data }) => (data.includes(0) ? data : undefined));
        return join(chunksOf(rec, cut).map((chunk, i) => stream.process({ ...chunk, reliable: masks[i] })));
      };
      const whole = run({});
      expect(new Set(whole.reliable)).toEqual(new Set([0, 1]));
      const property = fc.property(anyCut, (cut) => {
        const chunked = run(cut);
        expectSameBits(chunked.data, whole.data);
        expect(chunked.reliable).toEqual(whole.reliable);
      });
      fc.assert(property, RUNS);
    },
  );

  it("leaves unreliable samples out, and marks their bins", () => {
    const data = Float64Array.of(0, -9, -9, 0, 0, -9, 0, 3, -9, -9, -9, -9);
    const reliable = Uint8Array.of(1, 0, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0);
    const run = (step) =>
      exg
        .createStream([{ ...step, binDur: 0.004 }], { chNames: ["a"], sfreq: 1000 })
        .process({ data, shape: [12, 1], sfreq: 1000, reliable, offset: 7 });
    const counts = run({ step: "spikeCounts", refractory: 0.004, model: modelOf(["a"], [1]) });
    expect([[...counts.data], [...counts.reliable]]).toEqual([
      [0, 1, 0],
      [0, 1, 0],
    ]);
    expect(counts).toMatchObject({ offset: 7, sfreq: 250 });
    expect([...run({ step: "spikeBandPower" }).data]).toEqual([27, 22.5, 0]);
  });
});

describe("channels", () => {
  it("keeps trigger codes, drops what is no electrode, and states the units", async () => {
    const codes = Array.from({ length: 80 }, (_, i) => (i === 25 ? 7 : i >= 55 && i < 70 ? 3 : 0));
    const rec = recordingOf([white(0, 80), white(1, 80), codes], { chTypes: ["misc", "seeg", "stim"] });
    const [counts, power] = [await exg.spikeCounts(rec), await exg.spikeBandPower(rec)];
    expect(counts).toMatchObject({ chNames: ["e1", "e2"], chUnits: ["", ""], sfreq: 50 });
    expect(power.chUnits).toEqual(["V²", ""]);
    for (const result of [counts, power]) expect(rowOf(result, 1)).toEqual([0, 7, 3, 0]);
  });

  it("finds the model's channels by name", async () => {
    const rec = recordingOf([0, 1].map(() => [0, -5, 0, 0]));
    const counts = await exg.spikeCounts(rec, { binDur: 0.004, model: modelOf(["e1", "e0"], [1, 2]) });
    expect([...counts.data]).toEqual([0, 1]);
  });

  it("counts nothing on a flat channel, and says so", async () => {
    const rec = recordingOf([white(0), white(1), white(2).map((value) => 1e-9 * value)]);
    const counts = await exg.spikeCounts(rec, { threshold: -1 });
    expect(codesOf(counts)).toEqual(["NO_NOISE"]);
    expect([0, 1, 2].map((c) => sum(rowOf(counts, c)) > 0)).toEqual([true, true, false]);
  });
});

it.each([
  [{ threshold: 0 }, /threshold.*other than 0/],
  [{ binDur: 1e-4 }, /at least one sample/],
  [{ binDur: 20 }, /less than one bin/],
  [{ model: modelOf(["e0"], [1, 2]) }, /damaged/],
])("refuses %o", async (options, message) => {
  await expect(exg.spikeCounts(recordingOf([white(0)]), options)).rejects.toThrow(message);
});

it("refuses a sample that is not finite, and a stream without a model", async () => {
  const rec = recordingOf([white(0).with(70, Number.NaN)]);
  for (const step of [exg.spikeCounts, exg.spikeBandPower])
    await expect(step(rec)).rejects.toMatchObject({ code: "EXG_NON_FINITE" });
  expect(() => exg.createStream([{ step: "spikeCounts" }], { chNames: ["a"], sfreq: SFREQ })).toThrow(
    /fitPipeline/,
  );
});

it("the median magnitude is exact after two passes, and near after one", () => {
  const anyValue = fc.oneof(
    fc.double({ min: -1e9, max: -1e-9, noNaN: true }),
    fc.integer({ min: 1, max: 5 }),
  );
  const property = fc.property(fc.array(anyValue, { minLength: 1 }), (values) => {
    const sorted = Float64Array.from(values, Math.abs).sort();
    const median = new MedianMagnitude();
    median.count(values);
    median.collect(values);
    expect(median.value).toBe((sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2);
  });
  fc.assert(property, { seed: 28 });
  const median = new MedianMagnitude();
  median.count(Float64Array.from({ length: 100_001 }, (_, i) => 1e-9 * (i - 50_000)));
  expect(median.value / 25e-6).toBeCloseTo(1, 3);
});
