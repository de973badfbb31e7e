import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { chain, detectPulses, detectRPeaks, StreamPulses, StreamReference } from "../../lib";
import { expectRejection } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { noise, score } from "../support/ecg";
import { uniform } from "../support/signals";
import { itRefusesBadInput, itRefusesNonFinite } from "./contract";

const PERFECT = { missed: 0, extra: 0 };
const codes = ({ warnings }) => warnings.map(({ code }) => code);

/** A minute of pulses that rise quickly and fall slowly, each with a second wave of the size `dicrotic`. */
function ppg(sfreq, interval = (k) => 0.85 + 0.05 * Math.sin(k), dicrotic = 0.25) {
  const data = Float64Array.from(
    { length: 60 * sfreq },
    (_, i) => 0.2 * Math.sin((1.5 * i) / sfreq) + 0.01 * noise(i),
  );
  const beats = [];
  for (let k = 0, time = 0.6; time < 59.5; time += interval(k++)) {
    beats.push(Math.round(time * sfreq));
    const pace = Math.min(interval(k) / 0.8, 1);
    for (let i = Math.ceil((time - 0.4) * sfreq); i < Math.min((time + 0.8) * sfreq, data.length); i++) {
      const t = (i / sfreq - time) / pace;
      data[i] +=
        Math.exp(-((t / (t < 0 ? 0.08 : 0.15)) ** 2)) + dicrotic * Math.exp(-(((t - 0.33) / 0.08) ** 2));
    }
  }
  return { rec: { data, shape: [1, data.length], sfreq }, beats };
}

const { rec, beats } = ppg(125);
const changed = (change) => ({ ...rec, data: rec.data.map((x, i) => change(x, i / 125, i)) });

describe("detectPulses", () => {
  itRefusesBadInput((rec, options) => detectPulses(rec, { channel: 1, ...options }));
  itRefusesNonFinite((rec) => detectPulses(rec, { channel: "E2" }));

  it.each([
    ["sinus rhythm", undefined, 0.25],
    ["a tall dicrotic wave", undefined, 0.6],
    ["35 bpm", () => 1.7, 0.25],
    ["180 bpm", () => 1 / 3, 0.1],
    ["an irregular rhythm", (k) => 0.8 + 0.3 * uniform(k, 5), 0.25],
  ])("finds each pulse to 45 ms in %s", async (_, interval, dicrotic) => {
    for (const sfreq of [25, 64, 1000]) {
      const { rec, beats } = ppg(sfreq, interval, dicrotic);
      const result = await detectPulses(rec);
      expect([score(result.peaks, beats, 0.045 * sfreq), result.warnings]).toEqual([PERFECT, []]);
    }
  });

  it("warns of pulses that point down, and finds them with invert", async () => {
    const light = changed((x) => 5e4 - 300 * x);
    expect(codes(await detectPulses(light))).toContain("PULSES_INVERTED");
    expect(await detectPulses(light, { invert: true })).toEqual(await detectPulses(rec));
  });

  it.each([10, 0.1])("is right 5 s after a gain of %s", async (gain) => {
    const { peaks } = await detectPulses(changed((x, time) => (time > 30 ? gain * x : x)));
    const isClear = (at) => at < 29 * 125 || at > 35 * 125;
    expect(score(peaks.filter(isClear), beats.filter(isClear), 5)).toEqual(PERFECT);
  });

  it.each([
    ["a flat line", () => 0.3],
    ["noise", (_x, _time, i) => noise(i)],
  ])("finds nothing in %s, and warns", async (_, sample) => {
    const result = await detectPulses(changed(sample));
    expect([result.peaks, codes(result)]).toEqual([[], ["NO_HEARTBEATS"]]);
  });

  it("warns of a stretch without pulses, but not of a gap", async () => {
    const holed = changed((x, time) => (time > 20 && time < 30 ? 0 : x));
    expect(codes(await detectPulses(holed))).toEqual(["HEARTBEATS_MISSING"]);
    const annotations = [{ onset: 20, duration: 10, description: "BAD_ACQ_SKIP" }];
    expect(codes(await detectPulses({ ...holed, annotations }))).toEqual([]);
  });

  it("takes the channel whose name says PPG, or asks for one", async () => {
    const two = {
      data: new Float64Array([...rec.data.map(() => 0), ...rec.data]),
      shape: [2, 7500],
      sfreq: 125,
    };
    expect(score((await detectPulses({ ...two, chNames: ["II", "Pleth"] })).peaks, beats, 5)).toEqual(
      PERFECT,
    );
    await expectRejection(detectPulses(two), "EXG_INVALID_ARGUMENT", /Pass chName/);
  });
});

describe("StreamPulses", () => {
  function stream(processor, size, reliable) {
    const results = [];
    for (let at = 0; at < 7500; at += size) {
      const data = rec.data.subarray(at, at + size);
      const chunk = {
        data,
        shape: [data.length, 1],
        sfreq: 125,
        reliable: reliable?.subarray(at, at + size),
      };
      results.push({ ...processor.process(chunk), at: at + data.length });
    }
    return [...results, { ...processor.flush(), at: 7500 }];
  }

  it("gives the pulses of detectPulses in any chunks", async () => {
    const { peaks } = await detectPulses(rec);
    const property = fc.property(fc.integer({ min: 1, max: 900 }), (size) => {
      expect(stream(new StreamPulses(), size).flatMap((each) => each.peaks)).toEqual(peaks);
    });
    fc.assert(property, { seed: 20, numRuns: 10 });
  });

  it("reports a pulse within its latency, and the rate", () => {
    const pulses = new StreamPulses();
    const results = stream(pulses, 1).slice(1250);
    const delays = results.flatMap(({ peaks, at }) => peaks.map((peak) => (at - peak) / 125));
    expect(Math.max(...delays)).toBeLessThan(pulses.latency + 0.05);
    expect(Math.abs(results[3000].rate - 60 / 0.85)).toBeLessThan(2);
  });

  it("finds no pulse in unreliable samples", () => {
    const peaks = stream(new StreamPulses(), 50, new Uint8Array(7500).fill(1).fill(0, 2500, 3750)).flatMap(
      (each) => each.peaks,
    );
    const { missed, extra } = score(
      peaks,
      beats.filter((at) => at < 2500 || at >= 3750),
      5,
    );
    expect(missed).toBeLessThanOrEqual(1);
    expect(extra).toBe(0);
  });

  it("must end a chain", () => {
    expect(() => chain(new StreamPulses(), new StreamReference())).toThrow(/only the last/);
  });
});

describeCorpus("detectPulses on a bedside record", () => {
  it("gives 97% of the heartbeats one pulse, until the ECG fails after 260 s", async () => {
    const path = corpusPath("wfdb", "a103l.hea");
    const heart = (await detectRPeaks(path)).peaks.filter((at) => at <= 260 * 250);
    const { peaks } = await detectPulses(path);
    const single = heart
      .slice(1)
      .filter((to, k) => peaks.filter((at) => at > heart[k] && at <= to).length === 1);
    expect(single.length / (heart.length - 1)).toBeGreaterThan(0.97);
  });
});
