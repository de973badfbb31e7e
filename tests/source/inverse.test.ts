import fc from "fast-check";
import { afterEach, describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { expectClose, expectRejection, expectSameBits } from "../support/compare";
import { uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import {
  CHANNELS,
  chNames,
  fixed,
  free,
  noiseCovariance,
  normals,
  recording,
  SOURCES,
  TIMES,
} from "./inverse-model";

const { applyInverse, makeInverseOperator, prepareInverse } = exg;
const cov = noiseCovariance();
// σ is below the largest value, so this is stricter than 1e-6 of that.
const TOLERANCE = (_, sigma) => 1e-6 * sigma;

describe("the inverse", () => {
  itMatchesVectors(
    "inverse",
    async (
      _,
      { call, depth, loose, fixedForward, exclude = [], diagonal, noiseSamples, projected, ...options },
    ) => {
      const forward = fixedForward ? fixed : free;
      const settings = { depth, loose, exclude: exclude.map((i) => chNames[i]) };
      const operator = await makeInverseOperator(
        forward,
        noiseCovariance({ diagonal, noiseSamples, projected }),
        settings,
      );
      if (call === "resolution") return exg.makeResolutionMatrix(operator, forward, options);
      if (call !== "snr") return applyInverse(recording, operator, options);
      const { snr, snrEst } = await exg.estimateSnr(recording, operator, options);
      return { data: Float64Array.of(...snr, ...snrEst), shape: [2, TIMES] };
    },
    { tolerance: TOLERANCE },
  );

  it("matches the data's channels by name, whatever their order, and ignores others", async () => {
    const operator = await makeInverseOperator(free, cov);
    const reversed = await exg.pickChannels(recording, chNames.toReversed());
    const data = Float64Array.of(...new Array(TIMES).fill(Number.NaN), ...reversed.data);
    const given = {
      data,
      shape: [CHANNELS + 1, TIMES],
      sfreq: 100,
      chNames: ["ECG", ...reversed.chNames.map((name) => name.toLowerCase())],
    };
    expectSameBits(
      (await applyInverse(given, operator)).data,
      (await applyInverse(recording, operator)).data,
    );
    await expectRejection(
      applyInverse(await exg.dropChannels(recording, ["E3"]), operator),
      "EXG_INVALID_ARGUMENT",
      /lacks the channels "E3"/,
    );
  });

  it("takes no notice of the data's reference", async () => {
    const operator = await makeInverseOperator(free, cov);
    const moved = await exg.setReference(recording, ["E4"]);
    expectClose(
      (await applyInverse(moved, operator)).data,
      (await applyInverse(recording, operator)).data,
      TOLERANCE,
    );
  });

  it("gives for epochs of any length and either dtype the prepared kernel times the samples", async () => {
    const prepared = await prepareInverse(await makeInverseOperator(fixed, cov), { method: "sLORETA" });
    const sizes = [
      fc.integer({ min: 0, max: 3 }),
      fc.integer({ min: 1, max: 40 }),
      fc.constantFrom(Float32Array, Float64Array),
    ];
    await fc.assert(
      fc.asyncProperty(...sizes, async (epochs, times, Type) => {
        const data = Type.from({ length: epochs * CHANNELS * times }, (_, i) => uniform(i, 9));
        const estimate = await applyInverse(
          { data, shape: [epochs, CHANNELS, times], sfreq: 100 },
          structuredClone(prepared),
        );
        expect(estimate.shape).toEqual([epochs, SOURCES, times]);
        const expected = estimate.data.map((_, i) => {
          const [epoch, source] = [Math.floor(i / times / SOURCES), Math.floor(i / times) % SOURCES];
          return chNames.reduce(
            (sum, _, c) =>
              sum +
              prepared.kernel.data[source * CHANNELS + c] *
                data[(epoch * CHANNELS + c) * times + (i % times)],
            0,
          );
        });
        if (epochs > 0) expectClose(estimate.data, expected, (_, sigma) => 1e-12 * sigma);
      }),
      { seed: 3, numRuns: 30 },
    );
  });

  it("points a fixed source's vector along its normal", async () => {
    const operator = await makeInverseOperator(fixed, cov);
    const { data } = await applyInverse(recording, operator);
    const vector = await applyInverse(recording, operator, { pickOri: "vector" });
    expect(vector.shape).toEqual([SOURCES, 3, TIMES]);
    const along = (_, i) =>
      normals.data[Math.floor(i / TIMES)] * data[Math.floor(i / TIMES / 3) * TIMES + (i % TIMES)];
    expectClose(vector.data, vector.data.map(along), TOLERANCE);
  });

  it("gives the same bits on any number of threads, and warns when eLORETA has not converged", async () => {
    const operator = await makeInverseOperator(free, cov, { loose: 0.3 });
    const [one, all] = await Promise.all(
      [1, 4].map((threads) =>
        applyInverse(recording, operator, { method: "eLORETA", eloreta: { maxIter: 2 }, threads }),
      ),
    );
    expectSameBits(one.data, all.data);
    expect(one.warnings.map(({ code }) => code)).toEqual(["NOT_CONVERGED"]);
  });

  it.each(["MNE", "dSPM", "sLORETA", "eLORETA"])(
    "gives 0, not NaN, for a source with no gain (%s)",
    async (method) => {
      const gain = {
        ...free.gain,
        data: free.gain.data.map((value, i) => (i % (3 * SOURCES) < 3 ? 0 : value)),
      };
      const { data } = await applyInverse(recording, await makeInverseOperator({ ...free, gain }, cov), {
        method,
      });
      expect(data.every(Number.isFinite)).toBe(true);
      expect(data.subarray(0, TIMES).every((value) => value === 0)).toBe(true);
    },
  );

  it("names what is wrong with its input", async () => {
    const withNaN = ({ data, ...rest }, at) => ({ ...rest, data: data.with(at, Number.NaN) });
    const operator = await makeInverseOperator(fixed, cov);
    await expectRejection(
      makeInverseOperator({ ...fixed, gain: withNaN(fixed.gain, SOURCES + 4) }, cov),
      "EXG_NON_FINITE",
      /gain/,
      /E1/,
    );
    await expectRejection(
      applyInverse(withNaN(recording, TIMES + 2), operator),
      "EXG_NON_FINITE",
      /E1/,
      /sample 2/,
    );
    await expectRejection(
      makeInverseOperator(fixed, cov, { loose: 0.2 }),
      "EXG_INVALID_ARGUMENT",
      /loose must be 0/,
    );
    await expectRejection(
      makeInverseOperator({ ...free, normals: undefined }, cov, { loose: 0.2 }),
      "EXG_INVALID_ARGUMENT",
      /normals/,
    );
    await expectRejection(
      makeInverseOperator(free, { ...cov, data: cov.data.with(1, 1) }),
      "EXG_INVALID_ARGUMENT",
      /symmetric/,
    );
    await expectRejection(
      makeInverseOperator(free, { ...cov, data: cov.data.map(() => 0) }),
      "EXG_INVALID_ARGUMENT",
      /zero/,
    );
    await expectRejection(
      applyInverse(recording, operator, { pickOri: "normal" }),
      "EXG_INVALID_ARGUMENT",
      /free or loose/,
    );
    await expectRejection(
      applyInverse(recording, await prepareInverse(operator), { method: "MNE" }),
      "EXG_INVALID_ARGUMENT",
      /prepared/,
    );
  });
});

describe("resolution", () => {
  afterEach(() => exg.configure({ limits: { maxBytes: 2 ** 33 } }));
  const matrix = { data: Float64Array.of(1, 0, 2, -4, 1, 0, 3, 0, -2), shape: [3, 3] };

  it("reads point spreads from columns and cross-talk from rows", () => {
    expect([...exg.getPointSpread(matrix, 0)]).toEqual([1, -4, 3]);
    expect([...exg.getCrossTalk(matrix, 1)]).toEqual([-4, 1, 0]);
    expect(() => exg.getPointSpread(matrix, 3)).toThrow(/below 3/);
  });

  it("measures each point spread by its magnitudes", () => {
    const positions = { data: Float64Array.of(0, 0, 0, 3, 4, 0, 0, 0, 1), shape: [3, 3] };
    expect([...exg.peakLocalisationError(matrix)]).toEqual([1, 0, 2]);
    expect([...exg.peakLocalisationError(matrix, { positions })]).toEqual([5, 0, 1]);
    expect([...exg.spatialSpread(matrix)]).toEqual([2, 1, 2]);
    expect([...exg.relativeAmplitude(matrix)]).toEqual([0.5, 1, 0.5]);
    expect([...exg.relativeAmplitude({ ...matrix, nSources: 1 })]).toEqual([1]);
  });

  it.each(["sLORETA", "eLORETA"])(
    "peaks on every true source of a level-3 space with 64 electrodes (%s)",
    async (method) => {
      const { chNames: names, chPos } = exg.standardMontage("10-10");
      const electrodes = { data: chPos.data.slice(0, 64 * 3), shape: [64, 3] };
      expect(names.length).toBeGreaterThan(64);
      const forward = await exg.makeSphereForward(electrodes, exg.icoSourceSpace(3), {
        orientation: "fixed",
      });
      const operator = await makeInverseOperator(
        forward,
        exg.makeCovariance({ data: new Float64Array(64).fill(1e-12), shape: [64] }),
      );
      const errors = exg.peakLocalisationError(await exg.makeResolutionMatrix(operator, forward, { method }));
      expect(errors).toEqual(new Float64Array(642));
    },
  );

  it("refuses a matrix above the memory limit", async () => {
    const operator = await makeInverseOperator(free, cov);
    exg.configure({ limits: { maxBytes: 1e6 } });
    await expectRejection(exg.makeResolutionMatrix(operator, free), "EXG_LIMIT", /450 × 450/, /maxBytes/);
  });
});
