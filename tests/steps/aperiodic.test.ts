import { describe, expect, it } from "vitest";
import { aperiodic, bandPower, epoch, psd } from "../../lib";
import { expectRejection, expectSameBits } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const FREQS = new Float64Array(91).map((_, i) => i / 2);
const spectrumOf = (power, freqs = FREQS) => ({
  data: Float64Array.from(power),
  shape: [1, freqs.length],
  dims: ["channel", "freq"],
  chNames: ["Cz"],
  freqs,
});
const powerLaw = FREQS.map((freq) => 1e-10 / freq ** 1.5);
const epochs = () => epoch(makeRecording({ channels: 3, samples: 4000, sfreq: 100 }), { duration: 4 });

describe("aperiodic", () => {
  itMatchesVectors("aperiodic", (_, { power, ...options }) => aperiodic(spectrumOf(power), options), {
    tolerance: (expected) => 1e-3 * Math.max(Math.abs(expected), 1),
  });

  it("finds no peak on a pure power law, and leaves 0 Hz out", async () => {
    const { data, parameters } = await aperiodic(spectrumOf(powerLaw));
    expect(parameters).toEqual(["offset", "exponent", "peakFreq", "peakPower"]);
    expect([...data]).toEqual([expect.closeTo(-10, 9), expect.closeTo(1.5, 9), 0, 0]);
  });

  it("keeps the other axes, and fits each spectrum as it would alone", async () => {
    const spectra = await psd(await epochs(), { fmin: 1, fmax: 40 });
    const fit = await aperiodic(spectra);
    expect(fit).toMatchObject({ shape: [10, 3, 4], dims: ["epoch", "channel", "parameter"] });
    expect(fit).toMatchObject({ chNames: spectra.chNames, onsets: spectra.onsets });
    expect(fit.freqs).toBeUndefined();
    const last = spectrumOf(spectra.data.subarray(-spectra.freqs.length), spectra.freqs);
    expectSameBits(fit.data.subarray(-4), (await aperiodic(last, { threads: 1 })).data);
  });

  it("names a flat channel, its epoch and the remedy", async () => {
    const flat = await epochs();
    flat.data.fill(0.3, 1600, 2000);
    await expectRejection(aperiodic(await psd(flat)), "EXG_NON_FINITE", /E2.* at 4 s.*rejectEpochs/);
  });

  it("refuses features that are no spectra", async () =>
    expectRejection(aperiodic(await bandPower(await epochs())), "EXG_INVALID_ARGUMENT", /Put psd before it/));

  it.each([
    [{ fmin: 10, fmax: 10.5 }, FREQS, /at least 3 frequencies/],
    [{ peakWidthLimits: [4, 4] }, FREQS, /narrowest, widest/],
    [{ maxNPeaks: 101 }, FREQS, /at most 100/],
    [{}, FREQS.map((freq) => freq ** 2), /even steps/],
  ])("refuses %j", (options, freqs, pattern) =>
    expectRejection(aperiodic(spectrumOf(powerLaw, freqs), options), "EXG_INVALID_ARGUMENT", pattern),
  );
});
