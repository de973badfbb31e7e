import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { detectRPeaks, heartRateVariability, openRaw, pickChannels, resample } from "../../lib";
import { expectRejection } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { disturbed, makeEcg, noise, RHYTHMS, score } from "../support/ecg";
import { makeRecording } from "../support/signals";
import { itRefusesBadInput, itRefusesNonFinite } from "./contract";

const PERFECT = { missed: 0, extra: 0 };
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe("detectRPeaks", () => {
  const { rec, beats } = makeEcg(RHYTHMS["sinus rhythm"], 250);
  const changed = (change) => ({ ...rec, data: rec.data.map((x, i) => change(x, i / 250, i)) });

  itRefusesBadInput((rec, options) => detectRPeaks(rec, { channel: 1, ...options }));
  itRefusesNonFinite((rec) => detectRPeaks(rec, { channel: "E2" }));

  it.each(Object.keys(RHYTHMS))("finds each beat to 8 ms in %s", async (name) => {
    for (const sfreq of [125, 360, 2000]) {
      const { rec, beats } = makeEcg(RHYTHMS[name], sfreq);
      expect(score((await detectRPeaks(rec)).peaks, beats, 0.008 * sfreq)).toEqual(PERFECT);
    }
  });

  it("finds each beat under wander, mains and muscle noise", async () => {
    expect(score((await detectRPeaks(disturbed(rec))).peaks, beats, 3)).toEqual(PERFECT);
  });

  it("gives the same peaks at any polarity, scale, offset and number of threads", async () => {
    const { peaks } = await detectRPeaks(rec);
    const cases = [fc.constantFrom(1, -1), fc.integer({ min: -12, max: 12 }), fc.nat(300), fc.nat(3)];
    await fc.assert(
      fc.asyncProperty(...cases, async (sign, power, offset, threads) => {
        const scaled = changed((x) => sign * 10 ** power * (x + offset));
        expect((await detectRPeaks(scaled, { threads: threads + 1 })).peaks).toEqual(peaks);
      }),
      { seed: 20, numRuns: 20 },
    );
  });

  it.each([10, 0.1])("follows a sudden gain of %s", async (gain) => {
    const { peaks } = await detectRPeaks(changed((x, time) => (time > 60.5 ? gain * x : x)));
    expect(score(peaks, beats, 1)).toEqual(PERFECT);
  });

  it.each([
    ["a large artefact", 58, (i) => 50 * noise(i, 4)],
    ["a lead at the rail", 40, () => 5],
    ["a loose lead", 40, (i) => 2 * noise(i, 4)],
  ])("is right 2 s from %s", async (_, from, sample) => {
    const { peaks } = await detectRPeaks(changed((x, time, i) => (time > from && time < 60 ? sample(i) : x)));
    const isClear = (at) => at < (from - 2) * 250 || at > 62 * 250;
    expect(score(peaks.filter(isClear), beats.filter(isClear), 1)).toEqual(PERFECT);
  });

  it("warns of a long stretch without beats", async () => {
    const result = await detectRPeaks(changed((x, time) => (time > 40 && time < 60 ? 0 : x)));
    expect(codes(result)).toEqual(["HEARTBEATS_MISSING"]);
  });

  it.each([
    ["a flat line", () => 0.3],
    ["a flickering last bit", (i) => 2048 + Number(noise(i) > 2.4)],
    ["white noise", (i) => noise(i)],
    ["mains", (i) => Math.sin(0.4001 * Math.PI * i)],
  ])("finds nothing in %s, and warns", async (_, sample) => {
    const result = await detectRPeaks(changed((_x, _time, i) => sample(i)));
    expect([result.peaks, codes(result)]).toEqual([[], ["NO_HEARTBEATS"]]);
  });

  it("gives rising indices within a recording of any length", () =>
    fc.assert(
      fc.asyncProperty(fc.oneof(fc.nat(30), fc.nat(9000)), async (last) => {
        const { peaks } = await detectRPeaks({
          ...rec,
          data: rec.data.slice(0, last + 1),
          shape: [1, last + 1],
        });
        expect(peaks.every((at, i) => at <= last && at > (peaks[i - 1] ?? -1))).toBe(true);
      }),
      { seed: 20, examples: [[0], [1], [3999], [4000]] },
    ));

  it("does not look into gaps", async () => {
    const annotations = [{ onset: 30, duration: 10, description: "BAD_ACQ_SKIP" }];
    const holed = changed((x, time) => (time < 30 ? x : time < 40 ? Number.NaN : 100 - x));
    const result = await detectRPeaks({ ...holed, annotations });
    const outside = beats.filter((at) => at < 7500 || at >= 10_000);
    expect([score(result.peaks, outside, 1), result.warnings]).toEqual([PERFECT, []]);
  });

  it("takes the first ECG channel, or asks for one", async () => {
    const data = new Float32Array(2 * rec.data.length);
    data.set(rec.data, rec.data.length);
    const two = { data, shape: [2, rec.data.length], sfreq: 250 };
    expect(score((await detectRPeaks({ ...two, chTypes: ["eeg", "ecg"] })).peaks, beats, 1)).toEqual(PERFECT);
    await expectRejection(detectRPeaks(two), "EXG_INVALID_ARGUMENT", /Pass chName/);
  });

  it("refuses a rate too low for a QRS complex", () => {
    const slow = makeRecording({ channels: 1, samples: 500, sfreq: 50 });
    return expectRejection(detectRPeaks(slow), "EXG_INVALID_ARGUMENT", /sfreq must be from 100/);
  });
});

describeCorpus("detectRPeaks on MIT-BIH", () => {
  it.each([
    ["100", 0.995],
    ["105", 0.98],
  ])("finds the labelled beats of record %s, resampled and disturbed too", async (name, least) => {
    const whole = await (await openRaw(corpusPath("wfdb", `${name}.hea`))).read();
    const lead = await pickChannels(whole, [0]);
    const labels = whole.annotations.filter(({ description }) => /^[NAVQ]/.test(description));
    for (const rec of [whole, await resample(lead, 125), await resample(lead, 2000), disturbed(lead, 1e-3)]) {
      const { peaks } = await detectRPeaks(rec);
      const beats = labels.map(({ onset }) => onset * rec.sfreq);
      const { missed, extra } = score(peaks, beats, 0.15 * rec.sfreq);
      expect(1 - missed / beats.length).toBeGreaterThanOrEqual(least);
      expect(1 - extra / peaks.length).toBeGreaterThanOrEqual(least);
    }
  });
});

describe("heartRateVariability", () => {
  it("gives the textbook measures, where exactly 50 ms does not count", () => {
    // Intervals of 800, 850, 750 and 1000 ms.
    expect(heartRateVariability(Int32Array.of(0, 288, 594, 864, 1224), 360)).toEqual({
      meanRate: expect.closeTo(60_000 / 850, 9),
      sdnn: expect.closeTo(Math.sqrt((50 ** 2 + 100 ** 2 + 150 ** 2) / 3), 9),
      rmssd: expect.closeTo(Math.sqrt((50 ** 2 + 100 ** 2 + 250 ** 2) / 3), 9),
      pnn50: expect.closeTo(200 / 3, 9),
    });
  });

  it.each([0, 5])("leaves out the interval across a gap of %s s", (duration) => {
    const annotations = [{ onset: 2.5, duration, description: "EDGE boundary" }];
    const result = heartRateVariability([0, 100, 200, 900, 950, 1000], 100, { annotations });
    expect(result).toMatchObject({ meanRate: 80, rmssd: 0, pnn50: 0 });
  });

  it.each([
    [[1, 200], 250, /at least 3 beats/],
    [[1, 200, 200], 250, /peaks\[2\] is 200/],
    [[0.4, 1.2, 2.1], 250, /sample indices/],
    [{ peaks: [] }, 250, /an array of sample indices/],
    [[1, 200, 400], 0, /sfreq/],
  ])("refuses %j at %s Hz", (peaks, sfreq, pattern) => {
    expect(() => heartRateVariability(peaks, sfreq)).toThrow(pattern);
  });
});
