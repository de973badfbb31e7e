import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { delineateEcg, runPipeline } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { noise } from "../support/ecg";
import { itRefusesBadInput, itRefusesNonFinite } from "./contract";

const codes = ({ warnings }) => warnings.map(({ code }) => code);
const arch = (t, from, to) => (t > from && t < to ? Math.sin((Math.PI * (t - from)) / (to - from)) : 0);

/** Waves with sharp ends, so that the true intervals are known: a QRS complex of 90 ms starts 0.1 s into each cycle. */
function ecg({ sfreq = 500, cycle = 1, pr = () => 0.16, qt = 0.4, p = 0.12, added = () => 0 } = {}) {
  const data = Float64Array.from({ length: 40 * sfreq }, (_, i) => {
    const k = Math.floor(i / sfreq / cycle + 0.25);
    const t = i / sfreq - k * cycle - 0.1;
    const qrs = -0.1 * arch(t, 0, 0.02) + arch(t, 0.02, 0.06) - 0.25 * arch(t, 0.06, 0.09);
    const waves = p * arch(t, -pr(k), 0.1 - pr(k)) + qrs + 0.3 * arch(t, qt - 0.18, qt);
    return waves + 0.005 * noise(i) + added(i / sfreq, i);
  });
  return { data, shape: [1, data.length], sfreq };
}

/** Smoothing moves a sharp corner outwards, by some 6 ms for the QRS complex and 14 ms for the T wave. */
function expectIntervals(found, expected, tolerance = 25) {
  for (const [name, ms] of Object.entries(expected))
    expect(Math.abs(found[name] - ms), name).toBeLessThan(tolerance);
}

describe("delineateEcg", () => {
  itRefusesBadInput((rec, options) => delineateEcg(rec, { channel: 1, ...options }));
  itRefusesNonFinite((rec) => delineateEcg(rec, { channel: "E2" }));

  it.each([250, 360, 2000])("measures known intervals at %d Hz", async (sfreq) => {
    const found = await delineateEcg(ecg({ sfreq }));
    expect([found.beats.length, found.warnings]).toEqual([40, []]);
    expectIntervals(found, { pr: 160 }, 16);
    expectIntervals(found, { qrs: 90, qt: 400 });
  });

  it("measures a long QT and a long PR, and corrects for the rate", async () => {
    const found = await delineateEcg(ecg({ cycle: 1.2, qt: 0.64, pr: () => 0.3 }));
    expectIntervals(found, { pr: 300, qt: 640 });
    expect(found.qtc).toBeCloseTo(found.qt / Math.sqrt(1.2), 6);
    expect(found.qtcFridericia).toBeCloseTo(found.qt / Math.cbrt(1.2), 6);
  });

  it("is not moved by mains, wander, polarity or unit", async () => {
    const clean = await delineateEcg(ecg());
    const added = (t, i) => 0.2 * Math.sin(100 * Math.PI * t) + 0.3 * Math.sin(1.7 * t) + 0.02 * noise(i, 2);
    const rec = ecg({ added });
    const found = await delineateEcg({ ...rec, data: rec.data.map((x) => 0.3 - 1e-3 * x) });
    expectIntervals(found, { pr: clean.pr, qrs: clean.qrs, qt: clean.qt }, 10);
  });

  it("follows a PR interval that changes from beat to beat", async () => {
    const pr = (k) => 0.16 + 0.02 * (k % 3);
    const { beats } = await delineateEcg(ecg({ pr }));
    for (const [k, beat] of [...beats.entries()].slice(1))
      expect(Math.abs(2 * (beat.qrsOnset - beat.pOnset) - 1000 * pr(k))).toBeLessThan(20);
  });

  it("finds no P waves in fibrillation, and says so", async () => {
    const found = await delineateEcg(
      ecg({ p: 0, added: (t) => 0.05 * Math.sin(40 * t + 3 * Math.sin(2.3 * t)) }),
    );
    expect([found.pr, codes(found)]).toEqual([null, ["WAVES_MISSING"]]);
  });

  it("gives nulls for a flat line", async () => {
    const found = await delineateEcg({ data: new Float64Array(5000), shape: [1, 5000], sfreq: 500 });
    expect([found.beats, found.qrs, codes(found)]).toEqual([[], null, ["NO_HEARTBEATS"]]);
  });

  it("keeps boundaries in order and out of a gap, wherever that is", () => {
    const rec = ecg({ sfreq: 250 });
    const property = fc.asyncProperty(fc.nat(9000), async (from) => {
      const data = rec.data.slice().fill(Number.NaN, from, from + 500);
      const annotations = [{ onset: from / 250, duration: 2, description: "BAD_ACQ_SKIP" }];
      const { beats } = await delineateEcg({ ...rec, data, annotations });
      expect(beats.length).toBeGreaterThan(33);
      for (const { pOnset, qrsOnset, r, qrsOffset, tOffset } of beats) {
        const marks = [pOnset, qrsOnset, r, qrsOffset, tOffset].filter((at) => at !== null);
        expect(marks).toEqual(marks.toSorted((a, b) => a - b));
        expect(marks.every((at) => Number.isFinite(data[at]))).toBe(true);
      }
    });
    return fc.assert(property, { seed: 20, numRuns: 15 });
  });

  it("adds the intervals as spans in a pipeline", async () => {
    const { annotations } = await runPipeline(ecg(), [{ step: "delineateEcg" }]);
    const { qrsOnset, tOffset } = (await delineateEcg(ecg())).beats[5];
    expect(annotations).toContainEqual({
      onset: qrsOnset / 500,
      duration: (tOffset - qrsOnset) / 500,
      description: "QT",
    });
  });
});

/** The cardiologists' boundaries. Each wave is three WFDB annotations: "(", its kind and ")". */
function labelsOf(path) {
  const file = readFileSync(path);
  const marks = [];
  for (let at = 0, sample = 0; at < file.length; at += 2) {
    const [code, value] = [file.readUInt16LE(at) >> 10, file.readUInt16LE(at) & 1023];
    if (code === 59) {
      sample += (file.readInt16LE(at + 2) << 16) | file.readUInt16LE(at + 4);
      at += 4;
    } else if (code === 63) at += value + (value % 2);
    else if (code < 59) {
      sample += value;
      marks.push({ code, sample });
    }
  }
  const beside = (kind, side, code) =>
    marks.flatMap((mark, k) =>
      mark.code === kind && marks[k + side]?.code === code ? marks[k + side].sample : [],
    );
  return {
    pOnset: beside(24, -1, 39),
    qrsOnset: beside(1, -1, 39),
    qrsOffset: beside(1, 1, 40),
    tOffset: beside(27, 1, 40),
  };
}

describeCorpus("delineateEcg on LUDB", () => {
  it.each([[["ii"]], [["ii", "v1", "v5"]]])("finds the cardiologists' boundaries in %j", async (leads) => {
    const limits = { pOnset: 19, qrsOnset: 14, qrsOffset: 22, tOffset: 29 };
    const errors = { pOnset: [], qrsOnset: [], qrsOffset: [], tOffset: [] };
    for (let record = 5; record <= 200; record += 5) {
      for (const channel of leads) {
        const { beats } = await delineateEcg(corpusPath("ludb", `${record}.hea`), { channel });
        for (const [name, labels] of Object.entries(labelsOf(corpusPath("ludb", `${record}.${channel}`))))
          errors[name].push(
            ...labels.map(
              (at) => 2 * Math.min(...beats.map((beat) => Math.abs((beat[name] ?? Infinity) - at))),
            ),
          );
      }
    }
    for (const [name, all] of Object.entries(errors)) {
      const found = all.filter((ms) => ms <= 150);
      expect(found.length / all.length, name).toBeGreaterThan(0.97);
      expect(Math.hypot(...found) / Math.sqrt(found.length), name).toBeLessThan(limits[name]);
    }
  });
});
