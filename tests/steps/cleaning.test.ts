import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { expectClose, expectRejection, expectSameBits, STEP } from "../support/compare";
import { corpusPath, hasCorpus } from "../support/corpus";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsLinear, itIsPure, itRefusesBadInput, itRefusesNonFinite } from "./contract";

const NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split(" ");
const placed = async (rec) =>
  exg.setMontage(
    await exg.renameChannels(rec, Object.fromEntries(rec.chNames.map((name, i) => [name, NAMES[i]]))),
    "10-20",
  );
const CALLS = {
  decimate: (rec, { factor, ...options }) => exg.decimate(rec, factor, options),
  interpolate: async (rec, options) => exg.interpolateBads(await placed(rec), options),
  regress: exg.regressEog,
  project: async (rec, options) => exg.applyProj(rec, await exg.computeProj(rec, options)),
};
const withRow = (rec, row, value) => ({
  ...rec,
  data: rec.data.slice().fill(value, row * rec.shape[1], (row + 1) * rec.shape[1]),
});

describe("cleaning", () =>
  itMatchesVectors("cleaning", (rec, { call, ...options }) => CALLS[call](rec, options)));

describe("decimate", () => {
  const step = (rec, options) => exg.decimate(rec, 3, { ftype: "fir", ...options });
  itIsPure(step);
  itIsLinear(step);
  itRefusesBadInput(step);
  itRefusesNonFinite(step);

  it("keeps triggers, and divides the rate", async () => {
    const rec = makeRecording({ channels: 2, samples: 1000, sfreq: 1000, types: ["eeg", "stim"] });
    const result = await exg.decimate(rec, 4);
    const { events } = await exg.findEvents(rec);
    expect(result.sfreq).toBe(250);
    expect((await exg.findEvents(result)).events).toEqual(
      events.map(({ sample, id }) => ({ sample: Math.floor(sample / 4), id })),
    );
  });

  it("refuses too few samples, as SciPy does", () =>
    expectRejection(
      exg.decimate(makeRecording({ channels: 1, samples: 27, sfreq: 100 }), 2),
      "EXG_INVALID_ARGUMENT",
      /more than 27/,
    ));
});

describe("interpolateBads", () => {
  const rec = makeRecording({ channels: 19, samples: 100, sfreq: 250, bads: ["E5"] });

  it("repairs a bad channel that is all NaN, in place too", async () => {
    const expected = await exg.interpolateBads(await placed(rec));
    const broken = await placed(withRow(rec, 4, Number.NaN));
    expectSameBits((await exg.interpolateBads(broken, { inPlace: true })).data, expected.data);
    expectSameBits(broken.data, expected.data);
  });

  it("asks for positions", () =>
    expectRejection(exg.interpolateBads(rec), "EXG_INVALID_ARGUMENT", /"E5"/, /setMontage/));
});

describe("regressEog", () => {
  const signal = { channels: 3, samples: 3000, sfreq: 250, types: ["eeg", "eog", "eog"], offset: 0.01 };

  it("finds the weights that the test mixed in, and leaves gaps out and empty", async () => {
    const rec = makeRecording({ ...signal, gaps: [[1000, 1200]] });
    const isGap = (i) => i >= 1000 && i < 1200;
    for (let i = 0; i < 3000; i++)
      rec.data[i] = isGap(i) ? 0 : 0.25 * rec.data[3000 + i] - 2 * rec.data[6000 + i] + 0.1;
    const { coef, data } = await exg.regressEog(rec);
    expectClose(coef.data, [0.25, -2], () => 1e-9);
    expectClose(
      data.subarray(0, 3000),
      data.subarray(0, 3000).map((_, i) => (isGap(i) ? 0 : data[0])),
      () => 1e-13,
    );
  });

  it("refuses a flat EOG channel, and a recording without one", async () => {
    await expectRejection(
      exg.regressEog(withRow(makeRecording(signal), 1, 0.3)),
      "EXG_INVALID_ARGUMENT",
      /flat/,
    );
    await expectRejection(
      exg.regressEog(makeRecording({ ...signal, types: undefined })),
      "EXG_INVALID_ARGUMENT",
      /picksArtifact/,
    );
  });
});

describe("projections", () => {
  const rec = makeRecording({ channels: 4, samples: 1000, sfreq: 250, common: 1e-3 });
  const average = [{ chNames: rec.chNames, data: Float32Array.of(1, 1, 1, 1), shape: [1, 4] }];

  it("of all ones is the average reference, on epochs too", async () => {
    const expected = await exg.epoch(await exg.setReference(rec));
    expectClose((await exg.applyProj(await exg.epoch(rec), average)).data, expected.data, STEP);
  });

  it("runs in a pipeline, on the vectors of the data", async () => {
    const result = await exg.runPipeline(rec, [{ step: "applyProj", nEeg: 1 }]);
    expectSameBits(result.data, (await exg.applyProj(rec, await exg.computeProj(rec, { nEeg: 1 }))).data);
  });

  it("refuses flat data, foreign names, and as many vectors as channels", async () => {
    await expectRejection(
      exg.computeProj({ ...rec, data: rec.data.map(() => 0) }),
      "EXG_INVALID_ARGUMENT",
      /rank 0/,
    );
    await expectRejection(
      exg.applyProj({ ...rec, chNames: [..."abcd"] }, average),
      "EXG_INVALID_ARGUMENT",
      /names/,
    );
    await expectRejection(
      exg.applyProj(rec, await exg.computeProj(rec, { nEeg: 4 })),
      "EXG_INVALID_ARGUMENT",
      /nothing/,
    );
  });

  it.skipIf(!hasCorpus)("reads what MNE-Python does from a real file", async () => {
    const projections = await exg.readProj(corpusPath("fif/test-proj.fif"));
    expect(
      projections.map(({ desc, shape, active, chNames, data }) => [
        desc,
        shape[1],
        active,
        chNames[0],
        data[0],
      ]),
    ).toEqual([
      ["planar-1--0.200-0.300-PCA-01", 204, false, "MEG 0113", 0.0020066366996616125],
      ["axial-1--0.200-0.300-PCA-01", 102, false, "MEG 0111", -0.06499731540679932],
    ]);
  });
});

it("projects the samples under an edge annotation too, as MNE does", async () => {
  const annotations = [{ onset: 0.1, duration: 0.2, description: "EDGE" }];
  const recording = { data: Float64Array.of(1, 2, 3, 4, 3, 4, 5, 6), shape: [2, 4], sfreq: 10, annotations };
  const { data } = await exg.applyProj(recording, [
    { chNames: ["0", "1"], data: Float64Array.of(1, 1), shape: [1, 2] },
  ]);
  expect([...data]).toEqual([-1, -1, -1, -1, 1, 1, 1, 1].map((value) => expect.closeTo(value, 12)));
});
