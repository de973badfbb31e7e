import { describe, expect, it } from "vitest";
import type { Recording } from "../../lib/model/types";
import { matrixOf, multiply } from "../../lib/native/matrix";
import { applyLcmv, computeCovariance, type Forward, makeLcmv } from "../../lib/source";
import { expectRejection, expectSameBits } from "../support/compare";
import { makeRecording, uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const INVALID = "EXG_INVALID_ARGUMENT";
const SOURCES = 140;
const signal = { channels: 16, samples: 600, sfreq: 250 };
const rec = makeRecording(signal);

function forwardOf({ fixed, normals }: Record<string, unknown> = {}): Forward {
  const columns = fixed ? SOURCES : 3 * SOURCES;
  return {
    gain: matrixOf(16, columns, (i, j) => 100 * uniform(i * columns + j, 1)),
    orientation: fixed ? "fixed" : "free",
    normals: normals ? matrixOf(SOURCES, 3, (i, j) => uniform(3 * i + j, 2)) : undefined,
    chNames: rec.chNames,
  };
}

async function referenced(given: Recording): Promise<Recording> {
  const projector = matrixOf(16, 16, (i, j) => Number(i === j) - 1 / 16);
  return { ...given, ...(await multiply(projector, { ...given, data: Float64Array.from(given.data) }, {})) };
}

describe("the LCMV beamformer", () => {
  itMatchesVectors(
    "lcmv",
    async (given, { fixed, normals, noise, ...options }) => {
      const data = await referenced(given);
      const noiseCov = noise ? await computeCovariance(makeRecording({ ...signal, seed: 2 })) : null;
      const forward = forwardOf({ fixed, normals });
      return applyLcmv(
        data,
        await makeLcmv(forward, await computeCovariance(data), { ...options, noiseCov }),
      );
    },
    { tolerance: (_, sigma) => 1e-6 * sigma },
  );

  it("passes its own source with unit gain, at the data's rank if there is no regularisation", async () => {
    const forward = forwardOf({ fixed: true });
    const cov = await computeCovariance(await referenced(rec));
    const { kernel, rank } = await makeLcmv(forward, cov, { weightNorm: null, reg: 0, reference: "none" });
    const { data } = await multiply(kernel, forward.gain, {});
    expect(rank).toBe(15);
    for (let s = 0; s < SOURCES; s++) expect(data[s * SOURCES + s]).toBeCloseTo(1, 9);
  });

  it("treats an epoch as a recording, with the same bits on one thread", async () => {
    const cov = await computeCovariance(rec);
    const [one, all] = await Promise.all(
      [1, undefined].map((threads) => makeLcmv(forwardOf(), cov, { pickOri: "vector", threads })),
    );
    const data = Float64Array.from([...makeRecording({ ...signal, seed: 3 }).data, ...rec.data]);
    const epochs = await applyLcmv({ data, shape: [2, 16, 600], sfreq: 250, tmin: -0.2 }, one);
    expect([epochs.shape, epochs.tmin]).toEqual([[2, SOURCES, 3, 600], -0.2]);
    expectSameBits(epochs.data.subarray(epochs.data.length / 2), (await applyLcmv(rec, all)).data);
  });

  it("asks for reduceRank where a direction is silent", async () => {
    const [forward, cov] = [forwardOf(), await computeCovariance(rec)];
    for (let c = 0; c < 16; c++) forward.gain.data[c * 3 * SOURCES + 7] = 0;
    await expectRejection(makeLcmv(forward, cov), INVALID, /source 2 /, /reduceRank/);
    const { kernel } = await makeLcmv(forward, cov, { reduceRank: true });
    expect(kernel.data.every(Number.isFinite)).toBe(true);
  });

  it("refuses what the forward model or the covariance cannot give", async () => {
    const cov = await computeCovariance(rec);
    const mixed = { ...forwardOf(), chTypes: ["mag", ...Array(15).fill("eeg")] };
    await expectRejection(makeLcmv(forwardOf({ fixed: true }), cov, { pickOri: "vector" }), INVALID, /fixed/);
    await expectRejection(makeLcmv(forwardOf(), cov, { pickOri: "normal" }), INVALID, /normals/);
    await expectRejection(makeLcmv(mixed, cov), INVALID, /noiseCov/);
    await expectRejection(makeLcmv(forwardOf(), cov, { rank: 16 }), INVALID, /rank 15/);
    await expectRejection(makeLcmv(forwardOf(), { ...cov, data: new Float64Array(256) }), INVALID, /zero/);
  });
});
