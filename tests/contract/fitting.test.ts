import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { exg as command, hasRedis, manifest, startRedis, until } from "../batch/support";
import { expectRefusal } from "../stream/feed";
import { expectRejection, sigmaOf } from "../support/compare";
import { tempFolder } from "../support/files";
import { CHANNELS, EPOCHS, MARKED, POWERS, subject } from "./cases";
import { replay } from "./live";

const [calibration, session] = [subject(1, 60), subject(2)];
const ICA = { step: "ica", eog: { measure: "correlation", threshold: 0.7 }, ecg: false };
const STEPS = [
  { step: "filter", lFreq: 1, hFreq: 40 },
  ICA,
  { step: "epochEvents", events: "annotations", tmin: -0.5, tmax: 1.5, picks: "eeg" },
  {
    step: "features",
    of: {
      power: [{ step: "bandPower" }, { step: "log" }, { step: "standardize" }],
      spectrum: [{ step: "psd", fmin: 8, fmax: 12 }, { step: "log" }],
    },
  },
];
const INVALID = "EXG_INVALID_ARGUMENT";
const rowOf = ({ data, shape, chNames }, name) =>
  data.subarray(chNames.indexOf(name) * shape[1], (chNames.indexOf(name) + 1) * shape[1]);
const worstOf = (a, b) =>
  a.length === b.length
    ? a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0)
    : Number.NaN;

it.skipIf(!hasRedis && !process.env.CI)("one stored JSON gives equal numbers in all five modes", async () => {
  const root = tempFolder();
  const at = (name) => join(root, name);
  await exg.writeRaw(calibration, at("calibration.fif"));
  await exg.writeRaw(session, at("session.fif"));
  writeFileSync(at("steps.json"), JSON.stringify(STEPS));
  const { stdout } = await command(
    root,
    "fit",
    "calibration.fif",
    "--config",
    "steps.json",
    "-o",
    "fitted.json",
  ).done;
  expect(stdout).toMatch(/models for ica, standardize/);
  const fitted = JSON.parse(readFileSync(at("fitted.json"), "utf8"));
  expect(fitted[1].model.exclude).toHaveLength(1);

  const expected = await exg.runPipeline(at("session.fif"), fitted);
  expect(expected).toMatchObject({ dims: ["epoch", "feature"], eventId: { left: 1, right: 2 } });
  expect(expected.featureNames.slice(1, 3)).toEqual(["power/Fp1/theta", "power/Fp1/alpha"]);
  expect((await exg.explainPipeline(at("session.fif"), fitted)).heldWhole).toEqual([]);
  const batches = [];
  for await (const { data } of exg.pipelineBatches(at("session.fif"), fitted, {
    batchSize: 5,
    dtype: "float64",
  }))
    batches.push(...data);
  await exg.preprocessToFile(at("session.fif"), at("direct.safetensors"), {
    steps: fitted,
    dtype: "float64",
  });
  const { redis } = await startRedis();
  const worker = command(root, "worker", "--redis", redis);
  await until(() => worker.stdout.includes("Ready"));
  await command(root, "batch", "session.fif", "-o", "queued", "--config", "fitted.json", "--redis", redis)
    .done;
  const stored = async (path) => (await exg.readSafetensors(path)).tensors.data.data;
  const live = replay(
    fitted,
    await (await exg.openRaw(at("session.fif"))).read(),
    { sizes: [33, 7], start: 1000 },
    { late: 0.9 },
  );
  for (const numbers of [
    batches,
    await stored(at("direct.safetensors")),
    await stored(manifest(at("queued"))[0].output),
    live.data,
  ])
    expect(worstOf(expected.data, numbers)).toBeLessThan(1e-8);
  expect(live.events).toEqual(expected.events);
  expect(live.onsets[1]).toBeCloseTo(1000 + expected.onsets[1], 9);
});

describe("fitPipeline", () => {
  it("learns an ICA that takes the blinks out of another recording, in any order of its channels", async () => {
    const fitted = await exg.fitPipeline(calibration, STEPS.slice(0, 2));
    const [before, after] = [
      await exg.runPipeline(session, fitted.slice(0, 1)),
      await exg.runPipeline(session, fitted),
    ];
    expect(sigmaOf(rowOf(after, "Fp1"))).toBeLessThan(0.6 * sigmaOf(rowOf(before, "Fp1")));
    const reversed = await exg.runPipeline(
      await exg.pickChannels(session, session.chNames.toReversed()),
      fitted,
    );
    expect(worstOf(rowOf(reversed, "Fp1"), rowOf(after, "Fp1"))).toBeLessThan(1e-16);
  });

  it("pools all the inputs, whatever the order of their channels", async () => {
    const reversed = await exg.pickChannels(session, session.chNames.toReversed());
    const [{ model }] = await exg.fitPipeline(
      [calibration, reversed],
      [{ step: "zscore", scope: "channel" }],
    );
    const both = [...rowOf(calibration, "F7"), ...rowOf(session, "F7")];
    expect(1 / model.gain[model.chNames.indexOf("F7")] / sigmaOf(both)).toBeCloseTo(1, 10);

    const fitted = await exg.fitPipeline([calibration, reversed], [...POWERS, { step: "standardize" }]);
    const all = [await exg.runPipeline(calibration, fitted), await exg.runPipeline(reversed, fitted)];
    expect(all[1].chNames).toEqual(all[0].chNames);
    const column = all.flatMap(({ data }) => [...data.filter((_, i) => i % 40 === 7)]);
    expect(sigmaOf(column)).toBeCloseTo(1, 10);
    expect(column.reduce((a, b) => a + b)).toBeCloseTo(0, 9);
  });

  it("cuts the same epochs at a rate within 0.1%, offline and live", async () => {
    const fitted = await exg.fitPipeline(calibration, [...EPOCHS, { step: "psd" }, { step: "standardize" }]);
    const slower = { ...session, sfreq: 199.9 };
    const expected = await exg.runPipeline(slower, fitted);
    expect(expected.shape).toEqual([15, 8, 201]);
    expect(
      worstOf(replay(fitted, slower, { sizes: [500] }, { sfreq: 200 }).data, expected.data),
    ).toBeLessThan(1e-9);
    await expectRejection(
      exg.runPipeline({ ...session, sfreq: 199 }, fitted),
      INVALID,
      /^step 3 \(standardize\).*200 Hz.*199 Hz/,
    );
  });

  it("gives a recording that lacks one kind of marker the ids that were learnt", async () => {
    const steps = [
      { step: "epochEvents", events: "annotations" },
      { step: "bandPower" },
      { step: "standardize" },
    ];
    const rights = {
      ...session,
      annotations: session.annotations.filter(({ description }) => description === "right"),
    };
    expect((await exg.runPipeline(rights, await exg.fitPipeline(calibration, steps))).eventId).toEqual({
      right: 2,
    });
    await expectRejection(
      exg.fitPipeline([calibration, rights], steps),
      INVALID,
      /number their events differently/,
      /eventId/,
    );
    await exg.fitPipeline([calibration, rights], [...POWERS, { step: "standardize" }]);
  });

  it.each([
    ["a later version", (model) => ({ ...model, version: 2 }), "EXG_UNSUPPORTED", /version 2/],
    ["no object", () => "ica", INVALID, /model must be/],
    ["another step's", (model) => ({ ...model, step: "zscore" }), INVALID, /of the step "zscore"/],
    ["a null", (model) => ({ ...model, mean: model.mean.with(1, null) }), INVALID, /model.mean\[1\]/],
    ["a lost row", (model) => ({ ...model, mixing: model.mixing.slice(1) }), INVALID, /damaged: mixing/],
    ["a lost field", ({ unmixing: _, ...model }) => model, INVALID, /unmixing/],
    ["another channel", (model) => ({ ...model, chNames: model.chNames.with(0, "Oz") }), INVALID, /"Oz"/],
    ["another rate", (model) => ({ ...model, sfreq: 250 }), INVALID, /250 Hz/],
    ["an unknown component", (model) => ({ ...model, exclude: [40] }), INVALID, /exclude has 40/],
  ])("refuses a model with %s, by step and cause", async (_, damage, code, cause) => {
    const [{ model }] = await exg.fitPipeline(subject(1, 5), [{ step: "ica", exclude: [0] }]);
    const steps = [
      { step: "scale", factor: 1 },
      { step: "ica", model: damage(model) },
    ];
    await expectRejection(exg.runPipeline(session, steps), code, /^step 2 \(ica\)/, cause);
    expectRefusal(() => exg.createStream(steps, CHANNELS), code, cause);
  });

  it("is the remedy that a stream names for a step without a model", () => {
    for (const step of [
      ICA,
      { step: "regressEog" },
      { step: "applyProj" },
      { step: "zscore" },
      { step: "markBadChannels" },
    ])
      expectRefusal(() => exg.createStream([step], CHANNELS), INVALID, /fitPipeline/);
  });
});

describe("live epochs around markers", () => {
  const steps = [{ step: "epochEvents", events: "annotations" }];

  it("come with their last sample", () => {
    const { outputs } = replay(steps, subject(0, 5), { sizes: [1] });
    expect(outputs.flatMap(({ shape }, sample) => (shape[0] > 0 ? sample : []))).toEqual([300, 800]);
  });

  it("say so where a marker comes too late", () => {
    const late = replay(steps, session, { sizes: [20] }, { late: 1.3 });
    expect(late.dropLog).toContainEqual(["TOO_LATE"]);
    expect(late.outputs.flatMap(({ warnings }) => warnings.map(({ code }) => code))).toContain(
      "ANNOTATION_LATE",
    );
    expect(replay(steps, session, { sizes: [20] }, { late: 1.3, maxDelay: 1.5 }).shape[0]).toBe(12);
  });

  it("are dropped under a BAD annotation, as offline", async () => {
    const marked = {
      ...session,
      annotations: [...session.annotations, { onset: 3.6, duration: 0.1, description: "BAD_move" }],
    };
    const fixed = [[...EPOCHS, { step: "rejectEpochs" }], [{ ...EPOCHS[0], rejectByAnnotation: true }]];
    for (const own of [steps, ...fixed]) {
      const { onsets } = await exg.runPipeline(marked, own);
      expect(replay(own, marked, { sizes: [20] }).onsets.map((onset) => +onset.toFixed(9))).toEqual([
        ...onsets,
      ]);
      expect(onsets.some((onset) => onset > 1.9 && onset < 3.9)).toBe(false);
    }
  });

  it("warn where their ids can't be a recording's", () => {
    const { outputs } = replay([{ ...steps[0], eventId: ["right"] }], session, {});
    expect(outputs[0].warnings.map(({ code }) => code)).toEqual(["EVENT_IDS_ASSUMED"]);
  });

  it("follow a detector's annotations", async () => {
    const beats = [
      { step: "detectRPeaks" },
      { step: "epochEvents", events: "annotations", eventId: { R: 7 }, picks: "ecg" },
    ];
    const times = Array.from({ length: 36 }, (_, k) => 0.4 + 0.8 * k);
    for (const { onsets, events } of [
      await exg.runPipeline(session, beats),
      replay(beats, session, { sizes: [25] }),
    ]) {
      expect(events.every(({ id }) => id === 7)).toBe(true);
      expect(
        times.filter((time) => onsets.some((onset) => Math.abs(onset - time) < 0.011)).length,
      ).toBeGreaterThan(33);
    }
  });
});

it("concatenateEpochs matches channels by name, and keeps each epoch's event", async () => {
  const [a, b] = [await exg.runPipeline(calibration, MARKED), await exg.runPipeline(session, MARKED)];
  const joined = await exg.concatenateEpochs([a, await exg.pickChannels(b, b.chNames.toReversed())]);
  expect(joined).toMatchObject({
    shape: [a.shape[0] + b.shape[0], 11, 401],
    events: [...a.events, ...b.events],
    eventId: a.eventId,
  });
  expect(worstOf(joined.data, [...a.data, ...b.data])).toBe(0);
  await expectRejection(exg.concatenateEpochs([a, await exg.crop(b, { tmax: 1 })]), INVALID, /input 2/);
});

it("alignSamplingDelay gives the aligner's samples, and a step's function takes a path", async () => {
  const rec = await exg.dropChannels(session, "stim");
  const settings = { channelSampleInterval: 1e-4, bankSize: 4 };
  const { data } = new exg.SamplingDelayAligner(settings).process({ ...rec, layout: "planar" });
  const path = join(tempFolder(), "a.fif");
  await exg.writeRaw(rec, path);
  expect(worstOf((await exg.alignSamplingDelay(path, settings)).data, data)).toBeLessThan(1e-9);
});
