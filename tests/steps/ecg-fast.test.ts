import { describe, expect, it } from "vitest";
import { detectRPeaks, heartRateVariability, openRaw, pickChannels } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { score } from "../support/ecg";
import { makeFastEcg } from "../support/fast-ecg";

const codes = ({ warnings }) => warnings.map(({ code }) => code);

async function expectBeats(heart, sfreq, maxRate, warnings: string[] = []) {
  const { rec, beats } = makeFastEcg(heart, sfreq);
  const found = await detectRPeaks(rec, { maxRate });
  const { missed, extra } = score(found.peaks, beats, Math.max(1.5, 2 * heart.width * sfreq));
  expect(missed + extra).toBeLessThanOrEqual(2);
  expect(codes(found)).toEqual(warnings);
  return found;
}

describe("detectRPeaks on fast hearts", () => {
  it.each([
    ["a newborn", 240, 0.007, 250, 250],
    ["a tachycardia", 300, 0.011, 250, 350],
    ["a rabbit", 300, 0.005, 500, 400],
    ["a rat", 330, 0.003, 1000, 700],
    ["a fast rat", 500, 0.003, 500, 700],
    ["a mouse", 800, 0.0015, 2000, 900],
    ["a heart far below maxRate", 60, 0.011, 500, 900],
  ])(
    "finds the beats of %s, inverted in noise, with tall T waves and in hum",
    async (_, rate, width, sfreq, maxRate) => {
      for (const change of [{ sign: -1, noise: 0.1 }, { tWave: 0.9 }, { hum: 0.2 }]) {
        const { peaks } = await expectBeats({ rate: () => rate, width, ...change }, sfreq, maxRate);
        expect(heartRateVariability(peaks, sfreq).meanRate / rate).toBeCloseTo(1, 1);
      }
    },
  );

  it.each([
    ["throughout", () => 330, 0.003],
    ["for 4 s", (time) => (time > 8 && time < 12 ? 290 : 72), 0.01],
  ])("gives the beats and names maxRate when a heart exceeds it %s", async (_, rate, width) => {
    const { warnings } = await expectBeats({ rate, width }, 500, undefined, ["HEART_RATE_TOO_HIGH"]);
    expect(warnings[0].message).toContain("maxRate");
  });

  it("keeps the slow beats around a fast run in a clean lead", async () => {
    const rate = (time) => (time > 8 && time < 12 ? 290 : 72.5);
    await expectBeats({ rate, width: 0.01 }, 2000, 350);
  });

  it("says when the sampling rate is too low for maxRate", async () => {
    const { warnings } = await expectBeats({ rate: () => 70, width: 0.011 }, 128, 900, ["RATE_TOO_LOW"]);
    expect(warnings[0].message).toContain("360 Hz");
  });

  it.each([0, 5, 901, Number.NaN])("refuses a maxRate of %s", async (maxRate) => {
    const { rec } = makeFastEcg({ rate: () => 70, width: 0.011 }, 128);
    await expect(detectRPeaks(rec, { maxRate })).rejects.toThrow(/maxRate.*30 to 900/);
  });
});

describeCorpus("detectRPeaks and maxRate on PhysioNet's records", () => {
  const read = async (name) => (await openRaw(corpusPath("wfdb", `${name}.hea`))).read();

  it.each(["105", "208", "a103l", "s0010_re"])("sees no fast heart in record %s", async (name) => {
    const lead = await pickChannels(await read(name), [0]);
    const found = await detectRPeaks(lead);
    expect(codes(found)).not.toContain("HEART_RATE_TOO_HIGH");
    expect((await detectRPeaks(lead, { maxRate: 800 })).peaks).toEqual(found.peaks);
  });

  it.each([4, 8])("finds the labelled beats of record 100 played %i times as fast", async (speed) => {
    const { data, shape, sfreq, annotations } = await read("100");
    const rec = { data: data.subarray(0, shape[1]), shape: [1, shape[1]], sfreq: speed * sfreq };
    const labels = annotations.filter(({ description }) => /^[NAV]/.test(description));
    const { peaks } = await detectRPeaks(rec as never, { maxRate: 900 });
    const beats = labels.map(({ onset }) => onset * sfreq);
    expect(score(peaks, beats, 0.15 * sfreq)).toEqual({ missed: 0, extra: 0 });
  });
});
