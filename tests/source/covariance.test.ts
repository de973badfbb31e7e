import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { computeCovariance, makeCovariance } from "../../lib/source";
import { expectRejection, expectSameBits } from "../support/compare";
import { anySignal, makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const INVALID = "EXG_INVALID_ARGUMENT";
const signal = { channels: 4, samples: 1000, sfreq: 250 };

describe("computeCovariance", () => {
  itMatchesVectors(
    "covariance",
    (rec, { epochs, ...options }) => {
      if (typeof epochs !== "number") return computeCovariance(rec, options);
      const shape = [epochs, rec.shape[0] / epochs, rec.shape[1]];
      return computeCovariance({ data: rec.data, shape, sfreq: rec.sfreq, tmin: -0.25 }, options);
    },
    { tolerance: (_, sigma) => 1e-9 * sigma || 1e-20, resultDtype: "float64" },
  );

  it("gives the same bits on any number of threads", async () => {
    const long = anySignal.filter(({ samples }) => samples > 1);
    const property = fc.asyncProperty(long, async (given) => {
      const options = { method: "ledoit-wolf", tstep: null } as const;
      const rec = makeRecording(given, "float32");
      const one = await computeCovariance(rec, { ...options, threads: 1 });
      expectSameBits((await computeCovariance(rec, options)).data, one.data);
    });
    await fc.assert(property, { seed: 1, numRuns: 20 });
  });

  it("shrinks each channel type by itself", async () => {
    const rec = makeRecording({ ...signal, common: 2e-5, types: ["eeg", "eeg", "mag", "mag"] });
    for (let i = 2000; i < 4000; i++) rec.data[i] *= 1e-8;
    const both = await computeCovariance(rec, { method: "ledoit-wolf" });
    const mag = await computeCovariance(rec, { method: "ledoit-wolf", picks: "mag" });
    expect(both.shrinkage.mag).toBe(mag.shrinkage.mag);
    expect(both.data[15] / mag.data[3]).toBeCloseTo(1, 12);
  });

  it("names a NaN, unless it is in a bad channel or a BAD stretch", async () => {
    const rec = makeRecording(signal);
    rec.data[1510] = Number.NaN;
    await expectRejection(computeCovariance(rec), "EXG_NON_FINITE", /"E2" has NaN at sample 510/);
    expect((await computeCovariance({ ...rec, bads: ["E2"] })).chNames).toEqual(["E1", "E3", "E4"]);
    const annotations = [{ onset: 2.02, duration: 0.1, description: "bad blink" }];
    expect((await computeCovariance({ ...rec, annotations })).nSamples).toBe(950);
    expect((await computeCovariance({ ...rec, annotations }, { tstep: null })).nSamples).toBe(975);
  });

  it("refuses too few samples, no channels and options that don't apply", async () => {
    const rec = makeRecording(signal);
    await expectRejection(computeCovariance(rec, { tmin: 5 }), INVALID, /2 samples or more; got 0/);
    await expectRejection(computeCovariance({ ...rec, bads: rec.chNames }), INVALID, /no good channel/);
    await expectRejection(computeCovariance(rec, { shrinkage: 0.2 }), INVALID, /"shrunk"/);
    await expectRejection(computeCovariance(rec, { tstep: 1e-9 }), INVALID, /one sample/);
  });

  it("warns of few samples, and of epochs on an offset", async () => {
    const { data } = makeRecording({ ...signal, samples: 10, offset: 0.3 });
    const { warnings } = await computeCovariance({ data, shape: [1, 4, 10], sfreq: 250 });
    expect(warnings.map(({ code }) => code)).toEqual(["FEW_SAMPLES", "NOT_CENTRED"]);
  });
});

describe("makeCovariance", () => {
  it("spreads variances over a diagonal", () => {
    const made = makeCovariance({ data: Float32Array.of(1, 2), shape: [2] }, { chNames: ["a", "b"] });
    expect(made).toMatchObject({ data: Float64Array.of(1, 0, 0, 2), shape: [2, 2], chNames: ["a", "b"] });
  });

  it("refuses what is no covariance", () => {
    expect(() => makeCovariance({ data: Float64Array.of(1, 0, 0.5, 1), shape: [2, 2] })).toThrow(/symmetric/);
    expect(() => makeCovariance({ data: Float64Array.of(1, -1), shape: [2] })).toThrow(/negative/);
  });
});
