// Blinks and bursts are planted at known times, so the sound recording is the expected result.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { plant } from "../../bench/cleaning/plant";
import { score } from "../../bench/cleaning/score";
import { HEADBAND, simulated } from "../../bench/cleaning/simulated";
import * as exg from "../../lib";
import { replay } from "../contract/live";
import { corpusPath, describeCorpus } from "../support/corpus";

const CAP = exg
  .standardMontage("10-10")
  .chNames.filter((name, i) => i % 2 === 0 && !/^[AM]\d|TP9/.test(name));
const SUBJECTS = { headband: simulated(HEADBAND, "Fpz", 60), cap: simulated(CAP, "TP9", 40, 160) };
const { headband } = SUBJECTS;
const planted = plant(headband, 1, false);
const TIMES = headband.shape[1];

const recordingOf = ({ shape, sfreq, chNames }, data, more = {}) => ({
  data,
  shape,
  sfreq,
  chNames,
  chTypes: chNames.map(() => "eeg"),
  ...more,
});
const passed = async (sound, data) =>
  (await exg.filter(recordingOf(sound, data), { lFreq: 1, hFreq: 40 })).data;
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const spansOf = ({ annotations }) => annotations.map(({ onset, duration }) => [onset, onset + duration]);
const isWithin = (spans, time) => spans.some(([from, to]) => from <= time && time < to);
/** The headband, with `change(value, channel, time)` for each sample. */
const changed = (change, data = headband.data) =>
  recordingOf(
    headband,
    data.map((value, i) => change(value, Math.floor(i / TIMES), (i % TIMES) / 256)),
  );

async function scoreOf(sound, faults, steps) {
  const known = { truth: await passed(sound, sound.data), blinking: await passed(sound, faults.blinking) };
  const result = await exg.runPipeline(recordingOf(sound, faults.spoiled), steps);
  const bads = sound.chNames.filter((name) =>
    result.warnings.some(({ code, message }) => code === "BAD_CHANNEL" && message.includes(`"${name}"`)),
  );
  return score(sound, faults, known, { data: result.data, marked: spansOf(result), bads });
}

function expectClean({ blinks, harm, bursts, rest, wronged, isLooseFound }) {
  expect(blinks).toBeGreaterThan(15);
  expect(harm).toBeLessThan(-20);
  expect(bursts).toBeGreaterThan(0.9);
  expect(rest).toBeLessThan(0.2);
  expect([wronged, isLooseFound]).toEqual([0, true]);
}

describe("detectBlinks", () => {
  it("finds each planted blink and nothing else, whatever the sign, and with or without names", async () => {
    const property = fc.asyncProperty(
      fc.nat(1000),
      fc.constantFrom("headband", "cap"),
      fc.boolean(),
      fc.boolean(),
      async (seed, kind, flips, isNamed) => {
        const sound = SUBJECTS[kind];
        const { blinking, blinks } = plant(sound, seed, false);
        const names = isNamed ? {} : { chNames: sound.chNames.map((_, c) => `EEG ${c}`) };
        const found = await exg.detectBlinks(
          recordingOf(sound, flips ? blinking.map((value) => -value) : blinking, names),
        );
        expect(found.peaks.length).toBe(blinks.length);
        for (const [i, time] of blinks.entries()) {
          expect(Math.abs(found.peaks[i] / sound.sfreq - time)).toBeLessThan(0.05);
          expect(isWithin([spansOf(found)[i]], time)).toBe(true);
        }
      },
    );
    await fc.assert(property, { seed: 26, numRuns: 8 });
  });

  const bump = (t, period, width) => Math.exp(-((((t % period) - period / 2) / width) ** 2));
  it.each([
    ["sound EEG", () => 0],
    ["an electrode that pops", (c, t) => (c === 0 ? 2e-4 * bump(t, 5, 0.08) : 0)],
    ["a heartbeat", (c, t) => (c % 3 === 0 ? -3e-4 * bump(t, 0.9, 0.012) : 0)],
    ["glances, which are steps", (c, t) => (c % 3 === 0 && t % 6 < 3 ? 1e-4 : 0)],
    ["waves of both signs", (c, t) => (c % 3 === 0 ? 1e-4 * (bump(t, 6, 0.08) - bump(t + 3, 6, 0.08)) : 0)],
  ])("takes %s for no blinks, and warns", async (_, fault) => {
    const found = await exg.detectBlinks(changed((value, c, t) => value + fault(c, t)));
    expect([found.peaks, codesOf(found)]).toEqual([[], ["NO_BLINKS"]]);
  });

  it("finds the same blinks live, each within 0.7 s", async () => {
    const rec = recordingOf(headband, planted.blinking);
    const { outputs, annotations } = replay(await exg.fitPipeline(rec, [{ step: "detectBlinks" }]), rec, {
      sizes: [8],
    });
    const offline = await exg.detectBlinks(rec);
    expect(annotations).toEqual(offline.annotations);
    const arrivals = outputs.flatMap(({ annotations = [] }, i) => annotations.map(() => 8 * (i + 1)));
    for (const [i, peak] of offline.peaks.entries()) expect(arrivals[i] - peak).toBeLessThan(0.7 * 256);
  });
});

describe("removeBlinks", () => {
  it("keeps the bits of every sample over 1.1 s from a blink, and of a bad channel", async () => {
    const { data } = await exg.removeBlinks(recordingOf(headband, planted.blinking, { bads: ["AF7"] }));
    const near = planted.blinks.map((time) => [time - 1.15, time + 1.15]);
    const differing = [...data.keys()].filter((i) => data[i] !== planted.blinking[i]);
    expect(differing.length).toBeGreaterThan(1000);
    expect(
      differing.filter((i) => Math.floor(i / TIMES) === 1 || !isWithin(near, (i % TIMES) / 256)),
    ).toEqual([]);
  });

  it("takes out blinks that a high-pass has spread", async () => {
    const steps = [{ step: "filter", lFreq: 1, hFreq: 40 }, { step: "removeBlinks" }];
    expect((await scoreOf(headband, planted, steps)).blinks).toBeGreaterThan(15);
  });

  it("goes on without a channel of its model that has since gone bad", async () => {
    const [{ model }] = await exg.fitPipeline(recordingOf(headband, planted.blinking), [
      { step: "removeBlinks" },
    ]);
    const broken = {
      ...changed((value, c) => (c === 0 ? Number.NaN : value), planted.blinking),
      bads: ["TP9"],
    };
    const { data } = await exg.removeBlinks(broken, { model });
    const peak = 3 * TIMES + Math.round(256 * planted.blinks[0]);
    expect(Math.abs(data[peak] - headband.data[peak])).toBeLessThan(
      0.25 * Math.abs(planted.blinking[peak] - headband.data[peak]),
    );
  });

  it("names a sample that is not finite, and a damaged model", async () => {
    const rec = recordingOf(headband, planted.blinking);
    const [{ model }] = await exg.fitPipeline(rec, [{ step: "removeBlinks" }]);
    const holed = changed((value, c, t) => (c === 2 && t === 40 ? Number.NaN : value), planted.blinking);
    for (const options of [{}, { model }])
      await expect(exg.removeBlinks(holed, options)).rejects.toThrow(/"AF8".*10,?240/);
    const damaged = { ...model, blinks: { ...model.blinks, map: [1] } };
    await expect(exg.removeBlinks(rec, { model: damaged })).rejects.toThrow(/damaged: map must have 4/);
  });
});

describe("annotateArtifacts", () => {
  it("marks nothing in sound EEG, nor when the eyes close and alpha comes", async () => {
    const alpha = (value, c, t) => value + (c % 3 === 0 && t > 45 ? 4e-5 * Math.sin(20 * Math.PI * t) : 0);
    expect((await exg.annotateArtifacts(changed(alpha))).annotations).toEqual([]);
  });

  it("marks a channel that drops out, unless it is bad", async () => {
    const rec = changed((value, c, t) => (c === 1 && t >= 20 && t < 23 ? 2e-5 : value));
    expect(spansOf(await exg.annotateArtifacts(rec))).toEqual([[20, 23]]);
    expect((await exg.annotateArtifacts({ ...rec, bads: ["AF7"] })).annotations).toEqual([]);
  });

  it("warns when most of the time is lost, and names the channel", async () => {
    const found = await exg.annotateArtifacts(
      changed((value, c, t) => (c === 2 && t >= 24 ? 20 * value : value)),
    );
    expect(found.warnings).toEqual([
      { code: "MOST_REJECTED", message: expect.stringMatching(/60% of the time.*"AF8"/) },
    ]);
  });

  it("leaves gaps alone", async () => {
    const gap = { onset: 10, duration: 35, description: "BAD_ACQ_SKIP" };
    const rec = { ...changed((value, _, t) => (t >= 10 && t < 45 ? 0 : value)), annotations: [gap] };
    expect(await exg.annotateArtifacts(rec)).toEqual({ annotations: [], warnings: [] });
  });
});

describe('the preset "clean"', () => {
  it.each(Object.keys(SUBJECTS))(
    "removes blinks, marks bursts and finds a loose electrode on a %s",
    async (kind) => expectClean(await scoreOf(SUBJECTS[kind], plant(SUBJECTS[kind], 2, true), "clean")),
  );

  it("keeps the EEG and the triggers, at their rate", async () => {
    const data = Float64Array.from(
      { length: 6 * TIMES },
      (_, i) => planted.spoiled[i] ?? (i % 700 === 0 ? 3 : 0),
    );
    const chTypes = ["eeg", "eeg", "eeg", "eeg", "misc", "stim"];
    const rec = { data, shape: [6, TIMES], sfreq: 256, chNames: [...HEADBAND, "AUX", "STI"], chTypes };
    const result = await exg.runPipeline(rec, "clean");
    expect(result).toMatchObject({
      shape: [5, TIMES],
      sfreq: 256,
      chNames: [...HEADBAND, "STI"],
      warnings: [],
    });
    expect([...result.data.subarray(4 * TIMES)]).toEqual([...data.subarray(5 * TIMES)]);
  });

  it("gives the same samples and epochs live, once it is fitted, at most 5.2 s late", async () => {
    const fitted = await exg.fitPipeline(recordingOf(headband, planted.spoiled), "clean");
    const rec = recordingOf(headband, plant(headband, 3, false).spoiled);
    expect(exg.createStream(fitted, { chNames: HEADBAND, sfreq: 256 }).latency).toBeLessThan(5.2);
    const steps = [
      ...JSON.parse(JSON.stringify(fitted)),
      { step: "epoch", duration: 1 },
      { step: "rejectEpochs" },
    ];
    const [offline, live] = [await exg.runPipeline(rec, steps), replay(steps, rec, { sizes: [12, 100] })];
    expect(offline.onsets.length).toBeLessThan(55);
    expect(live.onsets).toEqual([...offline.onsets]);
    expect(
      live.data.reduce((most, value, i) => Math.max(most, Math.abs(value - offline.data[i])), 0),
    ).toBeLessThan(1e-12);
  });

  it("marks holes, and a channel that is mostly missing", async () => {
    const isMissing = (c, t) => (c === 1 && t > 5) || (t >= 30 && t < 31) || t === 50;
    const result = await exg.runPipeline(
      changed((value, c, t) => (isMissing(c, t) ? Number.NaN : value)),
      "clean",
    );
    expect(result.bads).toEqual(["AF7"]);
    expect(result.annotations.filter(({ description }) => description === "BAD_NAN")).toMatchObject([
      { onset: 30, duration: 1 },
    ]);
  });

  it("never throws on a recording with EEG", async () => {
    const fills = [
      (x) => x,
      () => 0,
      () => Number.NaN,
      (x) => 1e9 * x,
      (x, i) => (i % 97 ? x : Number.POSITIVE_INFINITY),
      (x, i) => (i % 900 < 500 ? 1 : x),
    ];
    const any = fc.record({
      sfreq: fc.constantFrom(1, 10, 64, 80, 81.7, 100, 256, 2048),
      times: fc.constantFrom(1, 2, 50, 700, 3000),
      kinds: fc.array(fc.nat(fills.length - 1), { minLength: 1, maxLength: 21 }),
      bad: fc.constantFrom(0, 1, 21),
      hasGap: fc.boolean(),
      hFreq: fc.constantFrom(40, null),
    });
    const property = fc.asyncProperty(any, async ({ sfreq, times, kinds, bad, hasGap, hFreq }) => {
      const data = new Float64Array(kinds.length * times).map((_, i) =>
        fills[kinds[Math.floor(i / times)]](planted.spoiled[i % (4 * TIMES)], i),
      );
      const chNames = CAP.slice(0, kinds.length);
      const annotations = hasGap
        ? [{ onset: times / sfreq / 3, duration: times / sfreq / 3, description: "BAD_ACQ_SKIP" }]
        : [];
      const rec = recordingOf({ shape: [kinds.length, times], sfreq, chNames }, data, {
        bads: chNames.slice(0, bad),
        annotations,
      });
      const result = await exg.runPipeline(rec, exg.presetSteps("clean", { hFreq }));
      expect(result.shape).toEqual(rec.shape);
    });
    await fc.assert(property, { seed: 26, numRuns: 40 });
  });
});

describeCorpus('the preset "clean" on a Muse', () => {
  it("removes faults that are planted in it", async () => {
    const real = await exg.pickSignals(corpusPath("muse/p300_2.csv.gz"));
    const sound = { ...headband, data: real.data, shape: real.shape, sfreq: real.sfreq };
    expectClean(await scoreOf(sound, plant(sound, 4, true), "clean"));
  });

  it.each([1, 2, 3, 4])("keeps most of noisy_%i, whose blinks are negative behind the ears", async (run) => {
    const file = corpusPath(`muse/noisy_${run}.csv.gz`);
    const fitted = await exg.fitPipeline(file, "clean");
    const { map } = fitted.find(({ step }) => step === "removeBlinks").model.blinks;
    expect(Math.max(map[0], map[3])).toBeLessThan(-0.8);
    const { annotations } = await exg.runPipeline(file, fitted);
    expect(annotations.reduce((sum, { duration }) => sum + duration, 0)).toBeLessThan(0.3 * 120);
  });

  it("leaves the P300 no smaller", async () => {
    async function sizeAfter(steps) {
      const cutting = { step: "epochEvents", events: "stim", picks: ["TP9", "TP10"], tmin: -0.1, tmax: 0.4 };
      const means = { 1: [], 2: [] };
      for (let run = 1; run <= 6; run++) {
        const { data, shape, events } = await exg.runPipeline(corpusPath(`muse/p300_${run}.csv.gz`), [
          ...steps,
          cutting,
        ]);
        // From 0.3 to 0.4 s.
        for (let row = 1; row <= 2 * events.length; row++)
          means[events[(row - 1) >> 1].id].push(...data.subarray(row * shape[2] - 26, row * shape[2]));
      }
      const [standard, target] = [1, 2].map((id) => means[id].reduce((a, b) => a + b) / means[id].length);
      return standard - target;
    }
    const plain = await sizeAfter([{ step: "filter", lFreq: 1, hFreq: 40 }]);
    expect(plain).toBeGreaterThan(2e-6);
    expect(await sizeAfter(exg.presetSteps("clean"))).toBeGreaterThanOrEqual(plain);
  });
});
