// Every registered step gives the same in every mode that it claims.
import { join } from "node:path";
import fc from "fast-check";
import { afterEach, describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { definitionOf } from "../../lib/engine/define";
import { tuning } from "../../lib/engine/tuning";
import * as registry from "../../lib/pipeline/registry";
import { expectRefusal, LAYOUTS } from "../stream/feed";
import { expectSameBits } from "../support/compare";
import { tempFolder } from "../support/files";
import { CHANNELS, subject } from "./cases";
import { replay } from "./live";
import { CASES } from "./steps";

const USUAL = { ...tuning };
const SMALL = { tileBytes: 2 ** 16, blockBytes: 2 ** 17, heldBytes: 2 ** 15 };
const LABELS = [
  "chNames",
  "chTypes",
  "bads",
  "sfreq",
  "tmin",
  "dims",
  "freqs",
  "bands",
  "featureNames",
  "classes",
  "events",
  "eventId",
  "predicted",
];
const anyCut = fc.record({
  sizes: fc.tuple(fc.nat(3), fc.nat(70), fc.integer({ min: 100, max: 900 })),
  layout: fc.constantFrom(...LAYOUTS),
});
const FUNCTIONS = { ...registry };
const rec = subject();
const untouched = rec.data.slice();

afterEach(() => Object.assign(tuning, USUAL));

/** Codes dwarf volts, so each row is judged by its own size. */
function expectSameNumbers(actual, expected, share = 1e-8) {
  expect(actual.length).toBe(expected.data.length);
  const width = expected.shape.at(-1);
  let worst = 0;
  for (let at = 0; at < actual.length; at += width) {
    const row = expected.data.subarray(at, at + width);
    const size = row.reduce((most, value) => Math.max(most, Math.abs(value)), expected.dims ? 1e-30 : 1e-7);
    for (let i = 0; i < width; i++) worst = Math.max(worst, Math.abs(actual[at + i] - row[i]) / size);
  }
  expect(worst).toBeLessThan(share);
}

function expectSame(actual, expected) {
  expect(actual.shape).toEqual(expected.shape);
  expectSameNumbers(actual.data, expected);
  for (const field of LABELS) expect(actual[field], field).toEqual(expected[field]);
  for (const [i, onset] of (expected.onsets ?? []).entries()) expect(actual.onsets[i]).toBeCloseTo(onset, 9);
}

it("has a case for every step", () => {
  expect(Object.keys(CASES).sort()).toEqual([...Object.keys(registry), "features"].sort());
  for (const [name, step] of Object.entries(registry)) expect(definitionOf(step).name).toBe(name);
});

const all = Object.entries(CASES).flatMap(([name, cases]) => cases.map((each, i) => ({ name, i, ...each })));

/** A detector's function may measure each event, where its step only marks it. */
const withoutMeasures = ({ onset, duration, description, chNames }) => ({
  onset,
  duration,
  description,
  chNames,
});

describe.each(all)("$name, case $i", ({ name, fields = {}, before = [], live }) => {
  const steps = [...before, { step: name, ...fields }];
  const definition = FUNCTIONS[name] && definitionOf(FUNCTIONS[name]);
  let known: Promise<object>;
  const reference = () =>
    (known ??= exg.fitPipeline(rec, steps).then(async (given) => {
      const fitted = JSON.parse(JSON.stringify(given));
      return { fitted, expected: await exg.runPipeline(rec, fitted) };
    }));

  it("gives finite numbers, and the same fitted as when it fits itself", async () => {
    const { expected } = await reference();
    expect(expected.data.length).toBeGreaterThan(0);
    expect(expected.data.every(Number.isFinite)).toBe(true);
    const alone = exg.runPipeline(rec, steps);
    if (definition?.learning?.needs === "labels") await expect(alone).rejects.toThrow(/fitPipeline/);
    else expectSame(await alone, expected);
    expect((await exg.explainPipeline(rec, (await reference()).fitted)).shape.slice(1)).toEqual(
      expected.shape.slice(1),
    );
    expectSameBits(rec.data, untouched);
  });

  it.runIf(definition)("is its function", async () => {
    const { fitted, expected } = await reference();
    const { step: _, ...options } = fitted.at(-1);
    const args = Object.keys(definition.args ?? {}).map((key) => [options[key], delete options[key]][0]);
    const input = before.length > 0 ? await exg.runPipeline(rec, fitted.slice(0, -1)) : rec;
    const kept = input.data.slice();
    const result = await FUNCTIONS[name](input, ...args, options);
    expectSameBits(input.data, kept);
    if (result.data) expectSame(result, expected);
    else if (result.annotations)
      expect(expected.annotations).toEqual(expect.arrayContaining(result.annotations.map(withoutMeasures)));
    else if (result.beats)
      expect(expected.annotations.filter(({ description }) => description === "QRS")).toHaveLength(
        result.beats.length,
      );
    else expect(expected.annotations.length).toBe(input.annotations.length + result.peaks.length);
  });

  it("gives the same in small parts: in memory, in batches and in a file", async () => {
    const { fitted, expected } = await reference();
    Object.assign(tuning, SMALL);
    expectSame(await exg.runPipeline(rec, fitted), expected);
    const path = join(tempFolder(), "out.safetensors");
    const isEpochs = expected.onsets && !expected.dims;
    const written = await exg.preprocessToFile(rec, path, {
      steps: fitted,
      dtype: "float64",
      layout: isEpochs ? "stacked" : undefined,
    });
    expect(written.shape).toEqual(expected.shape);
    const { tensors } = await exg.readSafetensors(path);
    expectSameNumbers((tensors.epochs ?? tensors.data).data, expected, expected.dims ? 1e-8 : 2e-7);
    if (!expected.onsets) return;
    const batches = [];
    for await (const batch of exg.pipelineBatches(rec, fitted, { batchSize: 5, dtype: "float64" }))
      batches.push(batch);
    expectSameNumbers(
      batches.flatMap(({ data }) => [...data]),
      expected,
    );
    expect(batches.flatMap(({ events = [] }) => events)).toEqual(expected.events ?? []);
    expect(batches.flatMap(({ predicted = [] }) => predicted)).toEqual(expected.predicted ?? []);
  });

  it.runIf(!live?.refused)("runs live, and any chunking gives the same bits", async () => {
    const { fitted, expected } = await reference();
    const whole = replay(fitted, rec, {});
    if (!live) expectSame(whole, expected);
    const property = fc.property(anyCut, (cut) => {
      const chunked = replay(fitted, rec, cut, { late: 0.3 });
      expectSameBits(chunked.data, whole.data);
      if (!whole.onsets)
        expect(chunked.annotations.map(({ onset }) => onset.toFixed(6)).sort()).toEqual(
          whole.annotations.map(({ onset }) => onset.toFixed(6)).sort(),
        );
    });
    fc.assert(property, { seed: 24, numRuns: 2 });
  });

  it.runIf(live?.refused)("is refused live, with a remedy that works", () => {
    const make = () => exg.createStream(steps, CHANNELS);
    expectRefusal(
      make,
      undefined,
      new RegExp(`^step ${steps.length} \\(${name}\\): .*can't run on a stream`),
    );
    expectRefusal(make, undefined, live.refused);
    expect(replay([...before, ...live.remedy], rec, { sizes: [500] }).data.length).toBeGreaterThan(0);
  });
});
