import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { detectSlowWaves, detectSpindles, runPipeline } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { buildEdf } from "../support/edf-writer";
import { uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

function eeg(sfreq, seconds, microvoltsAt) {
  const data = new Float64Array(Math.round(seconds * sfreq)).map((_, i) => 1e-6 * microvoltsAt(i / sfreq, i));
  return { data, shape: [1, data.length], sfreq, chNames: ["C3"], chTypes: ["eeg"] };
}

/** Noise, and from 5 s on every 10 s a second of 13 Hz, 40 µV from trough to peak at its height. */
function spindly(t, i) {
  const since = (t % 10) - 5;
  const envelope = since > 0 && since < 1 ? Math.sqrt(Math.sin(Math.PI * since)) : 0;
  return 20 * envelope * Math.sin(26 * Math.PI * t) + 5 * uniform(i, 1) + 20 * Math.sin(1.7 * t);
}

const seconds = ({ annotations }) => annotations.map(({ onset }) => Math.round(onset));
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe("detectSlowWaves", () => {
  const FREQS = [0.11, 0.43, 0.617, 0.79, 1.013, 1.37, 1.53, 9.7];
  itMatchesVectors("slow_waves", async (_, { sfreq, seconds, size, ...options }) => {
    const wave = (t) => FREQS.reduce((sum, freq, k) => sum + size * Math.sin(2 * Math.PI * freq * t + k), 0);
    const { annotations } = await detectSlowWaves(eeg(sfreq, seconds, wave), options);
    const rows = annotations.map((w) => [
      ...[w.onset, w.negPeak, w.midCrossing, w.posPeak, w.onset + w.duration],
      ...[w.negValue, w.posValue, w.amplitude, w.slope].map((volts) => 1e6 * volts),
    ]);
    return { data: Float64Array.from(rows.flat()), shape: [rows.length, 9] };
  });
});

describe("detectSpindles", () => {
  it("finds each burst once, with its frequency and amplitude, at any rate and offset", async () => {
    const rates = fc.double({ min: 50, max: 600, noNaN: true });
    const property = fc.asyncProperty(rates, fc.integer({ min: -3e5, max: 3e5 }), async (sfreq, offset) => {
      const found = await detectSpindles(eeg(sfreq, 40, (t, i) => offset + spindly(t, i)));
      expect(seconds(found)).toEqual([5, 15, 25, 35]);
      for (const { duration, frequency, amplitude, channel } of found.annotations) {
        expect(Math.abs(duration - 1)).toBeLessThan(0.35);
        expect(Math.abs(frequency - 13)).toBeLessThan(0.5);
        expect(Math.abs(amplitude - 40e-6)).toBeLessThan(6e-6);
        expect(channel).toBe("C3");
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 12 });
  });

  it("finds a spindle that lies across two pieces once", async () => {
    // It is read in two halves, which meet at 135.5 s.
    const found = await detectSpindles(eeg(500, 271, spindly));
    expect(seconds(found)).toEqual(Array.from({ length: 27 }, (_, k) => 5 + 10 * k));
  });

  it("takes neither a burst of broad noise nor one of alpha for a spindle", async () => {
    const burst = (t, i) => (t % 20 < 10 ? 60 * uniform(i, 2) : 25 * Math.sin(18 * Math.PI * t));
    const rec = eeg(100, 60, (t, i) => 5 * uniform(i, 1) + (Math.floor(t % 10) === 5 ? burst(t, i) : 0));
    expect(seconds(await detectSpindles(rec))).toEqual([]);
  });

  it("searches the included stages, outside BAD spans", async () => {
    const annotations = [{ onset: 45.5, duration: 1, description: "BAD_arm" }];
    const rec = { ...eeg(100, 100, spindly), annotations };
    const hypnogram = { stages: ["W", "N2", "N3"], onset: 10 };
    const found = await detectSpindles(rec, { hypnogram });
    expect(seconds(found)).toEqual([55, 65, 75, 85, 95]);
    expect(found.annotations.map(({ stage }) => stage)).toEqual(["N2", "N2", "N3", "N3", "N3"]);
    const options = { hypnogram, include: ["N2"], rejectByAnnotation: false };
    expect(seconds(await detectSpindles(rec, options))).toEqual([45, 55, 65]);
  });

  it("reads a file, names each channel, and gives events to cut around", async () => {
    const samplesOf = (delay) =>
      Array.from({ length: 4000 }, (_, i) => Math.round(spindly(i / 100 + delay, i)));
    const signals = [
      { label: "C3", samples: samplesOf(0) },
      { label: "C4", samples: samplesOf(2) },
    ];
    const file = buildEdf({ signals, records: 40 });
    const { annotations } = await detectSpindles(file);
    expect(annotations.slice(0, 2).map(({ channel, onset }) => [channel, Math.round(onset)])).toEqual([
      ["C4", 3],
      ["C3", 5],
    ]);
    const steps = [
      { step: "detectSpindles", picks: "C3" },
      { step: "epochEvents", events: "annotations" },
    ];
    expect([...(await runPipeline(file, steps)).onsets].map(Math.round)).toEqual([5, 15, 25, 35]);
  });
});

describe.each([detectSpindles, detectSlowWaves])("$name", (detect) => {
  const rec = eeg(100, 120, spindly);

  it("warns of a channel that is flat or not in volts, and finds nothing there", async () => {
    for (const gain of [0, 1e6]) {
      const found = await detect({ ...rec, data: rec.data.map((value) => gain * value) });
      expect([found.annotations, codes(found)]).toEqual([[], ["IMPLAUSIBLE_AMPLITUDE"]]);
    }
  });

  it("warns where the hypnogram misses the recording", async () => {
    for (const hypnogram of [{ stages: ["N2"], onset: 500 }, { stages: ["N2"] }])
      expect(codes(await detect(rec, { hypnogram }))).toEqual(["STAGES_NOT_SEARCHED"]);
    expect(codes(await detect(rec, { hypnogram: { stages: ["N2", "W", "W"] } }))).toEqual([]);
  });

  it("finds nothing in a few samples", async () => {
    for (const length of [0.01, 0.05, 2])
      expect((await detect(eeg(100, length, spindly))).annotations).toEqual([]);
  });

  it("refuses what it can't use", async () => {
    await expect(detect(rec, { include: ["N2"] })).rejects.toThrow(/Pass hypnogram/);
    await expect(detect(rec, { hypnogram: { stages: [2] } })).rejects.toThrow(/stages/);
    await expect(detect(rec, { lFreq: 17 })).rejects.toThrow(/lFreq/);
    await expect(detect({ ...rec, bads: ["C3"] })).rejects.toThrow(/no good EEG/);
    await expect(detect({ ...rec, sfreq: 2 })).rejects.toThrow(/Hz/);
    const data = rec.data.with(700, Number.NaN);
    await expect(detect({ ...rec, data })).rejects.toThrow(/"C3" has NaN at sample 700/);
  });
});

describeCorpus("the DREAMS spindle database", () => {
  const rowsOf = (name) => {
    const bytes = readFileSync(corpusPath("sleep", name));
    const lines = String(name.endsWith(".gz") ? gunzipSync(bytes) : bytes)
      .trim()
      .split("\n");
    return lines.slice(1).map((line) => line.trim().split(/\s+/).map(Number));
  };

  // The last number is that of YASA 0.8.1's slow waves.
  it.each([
    [1, 100, 35],
    [2, 200, 274],
    [5, 200, 44],
  ])("agrees with both experts on excerpt %i", async (n, sfreq, slowWaves) => {
    const values = rowsOf(`excerpt${n}.txt.gz`);
    const rec = eeg(sfreq, values.length / sfreq, (_, i) => values[i][0]);
    const stages = rowsOf(`Hypnogram_excerpt${n}.txt`).map(
      ([code]) => ["N3", "N3", "N2", "N1", "R", "W"][code],
    );
    const hypnogram = { stages, epochDur: 5 };
    const { annotations } = await detectSpindles(rec, { hypnogram });
    for (const expert of [1, 2]) {
      const marked = rowsOf(`Visual_scoring${expert}_excerpt${n}.txt`);
      const matched = new Set();
      for (const [start, length] of marked) {
        const match = annotations.find((found) => {
          const overlap =
            Math.min(start + length, found.onset + found.duration) - Math.max(start, found.onset);
          return !matched.has(found) && overlap / (length + found.duration - overlap) > 0.2;
        });
        if (match) matched.add(match);
      }
      expect((2 * matched.size) / (marked.length + annotations.length)).toBeGreaterThan(0.45);
    }
    expect((await detectSlowWaves(rec, { hypnogram })).annotations).toHaveLength(slowWaves);
  });
});
