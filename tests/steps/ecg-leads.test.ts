import { afterEach, describe, expect, it } from "vitest";
import { detectRPeaks, openRaw } from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { expectRejection } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { makeEcg, noise, RHYTHMS, score } from "../support/ecg";

const PERFECT = { missed: 0, extra: 0 };
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const { rec, beats } = makeEcg(RHYTHMS["sinus rhythm"], 250);
const { blockBytes } = tuning;
afterEach(() => Object.assign(tuning, { blockBytes }));

function leadsOf(...rows) {
  const data = new Float64Array(rows.length * rows[0].length);
  for (const [c, row] of rows.entries()) data.set(row, c * row.length);
  return { data, shape: [rows.length, rows[0].length], sfreq: 250, chTypes: rows.map(() => "ecg") };
}
/** Upside down, smaller, and 20 ms later. */
const second = rec.data.map((_, i) => -0.5 * (rec.data[i - 5] ?? 0));
const spoilt = (data, from, to, sample) =>
  data.map((x, i) => (i > 250 * from && i < 250 * to ? sample(i) : x));

describe("several leads", () => {
  it.each([
    ["flat", () => 0],
    ["noise", (i) => 2 * noise(i, 4)],
  ])("stand in for each other while one is %s, and the marks keep their place", async (_, sample) => {
    const result = await detectRPeaks(
      leadsOf(spoilt(rec.data, 20.1, 40, sample), spoilt(second, 70, 95, sample)),
    );
    expect([score(result.peaks, beats, 1), result.warnings]).toEqual([PERFECT, []]);
  });

  it("warn where all are flat", async () => {
    const flat = (data) => spoilt(data, 50, 52, () => 0);
    expect(codes(await detectRPeaks(leadsOf(flat(rec.data), flat(second))))).toEqual(["HEARTBEATS_MISSING"]);
  });

  it("do without a first lead that is dead or marked as bad", async () => {
    const dead = leadsOf(
      rec.data.map(() => 0),
      rec.data,
    );
    expect(score((await detectRPeaks(dead)).peaks, beats, 1)).toEqual(PERFECT);
    const bad = { ...leadsOf(second, rec.data), chNames: ["I", "II"], bads: ["I"] };
    expect(score((await detectRPeaks(bad)).peaks, beats, 1)).toEqual(PERFECT);
  });

  it.each([
    ["another heart", makeEcg(RHYTHMS["an irregular rhythm"], 250).rec.data],
    ["a NaN", spoilt(second, 9, 10, () => Number.NaN)],
  ])("leave out a lead with %s, and say so", async (_, other) => {
    const result = await detectRPeaks(leadsOf(rec.data, other));
    expect([score(result.peaks, beats, 1), codes(result)]).toEqual([PERFECT, ["LEAD_SKIPPED"]]);
  });

  it("are not asked where a channel is named", async () => {
    const flat = spoilt(rec.data, 20, 40, () => 0);
    const named = await detectRPeaks(leadsOf(flat, second), { channel: 0 });
    expect(named.peaks).toEqual((await detectRPeaks(leadsOf(flat))).peaks);
  });
});

describe("windows", () => {
  const long = (data) => Float64Array.from({ length: 8 * data.length }, (_, i) => data[i % data.length]);
  const first = spoilt(long(rec.data), 598, 603, () => 0);
  const annotations = [{ onset: 280, duration: 30, description: "BAD_ACQ_SKIP" }];

  it.each([1, 2])("change no beat or warning of %d leads", async (leads) => {
    const recording = { ...leadsOf(...[first, long(second)].slice(0, leads)), annotations };
    const whole = await detectRPeaks(recording);
    tuning.blockBytes = 1e5;
    const fractions = [];
    expect(await detectRPeaks(recording, { onProgress: (done) => fractions.push(done) })).toEqual(whole);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  });

  it("name a sample that is not finite by its place in the recording", () => {
    tuning.blockBytes = 1e5;
    return expectRejection(
      detectRPeaks(leadsOf(first.with(200_000, Number.NaN))),
      "EXG_NON_FINITE",
      /200,000/,
    );
  });
});

describeCorpus("both leads of MIT-BIH", () => {
  it.each(["100", "105", "208"])("give the labelled beats of record %s, in either order", async (name) => {
    const whole = await (await openRaw(corpusPath("wfdb", `${name}.hea`))).read();
    const labels = whole.annotations.filter(({ description }) => /^[NAVFSQ]/.test(description));
    const times = whole.shape[1];
    const swapped = { ...whole, data: whole.data.map((_, i) => whole.data[(i + times) % (2 * times)]) };
    for (const each of [whole, swapped]) {
      const { missed, extra } = score(
        (await detectRPeaks(each)).peaks,
        labels.map(({ onset }) => 360 * onset),
        54,
      );
      expect(Math.max(missed, extra) / labels.length).toBeLessThan(0.007);
    }
  });
});
