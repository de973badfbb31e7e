import { describe, expect, it } from "vitest";
import { crop, epoch, filter, rejectEpochs, resample, runPipeline } from "../../lib";
import { expectClose, expectRejection, STEP } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itRefusesNonFinite } from "./contract";

const mark = (onset, duration, description, rest = {}) => ({ onset, duration, description, ...rest });

describe("crop", () => {
  const rec = makeRecording({ channels: 2, samples: 1000, sfreq: 100 });
  itMatchesVectors("crop", crop);

  it("copies the samples exactly", async () => {
    const { data } = await crop(rec, { tmin: 1, tmax: 2 });
    expect([...data]).toEqual([...rec.data.subarray(100, 201), ...rec.data.subarray(1100, 1201)]);
  });

  it("cuts the annotations, and counts their times from the first sample", async () => {
    const annotations = [
      mark(0, 1, "before"),
      mark(1, 2, "over", { chNames: ["E1"] }),
      mark(4, 5, "on"),
      mark(8, 0, "after"),
    ];
    const result = await crop({ ...rec, annotations }, { tmin: 2, tmax: 5, includeTmax: false });
    expect(result.annotations).toEqual([mark(0, 1, "over", { chNames: ["E1"] }), mark(2, 1, "on")]);
  });

  it("keeps the true times of segments that were resampled alone", async () => {
    const gapped = makeRecording({
      channels: 1,
      samples: 2500,
      sfreq: 250,
      gaps: [
        [301, 503],
        [1201, 1307],
      ],
    });
    const slow = await resample(gapped, 100, { skipByAnnotation: "bad_acq_skip" });
    const { onsets } = await epoch(await crop(slow, { tmin: 3 }));
    const origin = 503 / 250 + (300 - 201) / 100;
    expect(onsets[1]).toBeCloseTo(1307 / 250 - origin, 12);
  });

  it("gives the same between the steps of a pipeline", async () => {
    const span = { tmin: 1.23, tmax: 8 };
    const steps = [
      { step: "filter", hFreq: 30 },
      { step: "crop", ...span },
      { step: "filter", lFreq: 5 },
    ];
    const expected = await filter(await crop(await filter(rec, { hFreq: 30 }), span), { lFreq: 5 });
    expectClose((await runPipeline(rec, steps)).data, expected.data, STEP);
  });

  it.each([{ tmax: 10 }, { tmin: 10 }, { tmin: 2, tmax: 1 }, { tmin: -1 }])("refuses %j", (span) =>
    expectRejection(crop(rec, span), "EXG_INVALID_ARGUMENT", /crop/),
  );
});

describe("rejectEpochs", () => {
  const ways = {
    alone: async (rec, options) => rejectEpochs(await epoch(rec), options),
    "in a pipeline": (rec, options) =>
      runPipeline(rec, [{ step: "epoch" }, { step: "rejectEpochs", ...options }], {
        dtype: rec.data instanceof Float32Array ? "float32" : "float64",
      }),
  };
  describe.each(Object.entries(ways))("%s", (_, run) => {
    itMatchesVectors("reject_epochs", (rec, { annotations, ...options }) =>
      run({ ...rec, annotations, bads: ["E2"] }, options),
    );

    it("judges the brain channels by maxAbs, or those of the types given", async () => {
      const data = Float64Array.of(0, 1, -5, -5, 2, 0, 9, 9, 0, 0, 0, 0);
      const rec = { data, shape: [2, 6], sfreq: 2, chNames: ["Cz", "ECG"], chTypes: ["eeg", "ecg"] };
      const result = await run(rec, { maxAbs: 2 });
      expect([result.dropLog, [...result.onsets]]).toEqual([
        [[], ["Cz"], []],
        [0, 2],
      ]);
      expect((await run(rec, { maxAbs: { ecg: 2 } })).dropLog).toEqual([["ECG"], [], []]);
      const none = await run(rec, { flat: { ecg: 1 } });
      expect([none.shape[0], none.warnings[0].code]).toEqual([0, "NO_EPOCHS"]);
    });

    it("keeps the epochs that an annotation only touches", async () => {
      const rec = {
        ...makeRecording({ channels: 1, samples: 30, sfreq: 10 }),
        annotations: [mark(1, 1, "BAD")],
      };
      expect((await run(rec, {})).dropLog).toEqual([[], ["BAD"], []]);
    });
  });
  itRefusesNonFinite((rec) => rejectEpochs({ ...rec, shape: [1, ...rec.shape] }, { maxAbs: 1 }));

  it("adds to the drop log of an earlier rejection", async () => {
    const epochs = { data: Float64Array.of(3, 1, 2), shape: [3, 1, 1], sfreq: 1 };
    const twice = await rejectEpochs(await rejectEpochs(epochs, { maxAbs: 2 }), { maxAbs: 1 });
    expect([twice.dropLog, [...twice.data]]).toEqual([[["0"], [], ["0"]], [1]]);
  });

  it("has annotations on the epochs only where some are BAD, and no gaps", async () => {
    const rec = makeRecording({ channels: 2, samples: 500, sfreq: 100, gaps: [[100, 150]] });
    expect(await epoch(rec)).not.toHaveProperty("annotations");
    const bad = mark(3, 0.1, "BAD_pop", { chNames: ["E2"] });
    const annotations = [...rec.annotations, mark(0, 1, "rest"), bad];
    expect((await epoch({ ...rec, annotations })).annotations).toEqual([bad]);
  });
});
