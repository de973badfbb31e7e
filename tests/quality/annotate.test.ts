import fc from "fast-check";
import { afterEach, describe, expect, it } from "vitest";
import { annotateAmplitude, annotateMuscle, createStream, runPipeline } from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { muscleTuning } from "../../lib/quality/muscle-scores";
import { hash32 } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const sizes = [{ ...tuning }, { ...muscleTuning }];
afterEach(() => {
  Object.assign(tuning, sizes[0]);
  Object.assign(muscleTuning, sizes[1]);
});

/** 40 s of noise with a burst from 10.3 to 10.7 s, and channel B stuck from 20.2 to 20.8 s. */
function spoiled(sfreq = 500) {
  const times = 40 * sfreq;
  const data = Float64Array.from({ length: 4 * times }, (_, i) => {
    const t = (i % times) / sfreq;
    if (Math.floor(i / times) === 1 && t >= 20.2 && t < 20.8) return 0;
    return (hash32(i, 5) / 2 ** 31 - 1) * (t >= 10.3 && t < 10.7 ? 2e-4 : 1e-5);
  });
  return { data, shape: [4, times], sfreq, chNames: [..."ABCD"], chTypes: Array(4).fill("eeg") };
}
const refusal = (words) => ({ code: "EXG_INVALID_ARGUMENT", message: expect.stringContaining(words) });

describe("annotateAmplitude", () => {
  itMatchesVectors(
    "annotate_amplitude",
    async (rec, options) => {
      const { annotations, bads } = await annotateAmplitude(rec, options);
      const data = Float64Array.from(annotations.flatMap(({ onset, duration }) => [onset, duration]));
      const kinds = annotations.map(({ description }) => description[4]).join("");
      return { data, shape: [annotations.length, 2], bads, kinds };
    },
    { resultDtype: "float64" },
  );

  it("finds the same in small tiles, and as a step marks a dead channel", async () => {
    const rec = { ...spoiled(), bads: ["A"] };
    rec.data.fill(1e-3, 3 * rec.shape[1]);
    const { annotations } = await annotateAmplitude(rec, { flat: 0, peak: 1e-4 });
    tuning.blockBytes = 5000;
    const result = await runPipeline(rec, [{ step: "annotateAmplitude", flat: 0, peak: 1e-4 }]);
    expect(result.annotations).toEqual(annotations);
    expect(annotations.at(-1)).toEqual({ onset: 20.2, duration: 0.598, description: "BAD_flat" });
    expect(result.bads).toEqual(["A", "D"]);
  });

  it("marks exactly the runs of equal samples that last, wherever the tiles end", async () => {
    const digits = fc.array(fc.integer({ min: 0, max: 1 }), { minLength: 8, maxLength: 60 });
    const property = fc.asyncProperty(
      digits,
      fc.integer({ min: 1, max: 4 }),
      fc.integer({ min: 1, max: 9 }),
      async (values, least, tile) => {
        const data = Float64Array.from([...values, 2]);
        tuning.blockBytes = 16 * tile;
        const step = { step: "annotateAmplitude", flat: 0, minDuration: least, badPercent: 100 };
        const { annotations } = await runPipeline({ data, shape: [1, data.length], sfreq: 1 }, [step]);
        const runs = [...values.join("").matchAll(/0+|1+/g)].filter(([run]) => run.length > least);
        expect(annotations.map(({ onset, duration }) => [onset, duration])).toEqual(
          runs.map((run) => [run.index, run[0].length - 1]),
        );
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it.each([
    [{}, "peak, flat or both"],
    [{ flat: { egg: 0 } }, "no channel type"],
    [{ flat: { ecg: 0 } }, "no picked channel"],
    [{ flat: 0, minDuration: 40 }, "shorter than the recording"],
  ])("refuses %j", (options, words) =>
    expect(annotateAmplitude(spoiled(), options)).rejects.toMatchObject(refusal(words)),
  );
});

describe("annotateMuscle", () => {
  itMatchesVectors("annotate_muscle", async (rec, { annotations: marks = [], ...options }) => {
    const marked = { ...rec, annotations: [...(rec.annotations ?? []), ...marks] };
    const { annotations, scores } = await annotateMuscle(marked, options);
    const spans = annotations.map(({ onset, duration, description }) => [
      Math.round(onset * rec.sfreq),
      Math.round(duration * rec.sfreq),
      description,
    ]);
    const data = rec.data.constructor.from(scores, (score) => score || 0);
    return { data, shape: [1, scores.length], spans, unscored: scores.filter(Number.isNaN).length };
  });

  it.each([
    [256, [85, 115]],
    [200, [80, 90]],
    [128, [30, 40]],
  ])("lowers the band at %d Hz, warns, and finds the burst", async (sfreq, band) => {
    const { annotations, filterFreq, warnings } = await annotateMuscle(spoiled(sfreq));
    expect(filterFreq).toEqual(band);
    expect(warnings.map(({ code }) => code)).toEqual(["MUSCLE_BAND_LOWERED"]);
    expect(annotations).toHaveLength(1);
    expect(Math.abs(annotations[0].onset - 10.3)).toBeLessThan(0.1);
  });

  it("refuses a rate or a band that cannot show muscle", async () => {
    await expect(annotateMuscle(spoiled(64))).rejects.toMatchObject(refusal("78 Hz"));
    await expect(annotateMuscle(spoiled(256), { filterFreq: [110, 140] })).rejects.toMatchObject(
      refusal("Nyquist"),
    );
  });

  it.each([0, 0.01])("leaves out a channel that stays at %d, and says so", async (level) => {
    const rec = spoiled();
    rec.data.fill(level, 3 * rec.shape[1]);
    const { scores, warnings } = await annotateMuscle(rec);
    expect(scores).toEqual((await annotateMuscle(rec, { picks: [0, 1, 2] })).scores);
    expect(warnings).toMatchObject([{ code: "MUSCLE_NOT_SCORED", message: expect.stringContaining('"D"') }]);
  });

  it("gives nearly the same scores in blocks, one of them wholly BAD", async () => {
    const rec = { ...spoiled(), annotations: [{ onset: 23.9, duration: 11.9, description: "BAD_x" }] };
    const whole = await annotateMuscle(rec);
    Object.assign(muscleTuning, { wholeSamples: 0, blockSamples: 3000, margin: 2000, groupValues: 1 });
    const { scores, annotations } = await annotateMuscle(rec);
    expect(annotations).toEqual(whole.annotations);
    expect(scores.map(Number.isNaN)).toEqual(whole.scores.map(Number.isNaN));
    const errors = scores.map((score, i) => Math.abs(score - whole.scores[i]) || 0);
    expect(Math.max(...errors.subarray(500, -500))).toBeLessThan(1e-3);
  });
});

describe("as steps", () => {
  const marking = [{ step: "annotateAmplitude", flat: 0 }, { step: "annotateMuscle" }];

  it.each([[[]], [[{ step: "resample", sfreq: 128 }]]])(
    "they get bad windows dropped after %j",
    async (later) => {
      const rec = spoiled();
      const steps = [...marking, ...later, { step: "epoch", duration: 1 }, { step: "rejectEpochs" }];
      const { dropLog } = await runPipeline(rec, steps);
      expect(dropLog.flatMap((why, i) => why.map((reason) => [i, reason]))).toEqual([
        [10, "BAD_muscle"],
        [20, "BAD_flat"],
      ]);
    },
  );

  it("they keep their times through a gap and a resampling", async () => {
    const rec = {
      ...spoiled(),
      annotations: [{ onset: 4.002, duration: 1.998, description: "BAD_ACQ_SKIP" }],
    };
    const later = [
      { step: "resample", sfreq: 128 },
      { step: "epoch", duration: 1 },
      { step: "rejectEpochs" },
    ];
    const { onsets } = await runPipeline(rec, [...marking, ...later]);
    const kept = Array.from(onsets, Math.round);
    expect([...Array(40).keys()].filter((second) => !kept.includes(second))).toEqual([4, 5, 10, 20]);
  });

  it("they leave the samples alone", async () => {
    const rec = spoiled();
    const { data } = await runPipeline(rec, marking);
    const clean = Buffer.from(spoiled().data.buffer);
    expect([data, rec.data].map(({ buffer }) => clean.equals(Buffer.from(buffer)))).toEqual([true, true]);
  });

  it.each(marking)("$step names a NaN, and cannot stream", async (step) => {
    const { data, shape, ...channels } = spoiled();
    data[shape[1] + 7] = Number.NaN;
    await expect(runPipeline({ data, shape, ...channels }, [step])).rejects.toThrow(
      '"B" has NaN at sample 7',
    );
    expect(() => createStream([step], channels)).toThrow("whole recording");
  });
});
