import { expect, it } from "vitest";
import {
  bandPower,
  pipelineBatches,
  psd,
  robustScale,
  rollingMean,
  runPipeline,
  selectFeatures,
} from "../../lib";
import { expectClose, expectRejection } from "../support/compare";
import { makeRecording } from "../support/signals";

const INVALID = "EXG_INVALID_ARGUMENT";
const column = {
  data: Float64Array.of(1, 2, 4, 8, 16),
  shape: [5, 1],
  dims: ["epoch", "feature"],
  featureNames: ["a"],
};
const rec = makeRecording({ channels: 2, samples: 2000, sfreq: 100 }, "float64");
const CLOSE = (value) => 1e-12 * Math.abs(value);

it("rollingMean puts an even window's extra epoch before the centre, as pandas does", async () => {
  const { data } = await rollingMean(column, { length: 4, center: true, window: "triang" });
  expectClose(data, [1.25, 1.8571428571428572, 3.375, 6.75, 10.857142857142858], CLOSE);
});

it("robustScale does not depend on the unit", async () => {
  const { data } = await robustScale({ ...column, data: column.data.map((value) => value * 1e-20) });
  expectClose(data, [-3 / 6, -2 / 6, 0, 4 / 6, 12 / 6], CLOSE);
});

it("selectFeatures names a feature that is not there, and warns of a division by 0", async () => {
  await expectRejection(selectFeatures(column, { x: "b" }), INVALID, /no feature is called "b"/);
  const { data, warnings } = await selectFeatures(
    { ...column, data: Float64Array.of(0, 1, 2, 3, 4) },
    { x: { sum: ["a", "a"], over: ["a"] } },
  );
  expect([...data, warnings[0].code]).toEqual([0, 2, 2, 2, 2, "FEATURE_UNDEFINED"]);
});

it("a step over all epochs keeps the drops and warnings of the steps before it", async () => {
  const data = rec.data.slice().fill(0, 0, 100).fill(1, 550, 551);
  const before = [
    { step: "epoch" },
    { step: "rejectEpochs", reject: { eeg: 0.1 } },
    { step: "timeFeatures" },
  ];
  const steps = [...before, { step: "features", of: { mean: [{ step: "rollingMean" }] } }];
  const [plain, rolled] = [
    await runPipeline({ ...rec, data }, before),
    await runPipeline({ ...rec, data }, steps),
  ];
  const { onsets, dropLog, warnings } = plain;
  expect([onsets.length, warnings.length]).toEqual([19, 1]);
  expect(rolled).toMatchObject({ shape: [19, 22], onsets, dropLog, warnings });
  const batched = [];
  for await (const batch of pipelineBatches({ ...rec, data }, steps, { batchSize: 4, dtype: "float64" }))
    batched.push(...batch.data);
  expect(batched).toEqual([...(await rollingMean(plain)).data]);
});

it("bandPower gives the same from a spectrum as from its samples, and refuses a band outside it", async () => {
  const welch = { nFft: 400, nOverlap: 200 };
  const fromSpectrum = await bandPower(await psd(rec, { ...welch, fmin: 0.5, fmax: 45 }));
  expect(fromSpectrum).toMatchObject({ dims: ["channel", "band"], shape: [2, 5] });
  expectClose(fromSpectrum.data, (await bandPower(rec, welch)).data, CLOSE);
  await expectRejection(bandPower(await psd(rec, { fmax: 40 })), INVALID, /"gamma"/);
  await expectRejection(bandPower(await psd(rec), welch), INVALID, /Pass it to psd/);
  await expectRejection(bandPower(column), INVALID, /must be a spectrum/);
});
