import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { bandPower, erds, psd, runPipeline, tfrMorlet } from "../../lib";
import { expectRejection, expectSameBits } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itRefusesNonFinite } from "./contract";

/** Deals a recording's rows out to `count` epochs. */
function asEpochs({ data, shape, sfreq }, count = 1) {
  const channels = shape[0] / count;
  const chNames = Array.from({ length: channels }, (_, c) => `E${c + 1}`);
  return { data, shape: [count, channels, shape[1]], sfreq, chNames, tmin: -1 };
}

const noise = (samples = 1000, channels = 2, sfreq = 250) => makeRecording({ channels, samples, sfreq });
const freqs = [8, 20];
const morlet = (output) => (rec, options?) => tfrMorlet(asEpochs(rec), { freqs, output, ...options });
const CALLS = {
  welch: (rec, options?) => psd(rec, { nFft: 250, ...options }),
  median: (rec, options?) => psd(rec, { nFft: 250, average: "median", ...options }),
  multitaper: (rec, options?) => psd(asEpochs(rec), options),
  adaptive: (rec, options?) => psd(asEpochs(rec), { adaptive: true, ...options }),
  "relative band power": (rec, options?) => bandPower(rec, { relative: true, ...options }),
  erds: (rec, options?) => erds(asEpochs(rec), { freqs, baseline: [null, 0], ...options }),
  power: morlet("power"),
  phase: morlet("phase"),
  complex: morlet("complex"),
  itc: morlet("itc"),
};

describe("spectra", () => {
  const steps = { psd, bandPower, tfrMorlet, erds };
  itMatchesVectors(
    "spectra",
    (rec, options) => steps[options.step](options.epochs ? asEpochs(rec, options.epochs) : rec, options.with),
    { resultDtype: "float64", tolerance: (_, sigma) => 1e-7 * sigma },
  );

  describe.each(Object.entries(CALLS))("%s", (_, call) => {
    itRefusesNonFinite(call);

    it("gives exactly 0 for a dead channel beside a live one", async () => {
      const rec = noise();
      rec.data.fill(0, 1000);
      const { data } = await call(rec);
      expect(data.subarray(data.length / 2).every((value) => value === 0)).toBe(true);
      expect(data[1]).not.toBe(0);
    });

    it("gives the same bits on any number of threads, and leaves its input alone", async () => {
      const rec = noise(5003, 11);
      expectSameBits((await call(rec, { threads: 3 })).data, (await call(rec, { threads: 1 })).data);
      expectSameBits(rec.data, noise(5003, 11).data);
    });
  });

  it("keeps the signal's power at any length (Parseval)", () =>
    fc.assert(
      fc.asyncProperty(fc.integer({ min: 2, max: 2048 }), async (samples) => {
        const rec = noise(samples, 1);
        const { data } = await psd(rec, { window: "boxcar", removeDc: false });
        const power = rec.data.reduce((sum, x) => sum + x * x, 0) / samples;
        expect((data.reduce((sum, x) => sum + x) * 250) / samples / power).toBeCloseTo(1, 11);
      }),
      { seed: 1, numRuns: 100 },
    ));

  it("passes over NaN under a BAD annotation, and warns of a short stretch", async () => {
    const rec = { ...noise(), annotations: [{ onset: 1, duration: 1, description: "bad blink" }] };
    const clean = await psd(rec);
    rec.data[300] = Number.NaN;
    expectSameBits((await psd(rec)).data, clean.data);
    expect(clean.warnings).toMatchObject([{ code: "SHORT_SEGMENT" }]);
  });

  it.each(["welch", "multitaper"])(
    "finds a sine's power in its band, and none in an offset (%s)",
    async (method) => {
      const data = Float64Array.from({ length: 5000 }, (_, i) =>
        i < 2500 ? 2 * Math.sin((2 * Math.PI * i) / 25) : 0.3,
      );
      const power = await bandPower({ data, shape: [2, 2500], sfreq: 250 }, { method });
      expect(power.data[power.bands.indexOf("alpha")]).toBeCloseTo(2, 1);
      expect([...power.data.subarray(5)]).toEqual([0, 0, 0, 0, 0]);
    },
  );

  it("gives 0 and a warning for a band above the Nyquist frequency", async () => {
    const { data, warnings } = await bandPower(noise(1000, 1, 50));
    expect([data[3] > 0, data[4]]).toEqual([true, 0]);
    expect(warnings).toMatchObject([{ code: "BAND_ABOVE_NYQUIST" }, { code: "BAND_ABOVE_NYQUIST" }]);
  });

  it("gives empty results for no epochs", async () => {
    const none = { data: new Float64Array(0), shape: [0, 2, 500], sfreq: 250 };
    expect((await bandPower(none)).shape).toEqual([0, 2, 5]);
    expect((await tfrMorlet(none, { freqs })).shape).toEqual([0, 2, 2, 500]);
    await expectRejection(tfrMorlet(none, { freqs, output: "itc" }), "EXG_INVALID_ARGUMENT", /no epochs/);
  });

  const allBad = { ...noise(), annotations: [{ onset: 0, duration: 4, description: "BAD" }] };
  it.each([
    [/at least 2 samples/, () => psd(noise(1))],
    [/at least 9 samples/, () => psd(asEpochs(noise(8)))],
    [/nFft is 2,?000/, () => psd(noise(), { nFft: 2000 })],
    [/nOverlap must/, () => psd(noise(), { nFft: 100, nOverlap: 100 })],
    [/Nyquist/, () => psd(noise(), { fmax: 126 })],
    [/no frequency/, () => psd(noise(), { fmin: 1e300 })],
    [/no sample/, () => psd(noise(), { tmin: 5 })],
    [/no option of the method/, () => psd(asEpochs(noise()), { nFft: 100 })],
    [/bandwidth must/, () => psd(asEpochs(noise()), { bandwidth: 0.1 })],
    [/leave no stretch/, () => psd(allBad)],
    [/cannot skip/, () => psd(allBad, { method: "multitaper" })],
    [/"delta".*holds no frequency/, () => bandPower(noise(50))],
    [/from below to/, () => bandPower(noise(), { bands: { alpha: [13, 8] } })],
    [/wavelet at 1 Hz/, () => CALLS.power(noise(), { freqs: [20, 1] })],
    [/nCycles has 3/, () => CALLS.power(noise(), { nCycles: [1, 2, 3] })],
    [/baseline/, () => CALLS.erds(noise(), { baseline: [-3, -2] })],
  ])("refuses with %s", (message, call) => expectRejection(call(), "EXG_INVALID_ARGUMENT", message));

  it("refuses what would pass the memory limit", async () => {
    await expectRejection(psd(noise(), { nFft: 2 ** 40, nPerSeg: 100 }), "EXG_LIMIT");
    await expectRejection(CALLS.power(noise(4000, 64), { freqs: Array(5000).fill(10) }), "EXG_LIMIT");
  });

  it.each([
    ["psd", {}],
    ["bandPower", { relative: true }],
    ["tfrMorlet", { freqs }],
    ["erds", { freqs, baseline: [0, 1] }],
  ])("runs %s in a pipeline", async (step, options) => {
    const cut = { step: "epoch", duration: 2 };
    const direct = await steps[step](await runPipeline(noise(), [cut]), options);
    expect(await runPipeline(noise(), [cut, { step, ...options }])).toEqual(direct);
  });
});
