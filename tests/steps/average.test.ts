import { join } from "node:path";
import { describe, expect, it } from "vitest";
import {
  averageEpochs,
  clip,
  epochEvents,
  measurePeak,
  preprocessToFile,
  readSafetensors,
  runPipeline,
  scale,
} from "../../lib";
import { expectRejection } from "../support/compare";
import { tempFolder } from "../support/files";
import { itMatchesVectors } from "../support/vectors";

const TRIALS = [
  [0, 2, -6, 1],
  [900, 0, 0, 0],
  [0, 4, -2, 3],
  [1, 2, 3, 4],
];
const rec = { data: Float64Array.from(TRIALS.flat()), shape: [1, 16], sfreq: 10, chNames: ["Pz"] };
const events = [2, 1, 2, 5].map((id, i) => ({ sample: 4 * i, id }));
const CUT = {
  step: "epochEvents",
  events,
  eventId: { noisy: 1, usual: 2, rare: 5 },
  tmin: 0,
  tmax: 0.3,
  baseline: null,
};
const STEPS = [CUT, { step: "rejectEpochs", reject: { eeg: 100 } }, { step: "averageEpochs" }];
const ERRORS = [0, Math.SQRT1_2, Math.SQRT2, Math.SQRT1_2, 0, 0, 0, 0];
const near = (values, gain = 1) => values.map((value) => expect.closeTo(gain * value, 9));

describe("averageEpochs", () => {
  itMatchesVectors(
    "average",
    async (signal, options) => {
      const average = await averageEpochs(await epochEvents(signal, options.events, { baseline: null }));
      const data = Float64Array.from([...average.data, ...average.standardError]);
      return { data, shape: [2, ...average.shape], average };
    },
    {
      resultDtype: "float64",
      tolerance: (expected) => 1e-14 + 1e-14 * Math.abs(expected),
      extras({ average }, { latencies, ...fields }) {
        expect(average).toMatchObject(fields);
        const latencyOf = (polarity) =>
          measurePeak(average, { tmin: 0.1, tmax: 0.4, polarity }).find((peak) => peak.class === 12).latency;
        if (latencies) expect(["positive", "negative", "absolute"].map(latencyOf)).toEqual(near(latencies));
      },
    },
  );

  it("leaves out a class that lost all its epochs, and says so", async () => {
    const average = await runPipeline(rec, STEPS);
    expect(average).toMatchObject({ shape: [2, 1, 4], classes: [2, 5], counts: [2, 1] });
    expect([...average.data]).toEqual([0, 3, -4, 2, 1, 2, 3, 4]);
    expect([...average.standardError]).toEqual(near(ERRORS));
    expect(
      average.warnings.filter(({ code }) => code === "FEW_EPOCHS").map(({ message }) => message),
    ).toEqual([
      expect.stringMatching(/no epoch is left.*"noisy"/),
      expect.stringMatching(/one epoch.*"rare"/),
    ]);
  });

  it("has its error scaled with it, and loses that when it is clipped", async () => {
    const average = await runPipeline(rec, STEPS);
    for (const scaled of [
      await scale(average, -2),
      await runPipeline(rec, [...STEPS, { step: "scale", factor: -2 }]),
    ]) {
      expect(scaled).toMatchObject({ shape: [2, 1, 4], classes: [2, 5], counts: [2, 1] });
      expect([...scaled.standardError]).toEqual(near(ERRORS, 2));
    }
    expect([...average.standardError]).toEqual(near(ERRORS));
    expect((await clip(average, { max: 1 })).standardError).toBeUndefined();
  });

  it("keeps its counts and errors in a file", async () => {
    const path = join(tempFolder(), "average.safetensors");
    await preprocessToFile(rec, path, { steps: STEPS, dtype: "float64" });
    const { tensors, metadata } = await readSafetensors(path);
    expect(tensors.data.shape).toEqual([2, 1, 4]);
    expect(metadata.counts).toBe("[2,1]");
    expect(tensors.chPos.shape).toEqual([1, 3]);
    expect(tensors.standardError.shape).toEqual([2, 1, 4]);
    expect([...tensors.standardError.data]).toEqual(near(ERRORS));
  });

  it("takes epochs without events as one class", async () => {
    const average = await averageEpochs({ data: rec.data, shape: [4, 1, 4], sfreq: 10 });
    expect(average).toMatchObject({ classes: [1], counts: [4] });
    expect([...average.data]).toEqual(near([225.25, 2, -1.25, 2]));
  });

  it("refuses to average nothing", () =>
    expectRejection(
      runPipeline(rec, STEPS.with(1, { step: "rejectEpochs", reject: { eeg: 0.1 } })),
      "EXG_INVALID_ARGUMENT",
      /no epochs to average/,
    ));

  it("refuses a sample that is not finite", () =>
    expectRejection(
      averageEpochs({ data: rec.data.with(15, Number.NaN), shape: [4, 1, 4], sfreq: 10, chNames: ["Pz"] }),
      "EXG_NON_FINITE",
      /Pz/,
    ));
});

describe("measurePeak", () => {
  it("gives a row for each class and channel, and tells a slope from a peak", async () => {
    const average = await runPipeline(rec, STEPS);
    expect(measurePeak(average)).toEqual([
      { class: 2, label: "usual", channel: "Pz", latency: 0.2, amplitude: -4, mean: 0.25, atEdge: false },
      { class: 5, label: "rare", channel: "Pz", latency: 0.3, amplitude: 4, mean: 2.5, atEdge: true },
    ]);
    expect(measurePeak(average, { tmin: 0.2, polarity: "pos" })[0]).toMatchObject({ amplitude: 2, mean: -1 });
  });

  it("refuses a window in milliseconds, and features that are no average", async () => {
    const average = await runPipeline(rec, STEPS);
    expect(() => measurePeak(average, { tmin: 250, tmax: 500 })).toThrow(/in seconds/);
    expect(() => measurePeak({ ...average, dims: ["epoch", "channel", "time"] })).toThrow(/averageEpochs/);
  });
});
