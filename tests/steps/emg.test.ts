import { describe, expect, it } from "vitest";
import { emgEnvelope, openRaw, runPipeline } from "../../lib";
import corpus from "../../vectors/data/emg-corpus.json";
import { expectClose, expectRejection, expectSameBits, STEP } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsPure, itRefusesBadInput, itRefusesNonFinite, itWorksInPlace } from "./contract";

const small = () => makeRecording({ channels: 2, samples: 2000, sfreq: 1000 });

describe("emgEnvelope", () => {
  itMatchesVectors("emg", emgEnvelope);
  itRefusesBadInput(emgEnvelope);

  describe.each(["rms", "lowpass"])("with method %s", (method) => {
    const step = (rec, options) => emgEnvelope(rec, { method, ...options });
    itIsPure(step);
    itWorksInPlace(step);
    itRefusesNonFinite(step);

    it("gives zeros for a flat channel", async () => {
      const { data } = await step({ ...small(), data: new Float64Array(4000).fill(2048) });
      expect(Math.max(...data.map(Math.abs))).toBeLessThan(1e-9);
    });
  });

  it("stays precise in the quiet after a burst a billion times as large", async () => {
    const data = new Float64Array(200_000).map(
      (_, i) => (i < 100_000 ? 1e9 : 1) * Math.sin((Math.PI * i) / 5),
    );
    const rec = { data, shape: [1, data.length], sfreq: 1000 };
    const quiet = (await emgEnvelope(rec, { lFreq: null, hFreq: null })).data.subarray(100_100, -100);
    expectClose(quiet, quiet.slice().fill(Math.SQRT1_2), () => 1e-6);
  });

  it("is a step of runPipeline", async () => {
    const result = await runPipeline(small(), [{ step: "emgEnvelope", freqs: 50 }]);
    expectSameBits(result.data, (await emgEnvelope(small(), { freqs: 50 })).data);
  });

  it.each([
    [{ hFreq: 500 }, /hFreq.*Nyquist/],
    [{ lFreq: 460 }, /lFreq must be below hFreq/],
    [{ freqs: [50, 600] }, /freqs.*Nyquist/],
    [{ cutoff: 5 }, /cutoff needs method "lowpass"/],
    [{ method: "lowpass", window: 0.1 }, /window needs method "rms"/],
    [{ method: "lowpass", cutoff: 500 }, /cutoff.*Nyquist/],
    [{ window: 1e-4 }, /window must hold a sample/],
  ])("refuses %j", (options, pattern) =>
    expectRejection(emgEnvelope(small(), options), "EXG_INVALID_ARGUMENT", pattern),
  );
});

describeCorpus("emgEnvelope on a real EMG", () => {
  it.each(corpus.cases)("matches SciPy with $options", async ({ options, values }) => {
    const rec = await (await openRaw(corpusPath("text", "emg.txt"))).read({ dtype: "float64" });
    expectClose((await emgEnvelope(rec, options)).data, values, STEP, { at: corpus.at });
  });
});
