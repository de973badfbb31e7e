import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { heartRateVariability, hrvWindows, openRaw, writeTable } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { noise } from "../support/ecg";
import { tempFolder } from "../support/files";
import { itMatchesVectors } from "../support/vectors";

const codes = ({ warnings = [] }) => warnings.map(({ code }) => code);
const sinus = (k) => 800 + 25 * Math.sin(1.3 * k) + 8 * noise(k);

function peaksOf(count, interval = sinus) {
  let time = 0;
  return Array.from({ length: count }, (_, k) => (time += Math.round(interval(k))));
}

describe("against NeuroKit2", () => {
  const NAMES = ["meanRate", "sdnn", "rmssd", "sd1", "sd2", "sampleEntropy", "dfaAlpha1"];
  itMatchesVectors("hrv", (_, { peaks, sfreq, ...windows }) => {
    const options = { ...windows, nonlinear: true };
    const rows = windows.step
      ? hrvWindows(peaks, sfreq, options)
      : [heartRateVariability(peaks, sfreq, options)];
    const data = Float64Array.from(rows.flatMap((row) => NAMES.map((name) => row[name])));
    return { data, shape: [rows.length, NAMES.length] };
  });
});

it("gives NaN for the entropy and exponent of a rhythm that never varies", () => {
  const steady = heartRateVariability(
    peaksOf(50, () => 800),
    1000,
    { nonlinear: true },
  );
  expect(steady).toMatchObject({ sd1: 0, sd2: 0, sampleEntropy: Number.NaN, dfaAlpha1: Number.NaN });
});

describe("correction", () => {
  const { rmssd } = heartRateVariability(peaksOf(375), 1000);

  it.each([
    ["couplets", 2, 60, 12, []],
    ["runs of five", 5, 130, 10, []],
    ["runs of twelve", 12, 150, 25, ["TOO_MANY_FAULTS"]],
    ["trigeminy", 1, 3, 121, ["TOO_MANY_FAULTS"]],
  ])("mends %s", (_, length, every, early, warnings) => {
    const isEarly = (k) => k > 10 && k < 373 && k % every < length;
    const peaks = peaksOf(375, (k) => sinus(k) * (isEarly(k) ? 0.65 : isEarly(k - 1) ? 1.2 : 1));
    const found = heartRateVariability(peaks, 1000, { correct: true });
    expect(found.corrections.ectopic).toEqual(peaks.filter((_, k) => isEarly(k)));
    expect([found.corrected, codes(found)]).toEqual([early, warnings]);
    expect(found.rmssd).toBeLessThan(1.1 * rmssd);
    if (warnings.length === 0) expect(found.rmssd).toBeGreaterThan(0.9 * rmssd);
  });

  it.each([
    ["deep breathing", (k) => 1000 + 150 * Math.sin(1.25 * k) + 20 * noise(k)],
    ["a sprint", (k) => sinus(k) - 300 * Math.exp(-(((k - 200) / 15) ** 2))],
  ])("leaves %s alone", (_, interval) => {
    const found = heartRateVariability(peaksOf(375, interval), 1000, { correct: true });
    expect(found.corrected).toBeLessThan(3);
    expect(found.warnings).toBeUndefined();
  });

  it("gives finite measures for any beats", () => {
    const intervals = fc.array(fc.oneof(fc.integer({ min: 1, max: 3000 }), fc.constantFrom(400, 800)), {
      minLength: 12,
      maxLength: 90,
    });
    fc.assert(
      fc.property(intervals, (rr) => {
        const { sdnn, rmssd } = heartRateVariability(
          peaksOf(rr.length, (k) => rr[k]),
          1000,
          { correct: true },
        );
        expect(sdnn + rmssd).toBeLessThan(6000);
      }),
      { seed: 20, numRuns: 300 },
    );
  });
});

describeCorpus("correction on MIT-BIH", () => {
  async function windowsOf(name, step = 300) {
    const raw = await openRaw(corpusPath("wfdb", `${name}.hea`));
    const beats = raw.annotations.filter(({ description }) => /^[NAVFSQ]/.test(description));
    const peaks = beats.map(({ onset }) => Math.round(360 * onset));
    return hrvWindows(peaks, 360, { step, correct: true }).map((row) => {
      const own = beats.filter(({ onset }) => onset >= row.onset && onset < row.onset + 300);
      const steps = own.slice(2).flatMap((beat, k) => {
        const isNormal = own.slice(k, k + 3).every(({ description }) => description[0] === "N");
        return isNormal ? (beat.onset - 2 * own[k + 1].onset + own[k].onset) ** 2 : [];
      });
      return { ...row, normal: 1000 * Math.sqrt(steps.reduce((a, b) => a + b) / steps.length) };
    });
  }

  it("comes within a tenth of the RMSSD of the beats labelled normal in record 100", async () => {
    for (const row of await windowsOf("100")) {
      expect(Math.abs(row.rmssd / row.normal - 1)).toBeLessThan(0.1);
    }
    expect((await windowsOf("100", 30)).flatMap(codes)).toEqual([]);
  });

  it("warns in each window of record 208, where nearly half of the beats are ventricular", async () => {
    const rows = await windowsOf("208");
    expect(rows.map((row) => codes(row).includes("TOO_MANY_FAULTS"))).toEqual(new Array(6).fill(true));
  });
});

describe("hrvWindows", () => {
  const peaks = peaksOf(1000);

  it("has a row for each whole window, with the measures of its beats", () => {
    const options = { correct: true, spectrum: true, nonlinear: true };
    const rows = hrvWindows(Int32Array.from(peaks), 1000, { step: 100, ...options });
    expect(rows.map(({ onset }) => onset)).toEqual([0, 100, 200, 300, 400]);
    const own = peaks.filter((peak) => peak >= 200_000 && peak < 500_000);
    const { corrections, ...measures } = heartRateVariability(own, 1000, options);
    expect(rows[2]).toEqual({ onset: 200, beats: own.length, ...measures, warnings: [] });
    expect([hrvWindows([], 1000), hrvWindows(peaks.slice(0, 99), 1000)]).toEqual([[], []]);
    expect(hrvWindows(peaks, 1000, { step: 100, tmax: 900 })).toHaveLength(7);
  });

  it("gives null and a warning where a BAD span leaves no beats, in rows that make a table", async () => {
    const annotations = [{ onset: 0, duration: 130, description: "BAD_noise" }];
    const rows = hrvWindows(peaks, 1000, { duration: 120, step: 120, annotations, spectrum: true });
    expect([rows[0].rmssd, rows[1].lf, codes(rows[1])]).toEqual([null, null, ["HEARTBEATS_MISSING"]]);
    expect(rows[1].meanRate).toBeCloseTo(75, 0);
    const path = join(tempFolder(), "hrv.csv");
    await writeTable(rows, path);
    expect(readFileSync(path, "utf8")).toMatch(/onset,beats,meanRate,sdnn,rmssd,pnn50,lf,hf,lfHf,warnings/);
  });

  it.each([
    [{ duration: 60, spectrum: true }, /duration of 120 s/],
    [{ step: 1e-9 }, /at most 1,000,000 windows/],
    [{ step: 0 }, /step/],
  ])("refuses %j", (options, pattern) => expect(() => hrvWindows(peaks, 1000, options)).toThrow(pattern));
});
