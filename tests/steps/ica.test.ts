import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { expectClose, expectRejection, expectSameBits } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { makeRecording, uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itRefusesBadInput, itRefusesNonFinite } from "./contract";

const { applyIca, findBadsEcg, findBadsEog, fitIca, getIcaSources, runPipeline } = exg;
const METHODS = ["fastica", "picard", "infomax"];
const INVALID = "EXG_INVALID_ARGUMENT";

const tensorOf = (rows) => ({
  data: Float64Array.from(rows.flatMap((row) => [...row])),
  shape: [rows.length, rows[0].length],
});
const recordingOf = (rows, fields = {}) => ({ ...tensorOf(rows), sfreq: 200, ...fields });
const rowsOf = ({ data, shape: [rows, times] }) =>
  Array.from({ length: rows }, (_, r) => data.slice(r * times, (r + 1) * times));
const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

function correlation(...pair) {
  const [a, b] = pair.map((row) => {
    const mean = row.reduce((sum, x) => sum + x, 0) / row.length;
    return row.map((x) => x - mean);
  });
  return Math.abs(dot(a, b)) / Math.sqrt(dot(a, a) * dot(b, b));
}

/** Laplacian and spiky sources (super-Gaussian) take turns with uniform and sinusoidal ones (sub-Gaussian). */
function mixture(count, channels, times, seed = 1) {
  const sources = Array.from({ length: count }, (_, k) =>
    Float64Array.from({ length: times }, (_, t) => {
      const u = uniform(t, 100 * seed + k);
      return [
        Math.sign(u) * Math.log(Math.abs(u) + 1e-9),
        2 * u,
        4 * u ** 7,
        Math.sin(t * (0.1 + 0.037 * k)),
      ][k % 4];
    }),
  );
  const rows = Array.from({ length: channels }, (_, c) => {
    const weights = sources.map((_, k) => uniform(c * count + k, 100 * seed + 99) + Number(c === k));
    return sources[0].map((_, t) => 1e-5 * weights.reduce((sum, w, k) => sum + w * sources[k][t], c));
  });
  return { sources, rows };
}

async function expectRecovered(ica, rec, sources) {
  const found = rowsOf(await getIcaSources(ica, rec));
  for (const source of sources)
    expect(Math.max(...found.map((row) => correlation(row, source)))).toBeGreaterThan(0.99);
}

describe("ICA against MNE-Python", () => {
  async function run(rec, { call, epochs, ica, options, ...fit }) {
    const length = rec.shape[1] / epochs;
    const cut = (e) => rowsOf(rec).map((row) => row.subarray(e * length, (e + 1) * length));
    const input = epochs
      ? {
          ...rec,
          data: tensorOf(Array.from({ length: epochs }, (_, e) => cut(e)).flat()).data,
          shape: [epochs, rec.shape[0], length],
        }
      : rec;
    if (call === "fitIca") {
      const fitted = await fitIca(input, fit);
      return { ...fitted, ...fitted.mixing };
    }
    const given = {
      ...ica,
      mean: Float64Array.from(ica.mean),
      unmixing: tensorOf(ica.unmixing),
      mixing: tensorOf(ica.mixing),
    };
    const result = await { applyIca, findBadsEcg, findBadsEog, getIcaSources }[call](given, input, options);
    return { ...result, ...result.channelScores };
  }
  itMatchesVectors("ica", run);
  // FastICA iterates in float32.
  itMatchesVectors("ica_fit", run, { tolerance: (_, sigma) => 1e-4 * sigma });
});

describe.each(METHODS)("fitIca by %s", (method) => {
  it("recovers mixed sub- and super-Gaussian sources", () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 2, max: 11 }),
        fc.integer({ min: 1, max: 999 }),
        async (count, seed) => {
          const { sources, rows } = mixture(count, count, 6001, seed);
          const ica = await fitIca(recordingOf(rows), { method, seed, nComponents: count });
          expect(ica.converged).toBe(true);
          expect([...ica.explainedVariance]).toEqual([...ica.explainedVariance].sort((a, b) => b - a));
          await expectRecovered(ica, recordingOf(rows), sources);
        },
      ),
      { seed: 8, numRuns: 5 },
    ));

  it("finds the rank of data with copies and a flat channel, which stays flat", async () => {
    const { sources, rows } = mixture(4, 7, 4000);
    rows[2].fill(3e-5);
    const rec = recordingOf(rows);
    const ica = await fitIca(rec, { method });
    expect(ica.nComponents).toBe(4);
    await expectRecovered(ica, rec, sources);
    const emptied = rowsOf(await applyIca(ica, rec, { exclude: [0, 1, 2, 3] }));
    expectSameBits(emptied[2], rows[2]);
    for (const [c, row] of emptied.entries())
      expectClose(
        row,
        row.map(() => ica.mean[c]),
        () => 1e-15,
      );
    await expectRejection(fitIca(rec, { method, nComponents: 5 }), INVALID, /rank 4/);
  });

  it("gives the same bits on any number of threads", async () => {
    const rec = recordingOf(mixture(5, 5, 20_003).rows);
    const [one, three] = await Promise.all([1, 3].map((threads) => fitIca(rec, { method, threads })));
    expectSameBits(one.unmixing.data, three.unmixing.data);
  });

  it("warns when it has not converged", async () => {
    const ica = await fitIca(recordingOf(mixture(4, 4, 1000).rows), { method, maxIter: 1 });
    expect(ica).toMatchObject({ converged: false, nIter: 1, warnings: [{ code: "ICA_NOT_CONVERGED" }] });
  });

  it("gives finite matrices or a clear error on a handful of samples", async () => {
    for (const samples of [1, 2, 4]) {
      await expectRejection(
        fitIca(makeRecording({ channels: 4, samples, sfreq: 200 }), { method }),
        INVALID,
        /more samples/,
      );
    }
    for (const samples of [5, 6, 17, 97]) {
      const { mixing, unmixing } = await fitIca(makeRecording({ channels: 4, samples, sfreq: 200 }), {
        method,
      });
      expect([...mixing.data, ...unmixing.data].every(Number.isFinite)).toBe(true);
    }
  });
});

describe("ICA", () => {
  const { sources, rows } = mixture(4, 4, 5000);
  const rec = recordingOf([...rows, sources[2]], { chTypes: ["eeg", "eeg", "eeg", "eeg", "ecg"] });
  itRefusesBadInput(fitIca);
  itRefusesNonFinite(fitIca);

  it("refuses data that are all flat or all marked bad", async () => {
    await expectRejection(fitIca(recordingOf(rows.map((row) => row.map(() => 1)))), INVALID, /rank 0/);
    const annotations = [{ onset: 0, duration: 25, description: "BAD_all" }];
    await expectRejection(fitIca({ ...rec, annotations }), INVALID, /no samples/);
  });

  it("is not spoilt by a NaN under a BAD annotation", async () => {
    const annotations = [{ onset: 1, duration: 1, description: "bad_move" }];
    const spoilt = { ...rec, annotations, data: rec.data.with(300, Number.NaN) };
    expect(await fitIca(spoilt)).toEqual(await fitIca({ ...rec, annotations }));
  });

  it("can be cancelled while it iterates", async () => {
    const options = { maxIter: 1e9, tol: 1e-300, signal: AbortSignal.timeout(30) };
    await expect(
      fitIca(makeRecording({ channels: 9, samples: 9000, sfreq: 200 }), options),
    ).rejects.toMatchObject({ name: "AbortError" });
  });

  it("says what is wrong with a channel, a component or a decomposition", async () => {
    const ica = await fitIca(rec);
    await expectRejection(findBadsEog(ica, rec), INVALID, /chName/);
    await expectRejection(
      findBadsEcg(ica, { ...rec, data: rec.data.slice().fill(1, 20_000) }),
      INVALID,
      /flat/,
    );
    await expectRejection(applyIca(ica, rec, { exclude: [4] }), INVALID, /0 to 3/);
    await expectRejection(applyIca(ica, recordingOf(rows.slice(1)), { exclude: [0] }), INVALID, /no channel/);
    await expectRejection(getIcaSources({ ...ica, mean: new Float64Array(3) }, rec), INVALID, /means/);
    expect(codesOf(await findBadsEcg(ica, rec))).toEqual(["ICA_THRESHOLD_UNREACHABLE"]);
  });

  it("fits, finds and removes in one step of a pipeline", async () => {
    const ica = await fitIca(rec);
    const ecg = { measure: "correlation" };
    const { indices } = await findBadsEcg(ica, rec, ecg);
    expect(indices).toHaveLength(1);
    const cleaned = await runPipeline(rec, [{ step: "ica", ecg }]);
    expectSameBits(cleaned.data, (await applyIca(ica, rec, { exclude: indices })).data);
    for (const row of rowsOf(cleaned).slice(0, 4)) expect(correlation(row, sources[2])).toBeLessThan(0.05);
    expect(codesOf(await runPipeline(rec, [{ step: "ica" }]))).toContain("ICA_NOTHING_FOUND");
    const depth = recordingOf(rows, { chTypes: Array(4).fill("seeg") });
    await expectRejection(runPipeline(depth, [{ step: "ica" }]), INVALID, /no EOG or ECG/);
  });
});

describeCorpus("ICA on a clinical recording", () => {
  it.each(METHODS)("takes a simulated blink out by %s and keeps the rest", async (method) => {
    const raw = await exg.openRaw(corpusPath("edf", "MB0400FU.EDF"));
    const whole = await raw.read({ dtype: "float64" });
    const picked = await exg.pickChannels(
      whole,
      whole.chNames.filter((name) => /^EEG [FCPOT]/.test(name)),
    );
    // The first two seconds hold a large artefact of the recording's own.
    const settled = { ...picked, ...tensorOf(rowsOf(picked).map((row) => row.subarray(400))) };
    const real = await exg.filter(settled, { lFreq: 1, hFreq: 40 });
    const before = rowsOf(real);
    // 300 ms every 2.3 s, from 300 µV at the forehead down to 10 µV at the back.
    const blink = before[0].map(
      (_, t) => Math.sin(Math.PI * Math.min(((t / real.sfreq) % 2.3) / 0.3, 1)) ** 2,
    );
    const gains = real.chNames.map(
      (name) => 1e-6 * ({ Fp: 300, F: 100, C: 35, T: 25 }[name.match(/ (Fp|.)/)[1]] ?? 10),
    );
    const level = blink.reduce((sum, x) => sum + x) / blink.length;
    const dirty = before.map((row, c) => row.map((x, t) => x + gains[c] * (blink[t] - level)));
    const eog = blink.map((x, t) => 3e-4 * x + 2e-5 * uniform(t, 5));
    const rec = recordingOf([...dirty, eog], { sfreq: real.sfreq, chTypes: [...real.chTypes, "eog"] });

    const ica = await fitIca(rec, { method });
    const { indices } = await findBadsEog(ica, rec);
    expect(indices).toHaveLength(1);
    const after = rowsOf(await applyIca(ica, rec, { exclude: indices }));
    const error = (rows) =>
      before.reduce((sum, row, c) => sum + row.reduce((s, x, t) => s + (x - rows[c][t]) ** 2, 0), 0);
    expect(error(after) / error(dirty)).toBeLessThan(0.1);
    for (const [c, row] of before.entries()) expect(correlation(row, after[c])).toBeGreaterThan(0.9);
    expectSameBits(after.at(-1), eog);
  });
});
