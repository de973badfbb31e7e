import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { baselineCorrect, clip, epoch, filter, normalize, runPipeline, scale } from "../../lib";
import { expectClose, expectRejection, STEP } from "../support/compare";
import { ARRAYS, DTYPES, makeRecording, uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsPure, itRefusesBadInput, itRefusesNonFinite, itWorksInPlace } from "./contract";

const METHODS = ["zscore", "quantile", "minmax"];
const asEpoch = (rec) => ({ ...rec, shape: [1, ...rec.shape] });
const oneRow = (data) => ({ data, shape: [1, 1, data.length], sfreq: 100 });

describe("normalize", () => {
  itMatchesVectors("normalize", (rec, options) => normalize(asEpoch(rec), options));

  describe.each(METHODS)("by %s", (method) => {
    const step = (rec, options) => normalize(asEpoch(rec), { method, ...options });
    itIsPure(step);
    itWorksInPlace(step);
    itRefusesNonFinite(step);

    it("gives zeros where the divisor is 0", async () => {
      const data = new Float64Array(99).fill(0.3);
      if (method === "quantile") data.fill(0, 1);
      expect((await normalize(oneRow(data), { method })).data.every((value) => value === 0)).toBe(true);
    });
  });

  it("divides by the quantile that sorting gives, with ties, spikes and offsets", () => {
    const shapes = [(u) => u, (u) => Math.round(u * 5), (u) => 1 / (u ** 3 + 1e-9), (u) => 1e4 + u, () => 2];
    const anyQ = fc.oneof(
      fc.constantFrom(0, 0.5, 0.95, 1),
      fc.nat(1000).map((n) => n / 1000),
    );
    const anyRow = fc.tuple(fc.integer({ min: 1, max: 2500 }), fc.nat(999), fc.constantFrom(...shapes));
    return fc.assert(
      fc.asyncProperty(anyRow, anyQ, fc.constantFrom(...DTYPES), async ([length, seed, shape], q, dtype) => {
        const data = ARRAYS[dtype].from({ length }, (_, i) => shape(uniform(i, seed)));
        const sorted = data.map(Math.abs).sort();
        const at = q * (length - 1);
        const [lower, upper] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
        const divisor = lower + (upper - lower) * (at % 1) + 1e-3;
        const result = await normalize(oneRow(data), { method: "quantile", q, eps: 1e-3 });
        const share = dtype === "float64" ? 1e-14 : 1e-7;
        const expected = Float64Array.from(data, (value) => value / divisor);
        expectClose(result.data, expected, (value) => Math.abs(value) * share);
      }),
      { seed: 5, numRuns: 400 },
    );
  });

  it("refuses samples whose variance overflows, and gives no zeros for them", () =>
    expectRejection(normalize(oneRow(Float64Array.of(1e200, -1e200))), "EXG_NON_FINITE", /overflows/));

  it.each([
    [{ q: 0.5 }, /q belongs to the method "quantile"/],
    [{ method: "minmax", ddof: 1 }, /ddof belongs/],
    [{ method: "quantile", q: 95 }, /from 0 to 1/],
    [{ ddof: 4 }, /4 samples/],
    [{ eps: -1 }, /eps/],
  ])("refuses %j", (options, message) =>
    expectRejection(normalize(oneRow(new Float64Array(4)), options), "EXG_INVALID_ARGUMENT", message),
  );
});

describe("clip", () => {
  const step = (rec, options) => clip(rec, { min: -1e-5, max: 2e-5, ...options });
  itIsPure(step);
  itWorksInPlace(step);
  itRefusesBadInput(step);
  itRefusesNonFinite(step);

  it.each([
    [{ min: -1, max: 2 }, [-1, 0.5, 2]],
    [{ min: 0 }, [0, 0.5, 3]],
    [{ min: null, max: 0 }, [-3, 0, 0]],
  ])("keeps a recording and epochs within %j, but not their triggers", async (bounds, expected) => {
    const rec = {
      data: Float32Array.of(-3, 0.5, 3, 0, 9, 0),
      shape: [2, 3],
      sfreq: 1,
      chTypes: ["eeg", "stim"],
    };
    for (const input of [rec, asEpoch(rec)])
      expect([...(await clip(input, bounds)).data]).toEqual([...expected, 0, 9, 0]);
  });

  it.each([{}, { min: 1, max: 0 }])("refuses the bounds %j", (bounds) =>
    expectRejection(clip(oneRow(new Float64Array(4)), bounds), "EXG_INVALID_ARGUMENT", /min/),
  );
});

describe("work on epochs in a pipeline", () => {
  const alone = { normalize, clip, baselineCorrect, scale: (data, { factor }) => scale(data, factor) };
  const anyStep = fc.constantFrom(
    ...METHODS.flatMap((method) => [0, 1e-6].map((eps) => ({ step: "normalize", method, eps }))),
    { step: "scale", factor: -3 },
    { step: "scale", factor: 0 },
    { step: "clip", max: 0.8 },
    { step: "baselineCorrect", to: 0.3 },
  );

  it("gives what the steps give one by one", () => {
    const rec = makeRecording({
      channels: 4,
      samples: 1500,
      sfreq: 200,
      offset: 1e-5,
      types: ["eeg", "eeg", "eog", "stim"],
    });
    return fc.assert(
      fc.asyncProperty(fc.array(anyStep, { minLength: 1, maxLength: 4 }), async (steps) => {
        const bounds = { min: -3e-5, max: 4e-5 };
        let expected = await epoch(await clip(await filter(rec, { hFreq: 40 }), bounds));
        for (const { step, ...fields } of steps) expected = await alone[step](expected, fields);
        const head = [{ step: "filter", hFreq: 40 }, { step: "clip", ...bounds }, { step: "epoch" }];
        const result = await runPipeline(rec, [...head, ...steps]);
        const signals = ({ data }) => data.filter((_, i) => i % 800 < 600);
        expectClose(signals(result), signals(expected), STEP);
        expect(result.data.subarray(600, 800)).toEqual(rec.data.subarray(4500, 4700));
      }),
      { seed: 6, numRuns: 150 },
    );
  });
});
