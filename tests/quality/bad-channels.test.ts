import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterEach, describe, expect, it } from "vitest";
import {
  createStream,
  explainPipeline,
  findBadChannels,
  markBadChannels,
  openRaw,
  runPipeline,
  STANDARD_10_20,
} from "../../lib";
import { sizes } from "../../lib/quality/bad-channels/measure";
import { corpusPath, hasCorpus } from "../support/corpus";
import { hash32, makeRecording } from "../support/signals";

const { faults: FAULTS, cases } = JSON.parse(
  readFileSync(join(import.meta.dirname, "../../vectors/data/bad_channels.json"), "utf8"),
);
const BROKEN = FAULTS["dead, loud, unrelated, NaN"];
const USUAL = { ...sizes };
afterEach(() => void Object.assign(sizes, USUAL));

/** As vectors/bad_channels.py. */
function spoil(rec, faults) {
  const data = rec.data.slice();
  const times = rec.shape[1];
  for (const { channel, start = 0, stop = 1, gain = 1, noise = 0, level = 0 } of faults)
    for (let t = Math.floor(start * times); t < Math.floor(stop * times); t++)
      data[channel * times + t] =
        gain * data[channel * times + t] + noise * (hash32(t, 5) / 2 ** 31 - 1) + (level ?? Number.NaN);
  return { ...rec, data };
}

async function load({ signal, file, channels }) {
  if (signal) return makeRecording(signal);
  const raw = await openRaw(corpusPath(file));
  const { data, shape, sfreq, chNames } = await raw.read({ dtype: "float64" });
  raw.close();
  return {
    data: data.slice(0, channels * shape[1]),
    shape: [channels, shape[1]],
    sfreq,
    chNames: chNames.slice(0, channels),
    chTypes: Array(channels).fill("eeg"),
  };
}

const sound = (more = {}) =>
  makeRecording({ channels: 19, samples: 15001, sfreq: 250, common: 6e-5, ...more });
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe("findBadChannels", () => {
  for (const each of cases) {
    const name = each.file ?? `${each.signal.channels} channels at ${each.signal.sfreq} Hz`;
    it.skipIf(each.file && !hasCorpus).each(Object.keys(FAULTS))(
      `gives pyprep's lists, whole and in parts: ${name}, %s`,
      async (kind) => {
        const rec = spoil(await load(each), FAULTS[kind]);
        const expected = Object.fromEntries(
          Object.entries<number[]>(each.expected[kind]).map(([key, rows]) => [
            key,
            rows.map((row) => rec.chNames[row]),
          ]),
        );
        expect((await findBadChannels(rec, { rules: "prep" })).byCriterion).toEqual(expected);
        if (rec.shape[0] >= 19 && 2 * expected.correlation.length < rec.shape[0])
          expect((await findBadChannels(rec)).byCriterion).toEqual(expected);
        Object.assign(sizes, { tile: 1, held: 5 * rec.shape[1] });
        expect((await findBadChannels(rec, { threads: 1, rules: "prep" })).byCriterion).toEqual(expected);
      },
    );
  }

  it("finds a dead and a loud channel wherever they are", async () => {
    const places = fc.uniqueArray(fc.nat(18), { minLength: 2, maxLength: 2 });
    const property = fc.asyncProperty(
      places,
      fc.integer({ min: 825, max: 3000 }),
      async ([dead, loud], samples) => {
        const rec = spoil(sound({ samples }), [
          { channel: dead, gain: 0, level: 0.2 },
          { channel: loud, gain: 8 },
        ]);
        const { byCriterion } = await findBadChannels({ ...rec, data: Float32Array.from(rec.data) });
        expect(byCriterion.flat).toEqual([rec.chNames[dead]]);
        expect(byCriterion.deviation).toContain(rec.chNames[loud]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });

  it("estimates amplitudes in a very long recording, says so, and still sees every NaN", async () => {
    Object.assign(sizes, { exact: 5000, tile: 1 });
    const found = await findBadChannels(spoil(sound(), BROKEN));
    expect(found.bads).toEqual(["E2", "E4", "E5", "E7"]);
    expect(codes(found)).toEqual(["PARTLY_JUDGED"]);
  });

  it("lists a channel that sticks at a level as silent", async () => {
    const found = await findBadChannels(
      spoil(sound(), [{ channel: 2, start: 0.3, stop: 0.4, gain: 0, level: 1e-4 }]),
    );
    expect(found).toMatchObject({ bads: ["E3"], silent: ["E3"] });
  });

  it("takes no gap for a dropout", async () => {
    const found = await findBadChannels(sound({ gaps: [[200, 9000]] }));
    expect(found.bads).toEqual([]);
    expect(codes(found)).toEqual(["PARTLY_JUDGED"]);
  });

  it.each([
    [{ channels: 1 }, ["deviation", "hfNoise", "correlation", "snr"]],
    [{ channels: 4 }, ["deviation"]],
    [{ sfreq: 100 }, ["hfNoise", "snr"]],
  ])("names the criteria that %o rules out", async (more, leftOut) => {
    const found = await findBadChannels(sound(more), { rules: "prep" });
    expect(found.leftOut).toEqual(leftOut);
    expect(new Set(codes(found))).toEqual(new Set(["CRITERIA_LEFT_OUT"]));
  });

  it("finds all of a dead recording flat", async () => {
    const rec = sound();
    rec.data.fill(0);
    expect((await findBadChannels(rec)).byCriterion.flat).toEqual(rec.chNames);
  });

  it.each([
    [{ samples: 500 }, /3.3 s .* got 2 s/],
    [{ channels: 1, types: ["ecg"] }, /no EEG channel/],
    [{ sfreq: 2 }, /at least 16 Hz/],
  ])("refuses %o", async (more, message) => {
    await expect(findBadChannels(sound(more))).rejects.toMatchObject({
      code: "EXG_INVALID_ARGUMENT",
      message: expect.stringMatching(message),
    });
  });

  it.skipIf(!hasCorpus)("finds the same in a file as in its samples", async () => {
    const path = corpusPath("edf/MB0400FU.EDF");
    const raw = await openRaw(path);
    const { byCriterion } = await findBadChannels(await raw.read({ dtype: "float64" }));
    for (const input of [raw, path]) expect((await findBadChannels(input)).byCriterion).toEqual(byCriterion);
    raw.close();
  });
});

describe("sparse electrodes", () => {
  const headset = (more = {}) => sound({ channels: 4, common: 0, ...more });

  it("need not be alike", async () => {
    expect((await findBadChannels(headset(), { rules: "prep" })).bads).not.toEqual([]);
    expect(await findBadChannels(headset())).toMatchObject({ bads: [], rules: "sparse" });
  });

  it("are assumed of a cap that PREP would mostly reject", async () => {
    const found = await findBadChannels(spoil(sound({ spikes: 0.002 }), [{ channel: 3, gain: 12 }]));
    expect(found).toMatchObject({ bads: ["E4"], rules: "sparse" });
    expect(found.warnings[0].message).toMatch(/over a third/);
  });

  it.skipIf(!hasCorpus).each([
    ["nothing", [], []],
    ["a loose electrode", [{ channel: 1, noise: 2e-4 }], ["AF7"]],
    ["two", [0, 3].map((channel) => ({ channel, gain: 8 })), ["TP9", "TP10"]],
    ["one that comes loose", [{ channel: 2, start: 0.55, noise: 4e-4 }], ["AF8"]],
    ["a short burst", [{ channel: 2, start: 0.5, stop: 0.6, noise: 4e-4 }], []],
    ["one that is all but dead", [{ channel: 0, gain: 0.01 }], ["TP9"]],
    ["one that rails", [{ channel: 3, start: 0.7, gain: 0, level: 1e-3 }], ["TP10"]],
  ])("finds %s on a Muse", async (_, faults, bads) => {
    const rec = spoil(await load({ file: "text/muse_lsl.csv", channels: 4 }), faults);
    expect((await findBadChannels(rec)).bads).toEqual(bads);
  });

  it("takes an unrelated electrode for bad only if it has a neighbour", async () => {
    const rec = spoil(sound({ channels: 8 }), [{ channel: 0, gain: 0, noise: 1e-4 }]);
    const back = ["P3", "Pz", "P4", "PO7", "PO8", "O1", "O2"];
    expect((await findBadChannels({ ...rec, chNames: ["Oz", ...back] })).bads).toEqual(["Oz"]);
    expect((await findBadChannels({ ...rec, chNames: ["Fpz", ...back] })).bads).toEqual([]);
  });
});

describe("careful interpolation", () => {
  const repair = (rec, careful = true) => runPipeline(rec, [{ step: "interpolateBads", careful }]);

  it("gives a cap the usual numbers, without a montage", async () => {
    const rec = {
      ...sound({ samples: 50 }),
      chNames: STANDARD_10_20.slice(0, 19),
      bads: ["Fp1", "Cz", "O2"],
    };
    const usual = await repair(await runPipeline(rec, [{ step: "setMontage", montage: "10-20" }]), false);
    expect(await repair(rec)).toMatchObject({ data: usual.data, bads: [], warnings: [] });
  });

  it.each([
    [["TP9", "AF7", "AF8", "TP10"], 1, /3 good neighbours/],
    [["TP9", "AF7", "AF8", "TP10"], 4, /3 good neighbours/],
    [["C1", "C2", "C3", "C4", "B1", "B2", "B3", "B4", "B5"], 1, /a position/],
  ])("leaves %o alone, with %i bad, and says so", async (chNames, bad, message) => {
    const rec = { ...sound({ channels: chNames.length, samples: 50 }), chNames, bads: chNames.slice(0, bad) };
    const warnings = [{ code: "NOT_INTERPOLATED", message: expect.stringMatching(message) }];
    expect(await repair(rec)).toMatchObject({ data: rec.data, bads: rec.bads, warnings });
  });
});

describe("markBadChannels", () => {
  it("lets a recording pass that is too short to judge", async () => {
    expect(codes(await markBadChannels(sound({ samples: 500 })))).toEqual(["CRITERIA_LEFT_OUT"]);
  });

  it("adds to the bads, says why, and keeps the samples", async () => {
    const rec = spoil(sound({ bads: ["E9", "E2"] }), BROKEN.slice(0, 3));
    const marked = await markBadChannels(rec);
    expect(marked.bads).toEqual(["E9", "E2", "E4", "E5"]);
    expect(codes(marked)).toEqual(["BAD_CHANNEL", "BAD_CHANNEL"]);
    expect(marked.warnings[0].message).toMatch(/E4.*deviation/);
    expect(marked.data.every((value, i) => value === rec.data[i])).toBe(true);
    expect(rec.bads).toEqual(["E9", "E2"]);
  });

  it("lets a pipeline repair a recording", async () => {
    const clean = { ...sound({ common: 2e-4 }), chNames: STANDARD_10_20.slice(0, 19) };
    const steps = [
      { step: "markBadChannels" },
      { step: "setMontage", montage: "10-20" },
      { step: "interpolateBads" },
    ] as const;
    const { data } = await runPipeline(spoil(clean, BROKEN), steps);
    const error = clean.data.reduce((sum, value, i) => sum + (data[i] - value) ** 2, 0);
    expect(Math.sqrt(error / clean.data.reduce((sum, value) => sum + value ** 2, 0))).toBeLessThan(0.1);
    expect((await explainPipeline(clean, steps)).heldWhole).toEqual([]);
  });

  it("is refused by a stream", () => {
    expect(() => createStream([{ step: "markBadChannels" }], { chNames: ["Cz"], sfreq: 250 })).toThrow(
      /whole recording/,
    );
  });
});
