import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { epoch, timeFeatures } from "../../lib";
import { expectRejection, expectSameBits } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const lone = (samples) => ({ data: Float64Array.from(samples), shape: [1, 1, samples.length], sfreq: 100 });
const byName = ({ data, measures }) => Object.fromEntries(measures.map((name, i) => [name, data[i]]));
const noisy = () => epoch(makeRecording({ channels: 3, samples: 60_000, sfreq: 100 }), { duration: 30 });

/** The definition, pair by pair. */
function matchesOf(x, order) {
  const mean = x.reduce((sum, value) => sum + value) / x.length;
  const radius = 0.2 * Math.sqrt(x.reduce((sum, value) => sum + (value - mean) ** 2, 0) / x.length);
  let matches = 0;
  for (let i = 0; i < x.length - 2; i++)
    for (let j = 0; j < i; j++)
      matches += [0, 1, 2].slice(0, order).every((k) => Math.abs(x[i + k] - x[j + k]) < radius);
  return matches;
}

describe("timeFeatures", () => {
  itMatchesVectors(
    "time_features",
    async (rec, { samples, quantum, ...options }) => {
      const data = quantum ? rec.data.map((value) => Math.floor(value / quantum) * quantum) : rec.data;
      const result = await timeFeatures(await epoch({ ...rec, data }, { duration: samples / 100 }), options);
      const gains = result.measures.map((name) => (["std", "lineLength", "iqr"].includes(name) ? 1e6 : 1));
      return { ...result, data: result.data.map((value, i) => value * gains[i % gains.length]) };
    },
    { resultDtype: "float64", tolerance: (expected) => 1e-8 * Math.max(Math.abs(expected), 1) },
  );

  it("counts the matches of sample entropy as its definition does", () => {
    const values = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.constantFrom(1e-7, 2e-7, 0.3));
    const property = fc.asyncProperty(
      fc.array(values, { minLength: 4, maxLength: 90, size: "max" }),
      async (x) => {
        fc.pre(new Set(x).size > 1 && matchesOf(x, 3) > 0);
        const { data } = await timeFeatures(lone(x), { measures: ["sampleEntropy"] });
        expect(data[0]).toBeCloseTo(Math.log(matchesOf(x, 2) / matchesOf(x, 3)), 12);
      },
    );
    return fc.assert(property, { seed: 27 });
  });

  it.each([0, 0.3])("gives stand-ins and a warning for a channel that stays at %d", async (level) => {
    const result = await timeFeatures({ ...lone(Array(301).fill(level)), chNames: ["C3"] });
    expect([...result.data]).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1]);
    expect(result.warnings).toEqual([{ code: "FEATURE_UNDEFINED", message: expect.stringMatching(/"C3"/) }]);
  });

  it("gives the largest sample entropy that the length allows where nothing matches", async () => {
    const { data, warnings } = await timeFeatures(lone([0, 5, 1, 4, 2, 3]), { measures: ["sampleEntropy"] });
    expect(data[0]).toBeCloseTo(Math.log(6), 12);
    expect(warnings).toHaveLength(1);
  });

  it.each([1e-200, 1e200])("measures the same shape at a scale of %d", async (gain) => {
    const { data } = makeRecording({ channels: 1, samples: 500, sfreq: 100 });
    const usual = byName(await timeFeatures(lone(data)));
    for (const [name, value] of Object.entries(byName(await timeFeatures(lone(data.map((x) => x * gain))))))
      expect(value / usual[name] / (["std", "lineLength"].includes(name) ? gain : 1), name).toBeCloseTo(1, 9);
  });

  it("gives the same bits on one thread", async () => {
    const epochs = await noisy();
    expectSameBits((await timeFeatures(epochs, { threads: 1 })).data, (await timeFeatures(epochs)).data);
  });

  it("refuses a sample that is not finite", async () => {
    const epochs = await noisy();
    epochs.data[9001] = Number.NaN;
    await expectRejection(timeFeatures(epochs), "EXG_NON_FINITE", /E1/);
  });

  it.each([
    [3, {}, /at least 4 samples/],
    [19, {}, /"higuchi" needs at least 20/],
    [30, { ddof: 30 }, /ddof must be less/],
    [30, { measures: [] }, /one or more/],
    [30, { measures: ["std", "std"] }, /each once/],
    [30, { measures: ["entropy"] }, /sampleEntropy/],
  ])("refuses %d samples with %j", (samples, options, pattern) =>
    expectRejection(timeFeatures(lone(Array(samples).fill(1)), options), "EXG_INVALID_ARGUMENT", pattern),
  );
});
