import { join } from "node:path";
import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { itIsPure } from "../steps/contract";
import { expectClose, expectRejection, STEP } from "../support/compare";
import { makeRecording } from "../support/signals";

const functions = { ...exg };
const { runPipeline } = exg;
const SAMPLE = join(import.meta.dirname, "../../examples/sample_raw.fif");
const CODE = "EXG_INVALID_ARGUMENT";
const small = () => makeRecording({ channels: 3, samples: 3000, sfreq: 250 });

describe("runPipeline", () => {
  itIsPure((rec, options) =>
    runPipeline(rec, [{ step: "renameChannels", mapping: {} }, { step: "zscore" }], options),
  );

  it.each([
    ["pickChannels", { picks: ["E2"] }],
    ["dropChannels", { picks: ["E2"] }],
    ["zeroChannels", { picks: ["E2"] }],
    ["renameChannels", { mapping: { E2: "Cz" } }],
    ["setMontage", { montage: "10-20" }, { onMissing: "warn" }],
    ["bipolar", { montage: [{ name: "a", anode: "E1", cathode: "E2" }] }],
    ["setReference", { reference: ["E1"] }],
    ["filter", {}, { lFreq: 1, hFreq: 40 }],
    ["notchFilter", { freqs: [50, 100] }],
    ["applyFir", { taps: [1, 2, 1] }],
    ["resample", { sfreq: 100 }],
    ["zscore", {}, { scope: "channel" }],
    ["epoch", {}, { duration: 2, overlap: 1 }],
    ["preprocess", {}, { epochDur: 2 }],
  ])("gives what %s gives", async (step, args, options = {}) => {
    const direct = await functions[step](small(), ...Object.values(args), options);
    expect(await runPipeline(small(), [{ step, ...args, ...options }])).toEqual(direct);
  });

  it("runs a file through the steps in order, with rising progress", async () => {
    const seen = [];
    const steps = [
      { step: "filter", lFreq: 1 },
      { step: "setReference" },
      { step: "epoch" },
      { step: "baselineCorrect" },
    ];
    const result = await runPipeline(SAMPLE, steps, { onProgress: (fraction) => seen.push(fraction) });
    const filtered = await exg.filter(await (await exg.openRaw(SAMPLE)).read(), { lFreq: 1 });
    // The reference moves ahead of the filter, which changes the last bits.
    expectClose(
      result.data,
      (await exg.baselineCorrect(await exg.epoch(await exg.setReference(filtered)))).data,
      STEP,
    );
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(seen.at(-1)).toBe(1);
  });

  it.each([
    [[], /one or more/],
    [[null], /^step 1 must be an object/],
    [[{ step: "fliter" }], /^step 1: .*Did you mean "filter"/],
    [[{ step: "zscore" }, { step: "filter", l_freq: 1 }], /^step 2 \(filter\): .*Did you mean "lFreq"/],
    [[{ step: "resample" }], /^step 1 \(resample\): sfreq must be a positive number/],
    [[{ step: "filter" }], /^step 1 \(filter\): A filter needs lFreq/],
    [[{ step: "zscore", inPlace: true }], /inPlace/],
    [[{ step: "epoch" }, { step: "zscore" }], /^step 2 \(zscore\): .*step 1 \(epoch\) gives epochs/],
    [[{ step: "baselineCorrect" }], /Put an epoch step first/],
    [
      [
        { step: "resample", sfreq: 100 },
        { step: "filter", hFreq: 75 },
      ],
      /^step 2 \(filter\): hFreq .*Nyquist/,
    ],
  ])("refuses %j before opening the file", (steps, message) =>
    expectRejection(runPipeline("absent.fif", steps), CODE, message),
  );

  it("names the step that fails while running, and keeps the code", async () => {
    const rec = small();
    rec.data[5] = Number.NaN;
    const steps = [{ step: "dropChannels", picks: ["E2"] }, { step: "zscore" }];
    await expectRejection(runPipeline(rec, steps), "EXG_NON_FINITE", /^step 2 \(zscore\): channel "E1"/);
  });
});
