import { describe, expect, it } from "vitest";
import { detectRPeaks, openRaw } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { noise, score } from "../support/ecg";
import { uniform } from "../support/signals";

// Each wave is a Gaussian: seconds from the R peak, σ in seconds, and millivolts.
const P = [-0.17, 0.022, 0.13];
const TALL_P = [-0.17, 0.018, 0.3];
const QRST = [
  [0, 0.011, 1],
  [0.03, 0.009, -0.25],
  [0.26, 0.045, 0.25],
];
const NORMAL = [P, ...QRST];
const BLUNT = [
  [0, 0.04, -1],
  [0.24, 0.06, 0.35],
];
const times = (gain, waves) => waves.map(([delay, width, size]) => [delay, width, gain * size]);

/** For cycle k: its waves, the seconds to the next, and whether it lacks a beat. */
const HEARTS = {
  "lone blunt beats": (k) => [k % 7 === 3 ? BLUNT : NORMAL, k % 7 === 2 ? 0.5 : k % 7 === 3 ? 1.1 : 0.8],
  "bigeminy with blunt beats": (k) => (k % 2 ? [BLUNT, 1.1] : [NORMAL, 0.5]),
  "runs of blunt beats": (k) => [k % 30 > 24 ? BLUNT : NORMAL, k % 30 > 23 && k % 30 < 29 ? 0.45 : 0.8],
  "blunt beats of both signs in fibrillation": (k) => [
    k % 6 === 3 ? times(k % 12 === 3 ? 1 : -1, BLUNT) : QRST,
    0.7 + 0.2 * uniform(k, 5),
  ],
  "a few beats at a fifth of the size": (k) => [times(k % 30 > 25 ? 0.2 : 1, NORMAL), 0.8],
  "tall P waves that are not conducted": (k) => (k % 5 === 3 ? [[TALL_P], 1, true] : [[TALL_P, ...QRST], 1]),
};

function makeLead(heart, sfreq) {
  const seconds = Array.from({ length: 90 }, (_, k) => heart(k)[1]).reduce((a, b) => a + b, 1);
  const length = Math.ceil(seconds * sfreq);
  const data = new Float64Array(length).map((_, i) => 0.01 * noise(i));
  const beats: number[] = [];
  // The first and last cycles are ordinary, since a beat is only recovered between two others.
  for (let k = 0, time = 0.5; k <= 90; time += heart(k++)[1]) {
    const [waves, , isBlocked] = heart(k);
    if (!isBlocked) beats.push(time * sfreq);
    for (const [delay, width, size] of waves) {
      const [centre, sigma] = [(time + delay) * sfreq, width * sfreq];
      for (let i = Math.ceil(centre - 5 * sigma); i < centre + 5 * sigma; i++)
        data[i] += size * Math.exp(-(((i - centre) / sigma) ** 2) / 2);
    }
  }
  return { rec: { data, shape: [1, data.length], sfreq }, beats };
}

describe("detectRPeaks where beats differ", () => {
  it.each(Object.keys(HEARTS))("finds each beat to 20 ms, and nothing else, in %s", async (name) => {
    for (const sfreq of [128, 360, 1000]) {
      const { rec, beats } = makeLead(HEARTS[name], sfreq);
      const { peaks } = await detectRPeaks(rec);
      expect(score(peaks, beats, 0.02 * sfreq)).toEqual({ missed: 0, extra: 0 });
    }
  });
});

describeCorpus("detectRPeaks on ventricular beats", () => {
  it("finds 99.5% of the beats of MIT-BIH record 208, and adds under 0.25%", async () => {
    const rec = await (await openRaw(corpusPath("wfdb", "208.hea"))).read();
    const labels = rec.annotations.filter(({ description }) => /^[NVFSQ]/.test(description));
    const beats = labels.map(({ onset }) => onset * rec.sfreq);
    const { missed, extra } = score((await detectRPeaks(rec)).peaks, beats, 0.15 * rec.sfreq);
    expect(beats).toHaveLength(2955);
    expect(missed / beats.length).toBeLessThan(0.005);
    expect(extra / beats.length).toBeLessThan(0.0025);
  });
});
