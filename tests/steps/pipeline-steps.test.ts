// The small steps and options that the presets are made of, called directly.
import { expect, it } from "vitest";
import * as exg from "../../lib";
import { makeRecording } from "../support/signals";

const rows = (values, fields = {}) => ({
  data: Float64Array.from(values.flat()),
  shape: [values.length, values[0].length],
  sfreq: 100,
  ...fields,
});
const mixed = rows(
  [
    [1, 3],
    [5, 9],
    [0, 7],
  ],
  { chNames: ["Cz", "X", "STI"], chTypes: ["eeg", "misc", "stim"] },
);
const valuesOf = async (result) => [...(await result).data];

it("scale multiplies a recording and epochs, but not their triggers", async () => {
  for (const input of [mixed, { ...mixed, shape: [1, 3, 2] }]) {
    expect(await valuesOf(exg.scale(input, 2))).toEqual([2, 6, 10, 18, 0, 7]);
    expect(await valuesOf(exg.scale(input, 2, { picks: "X" }))).toEqual([1, 3, 10, 18, 0, 7]);
  }
});

it("pickSignals keeps the EEG, or else the other signals", async () => {
  expect((await exg.pickSignals(mixed)).chNames).toEqual(["Cz"]);
  expect((await exg.pickSignals({ ...mixed, chTypes: ["ecg", "emg", "stim"] })).chNames).toEqual(["Cz", "X"]);
});

it("zeroBads zeroes the bad channels and takes their marks off", async () => {
  const result = await exg.zeroBads({ ...mixed, bads: ["X"] });
  expect([[...result.data], result.bads]).toEqual([[1, 3, 0, 0, 0, 7], []]);
});

it("pickPairs derives a pair, or turns round one that was recorded the other way", async () => {
  const rec = rows(
    [
      [1, 3],
      [5, 9],
      [2, 4],
    ],
    { chNames: ["EEG F7-Ref", "EEG T7-Ref", "T5-T3"] },
  );
  const montage = [
    { name: "F7-T3", anode: "F7", cathode: "T3" },
    { name: "T3-T5", anode: "T3", cathode: "T5" },
  ];
  expect(await valuesOf(exg.pickPairs(rec, { montage }))).toEqual([-4, -6, -2, -4]);
  expect((await exg.pickPairs(rec, { montage, derive: false })).chNames).toEqual(rec.chNames);
});

it("interpolateNonFinite bridges holes, holds the ends and warns", async () => {
  const result = await exg.interpolateNonFinite(rows([[Number.NaN, 1, Infinity, 3, Number.NaN]]));
  expect([[...result.data], result.warnings[0].code]).toEqual([[1, 1, 2, 3, 3], "NON_FINITE"]);
});

it("setReference and baselineCorrect work on their picks", async () => {
  expect(await valuesOf(exg.setReference(mixed, "average", { picks: ["Cz", "X"] }))).toEqual([
    -2, -3, 2, 3, 0, 7,
  ]);
  expect(await valuesOf(exg.baselineCorrect({ ...mixed, shape: [1, 3, 2] }, { picks: "X" }))).toEqual([
    1, 3, -2, 2, 0, 7,
  ]);
});

it("resample keeps samples within its tolerance, and notes a rate that it raised", async () => {
  const rec = makeRecording({ channels: 1, samples: 500, sfreq: 199.9 });
  expect(await exg.resample(rec, 200, { tolerance: 0.5 })).toMatchObject({ data: rec.data, sfreq: 200 });
  expect((await exg.resample(rec, 400)).lowestSfreq).toBe(199.9);
});

it("resample works on each segment alone, whose epochs keep their true times", async () => {
  const rec = makeRecording({ channels: 1, samples: 1003, sfreq: 250, gaps: [[300, 503]] });
  const result = await exg.resample(rec, 100, { skipByAnnotation: "bad_acq_skip" });
  const last = await exg.resample({ data: rec.data.slice(503), shape: [1, 500], sfreq: 250 }, 100);
  expect(result.data.subarray(201)).toEqual(last.data);
  expect([...(await exg.epoch(result)).onsets]).toEqual([0, 503 / 250, 503 / 250 + 1]);
});
