import { describe, expect, it } from "vitest";
import {
  annotateAmplitude,
  assessQuality,
  detectLineNoise,
  detectRPeaks,
  epoch,
  filter,
  findBadChannels,
  heartRateVariability,
  markBadChannels,
  regressEog,
  runPipeline,
  zscore,
} from "../../lib";
import { makeEcg, RHYTHMS } from "../support/ecg";
import { uniform } from "../support/signals";

const SFREQ = 256;
const NAMES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4"];
const bad = (onset, duration, description = "BAD_setup") => ({ onset, duration, description });
const codes = ({ warnings = [] }) => warnings.map(({ code }) => code);

/** Channels with much in common, and with `fault` in their place from 10 s to `end`, which is marked. */
function marked(fault, { seconds = 40, end = 14, chNames = NAMES } = {}) {
  const times = seconds * SFREQ;
  const data = Float64Array.from({ length: chNames.length * times }, (_, i) => {
    const [c, t] = [Math.floor(i / times), i % times];
    if (t >= 10 * SFREQ && t < end * SFREQ) return fault(c, t);
    return 2e-5 * (uniform(t >> 3, 99) + 0.2 * uniform(t, c));
  });
  return { data, shape: [chNames.length, times], sfreq: SFREQ, chNames, annotations: [bad(10, end - 10)] };
}
const unplugged = (c, t) => 2e-3 * uniform(t, 50 + c);

describe("BAD spans are left out", () => {
  it("by the search for bad channels", async () => {
    const rec = marked(unplugged);
    const rules = "prep";
    expect((await findBadChannels(rec, { rules })).bads).toEqual([]);
    expect((await markBadChannels(rec, { rules })).bads).toEqual([]);
    expect((await runPipeline(rec, [{ step: "markBadChannels", rules }])).bads).toEqual([]);
    expect((await findBadChannels(rec, { rules, rejectByAnnotation: false })).bads).toEqual(NAMES);
    const step = { step: "markBadChannels", rules, rejectByAnnotation: false };
    expect((await runPipeline(rec, [step])).bads).toEqual(NAMES);
  });

  it("unless they leave nothing, which warns", async () => {
    const rec = { ...marked(unplugged), annotations: [bad(0, 39.5)] };
    expect(codes(await findBadChannels(rec))).toContain("BAD_SPANS_USED");
    expect(codes(await detectLineNoise(rec))).toContain("BAD_SPANS_USED");
  });

  it("by the quality check", async () => {
    const rec = marked(() => 3e-3, { seconds: 20 });
    const flags = async (options) => (await assessQuality(rec, options)).channels.flatMap((c) => c.flags);
    expect(await flags()).toEqual([]);
    expect(await flags({ rejectByAnnotation: false })).toContain("clipped");
  });

  it("by the search for the mains", async () => {
    const rec = marked((_, t) => 1e-2 * Math.sin((2 * Math.PI * 50 * t) / SFREQ), { end: 36 });
    expect((await detectLineNoise(rec)).freq).toBe(null);
    expect((await detectLineNoise(rec, { rejectByAnnotation: false })).freq).toBe(50);
  });

  it("by heart rate variability, which warns of a hole that is not marked", () => {
    // Intervals of 800 and 830 ms in turn.
    const all = Array.from({ length: 100 }, (_, i) => 815 * i + 15 * (i % 2));
    const peaks = all.filter((peak) => peak < 30_000 || peak > 33_000);
    const annotations = [bad(30, 3, "BAD_lead_off")];
    const result = heartRateVariability(peaks, 1000, { annotations });
    expect([result.rmssd, codes(result)]).toEqual([30, []]);
    const whole = heartRateVariability(peaks, 1000, { annotations, rejectByAnnotation: false });
    expect(whole.rmssd).toBeGreaterThan(300);
    expect(codes(whole)).toEqual(["HEARTBEATS_MISSING"]);
  });

  it("by the warning of a flat ECG", async () => {
    const { rec } = makeEcg(Object.values(RHYTHMS)[0], 250);
    rec.data.fill(0, 2500, 3000);
    expect(codes(await detectRPeaks(rec))).toEqual(["HEARTBEATS_MISSING"]);
    expect(codes(await detectRPeaks({ ...rec, annotations: [bad(10, 2)] }))).toEqual([]);
  });
});

describe("with rejectByAnnotation, BAD spans are left out", () => {
  const on = { rejectByAnnotation: true };

  it("by the z-score, which still scales them", async () => {
    const data = Float64Array.of(1, 3, 1, 3, 12, 22, 1, 3);
    const rec = { data, shape: [1, 8], sfreq: 1, annotations: [bad(4, 2)] };
    const expected = [-1, 1, -1, 1, 10, 20, -1, 1];
    const step = { step: "zscore", ...on };
    expect([...(await zscore(rec, on)).data]).toEqual(expected);
    expect([...(await runPipeline(rec, [step])).data]).toEqual(expected);
    expect([...(await runPipeline(rec, [step, { step: "epoch", duration: 2 }])).data]).toEqual(expected);
    expect((await zscore(rec)).mean).toBe(46 / 8);
  });

  it("by the regression", async () => {
    const eog = [1, -2, 3, 0, 5, 7, -1, 2];
    const eeg = eog.map((value, t) => (t === 4 || t === 5 ? 100 : 0.25 * value));
    const data = Float64Array.from([...eeg, ...eog]);
    const rec = { data, shape: [2, 8], sfreq: 1, chTypes: ["eeg", "eog"], annotations: [bad(4, 2)] };
    expect((await regressEog(rec, on)).coef.data[0]).toBeCloseTo(0.25, 12);
    expect((await regressEog(rec)).coef.data[0]).toBeGreaterThan(5);
  });

  it("by the search for flat stretches", async () => {
    const rec = marked(() => 0);
    expect((await annotateAmplitude(rec, { flat: 0 })).bads).toEqual(NAMES);
    expect(await annotateAmplitude(rec, { flat: 0, ...on })).toMatchObject({ bads: [], annotations: [] });
  });

  it("by the search for R peaks", async () => {
    const { rec, beats } = makeEcg(Object.values(RHYTHMS)[0], 250);
    const isInside = (peak) => peak >= 2500 && peak < 3750;
    const own = { ...rec, annotations: [bad(10, 5)] };
    expect((await detectRPeaks(own)).peaks.filter(isInside).length).toBe(beats.filter(isInside).length);
    expect((await detectRPeaks(own, on)).peaks.filter(isInside)).toEqual([]);
    const none = await detectRPeaks({ ...rec, annotations: [bad(0, 1e4)] }, on);
    expect(codes(none)).toEqual(["NO_HEARTBEATS"]);
  });

  it("by epoch, whose other windows stay where they are", async () => {
    const kept = await epoch(marked(unplugged, { seconds: 20 }), { duration: 2, ...on });
    expect([...kept.onsets]).toEqual([0, 2, 4, 6, 8, 14, 16, 18]);
    expect(codes(kept)).toEqual(["BAD_WINDOWS_DROPPED"]);
  });
});

describe("ZUNA's recipes", () => {
  it("zuna-1 drops a window under a BAD span, and the others keep their numbers", async () => {
    const rec = marked(unplugged, { seconds: 20 });
    const [kept, all] = [
      await runPipeline(rec, "zuna-1"),
      await runPipeline({ ...rec, annotations: [] }, "zuna-1"),
    ];
    expect([...kept.onsets]).toEqual([0, 5, 15]);
    const size = 8 * 1280;
    const worst = kept.data
      .subarray(2 * size)
      .reduce((most, x, i) => Math.max(most, Math.abs(x - all.data[3 * size + i])), 0);
    expect(worst).toBeLessThan(1e-6);
  });

  it("zuna-1.1 falls back on the 10-20 positions alone", async () => {
    const rec = marked(unplugged, { seconds: 20, chNames: ["Fz", "FCC3h", "T3", "POz"] });
    expect((await runPipeline(rec, "zuna-1.1")).chNames).toEqual(["Fz", "T3", "POz"]);
  });
});

it("a filter leaves each of a thousand gaps as it was", async () => {
  const annotations = Array.from({ length: 1000 }, (_, i) =>
    bad((10 * i + 8) / SFREQ, 2 / SFREQ, "BAD_ACQ_SKIP"),
  );
  const rec = { ...marked(unplugged), annotations, chTypes: NAMES.map((_, c) => (c ? "eeg" : "misc")) };
  const band = { lFreq: null, hFreq: 60 };
  const { data } = await filter(rec, band);
  const inPlace = await filter({ ...rec, data: rec.data.slice() }, { ...band, inPlace: true });
  expect(data.every((x, i) => x === inPlace.data[i])).toBe(true);
  const second = rec.shape[1];
  expect([data[5], data[second + 8]]).toEqual([rec.data[5], rec.data[second + 8]]);
  expect(data[second + 5]).not.toBe(rec.data[second + 5]);
});
