import { describe, expect, it } from "vitest";
import {
  channelIds,
  encodeEpochs,
  pickPositioned,
  pipelineBatches,
  preprocess,
  preprocessLuna,
  presetSteps,
  readBatch,
  runPipeline,
  standardMontage,
  zscore,
} from "../../lib";
import { expectClose, expectRejection, expectSameBits, sigmaOf } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const TUH23 = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 A1 A2 FZ CZ PZ T1 T2".split(" ");
const TUH23_IDS = [
  1, 3, 18, 22, 40, 44, 62, 66, 81, 83, 16, 24, 89, 91, 90, 92, 95, 96, 20, 42, 64, 113, 114,
];
const MODELS = ["labram", "cbramod", "biot", "zuna-1", "zuna-1.1"];

const named = (rec, chNames) => ({
  ...rec,
  chNames,
  bads: (rec.bads ?? []).map((bad) => chNames[rec.chNames.indexOf(bad)]),
});
const recordingOf = (chNames, signal = {}, dtype = "float64") =>
  named(makeRecording({ channels: chNames.length, samples: 5200, sfreq: 250, ...signal }, dtype), chNames);
const rec = recordingOf(TUH23);
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const rowOf = ({ data, shape }, epoch, channel) =>
  data.subarray((epoch * shape[1] + channel) * shape[2], (epoch * shape[1] + channel + 1) * shape[2]);

describe("the models' presets", () => {
  itMatchesVectors("models", (input, { preset, labels, ...options }) =>
    runPipeline(named(input, labels.split(",")), presetSteps(preset, options)),
  );

  it.each(MODELS)("%s gives the same by name, as stored steps and in batches", async (name) => {
    const rec = recordingOf(TUH23, {}, "float32");
    const { data, ...fields } = await runPipeline(rec, name);
    const steps = JSON.parse(JSON.stringify(presetSteps(name)));
    const { data: listed, ...same } = await runPipeline(rec, steps);
    expectSameBits(listed, data);
    expect(same).toEqual(fields);
    const values = [];
    for await (const batch of pipelineBatches(rec, name, { batchSize: 1 })) {
      expect([batch.chIds, batch.chNames]).toEqual([fields.chIds, fields.chNames]);
      values.push(...batch.data);
    }
    expectClose(values, data, (_, sigma) => 4e-5 * sigma);
  });

  it.each(MODELS)("%s refuses NaN, or bridges it when asked", async (name) => {
    const broken = { ...rec, data: rec.data.slice().fill(Number.NaN, 100, 103) };
    await expectRejection(runPipeline(broken, name), "EXG_NON_FINITE", /nonFinite/);
    const bridged = await runPipeline(broken, presetSteps(name, { nonFinite: "interpolate" }));
    expect(bridged.data.every(Number.isFinite)).toBe(true);
  });

  it("preprocessLuna gives z-scores when asked, whatever the unit", async () => {
    const result = await preprocessLuna(rec, { normalize: true });
    expect(sigmaOf(rowOf(result, 1, 7))).toBeCloseTo(Math.sqrt(1279 / 1280), 6);
    expectSameBits((await preprocessLuna(rec, { normalize: true, units: "V" })).data, result.data);
  });
});

describe("labram", () => {
  const run = (input, options) => runPipeline(input, presetSteps("labram", options));

  it("gives the authors' ids, and keeps them in a file", async () => {
    const epochs = await runPipeline(rec, "labram");
    expect(epochs.chIds).toEqual(TUH23_IDS);
    for (const layout of ["batch", "stacked"])
      expect((await readBatch(await encodeEpochs(epochs, { layout }))).chIds).toEqual(TUH23_IDS);
  });

  it("tells T3 from T7 by the name asked for or, of those available, by the recording's", async () => {
    const modern = recordingOf(["EEG T7-Ref", "Cz", "X1", "EEG CZ-LE", "ftt9h", "T8-P8-0"]);
    expect((await run(modern, { electrodes: ["T3"] })).chIds).toEqual([89]);
    const available = await run({ ...modern, bads: ["Cz"] }, { electrodes: "available" });
    expect(available).toMatchObject({
      chNames: ["T7", "CZ", "FTT9h", "T8-P8"],
      chIds: [38, 42, 115, 127],
      bads: ["CZ"],
    });
    expect(codes(available)).toContain("AMBIGUOUS_ELECTRODE");
  });

  it("names what it cannot take", async () => {
    expect(() => presetSteps("labram", { electrodes: ["CZ", "X1"] })).toThrow(/no id for "X1"/);
    const code = "EXG_INVALID_ARGUMENT";
    await expectRejection(runPipeline(recordingOf(TUH23.slice(0, 21)), "labram"), code, /"T1", "T2"/);
    await expectRejection(runPipeline({ ...rec, sfreq: 128 }, "labram"), code, /above 150 Hz; got 128/);
    await expectRejection(run(recordingOf(["X1"]), { electrodes: "available" }), code, /Found "X1"/);
  });

  it("has its ids from a step that is a function too", () => {
    const picked = recordingOf(["EEG B-REF", "a"]);
    expect(channelIds({ ...picked, shape: [1, ...picked.shape] }, ["A", "B"]).chIds).toEqual([2, 1]);
  });
});

describe("zuna", () => {
  it("takes positions from the recording, else from the names, and drops the rest", async () => {
    const chPos = { data: Float64Array.of(0.01, 0.02, 0.09, 0, 0, 0, 0, 0, 0), shape: [3, 3] };
    const picked = await pickPositioned({ ...recordingOf(["X1", "EEG CZ-REF", "X2"]), chPos });
    const standard = standardMontage("10-05");
    const at = 3 * standard.chNames.indexOf("Cz");
    expect(picked.chNames).toEqual(["X1", "EEG CZ-REF"]);
    expect([...picked.chPos.data]).toEqual([0.01, 0.02, 0.09, ...standard.chPos.data.subarray(at, at + 3)]);
    expect(codes(picked)).toEqual(["POSITIONS_MIXED", "POSITIONS_MISSING"]);
    await expectRejection(runPipeline(recordingOf(["X1", "X2"]), "zuna-1"), "EXG_INVALID_ARGUMENT", /10-05/);
  });

  it.each(["float32", "float64"])("1 makes badChannels exactly 0 (%s)", async (dtype) => {
    const steps = presetSteps("zuna-1", { badChannels: ["C4"] });
    const result = await runPipeline({ ...recordingOf(TUH23, {}, dtype), bads: ["F3"] }, steps);
    for (let i = 0; i < result.shape[0]; i++) expect(new Set(rowOf(result, i, 5))).toEqual(new Set([0]));
    expect(sigmaOf(rowOf(result, 0, 2))).toBeGreaterThan(0.05);
  });

  it("1 is not swayed by a loud channel that is marked as bad", async () => {
    const quiet = { ...rec, bads: ["FP1"] };
    const loud = { ...quiet, data: rec.data.map((value, i) => (i < 5200 ? 1e5 * value : value)) };
    const [a, b] = [await runPipeline(quiet, "zuna-1"), await runPipeline(loud, "zuna-1")];
    expectClose(rowOf(b, 1, 3), rowOf(a, 1, 3), () => 4e-6);
    expect([Math.min(...rowOf(b, 1, 0)), Math.max(...rowOf(b, 1, 0))]).toEqual([-1, 1]);
    expect(codes(b)).not.toContain("DOMINANT_CHANNEL");
    const allBad = zscore({ ...rec, bads: TUH23 }, { ignoreBads: true });
    await expectRejection(allBad, "EXG_INVALID_ARGUMENT", /every channel/);
  });

  it("1 equals the default preset on clean data", async () => {
    const placed = recordingOf(TUH23.slice(0, 21));
    expectClose((await runPipeline(placed, "zuna-1")).data, (await preprocess(placed)).data, () => 4e-7);
  });
});

describeCorpus("the models' presets on a clinical recording", () => {
  it.each([
    ["luna", { normalize: true }, [5, 22, 1280], 0.99, 1.01],
    ["labram", { electrodes: "available" }, [2, 21, 2000], 0.1, 3],
    ["cbramod", {}, [2, 16, 2000], 0.1, 3],
    ["biot", {}, [2, 16, 2000], 0.3, 0.8],
    ["zuna-1", {}, [5, 21, 1280], 0.02, 0.11],
    ["zuna-1.1", {}, [5, 21, 1280], 0.08, 0.1],
  ])("%s is on its model's scale", async (name, options, shape, least, most) => {
    const result = await runPipeline(corpusPath("edf", "MB0400FU.EDF"), presetSteps(name, options));
    expect(result.shape).toEqual(shape);
    const sigmas = result.chNames.map((_, channel) => sigmaOf(rowOf(result, 1, channel)));
    const median = sigmas.sort((a, b) => a - b)[shape[1] >> 1];
    expect(median).toBeGreaterThan(least);
    expect(median).toBeLessThan(most);
  });
});
