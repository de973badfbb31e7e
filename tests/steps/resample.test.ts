import { describe, expect, it } from "vitest";
import { resample } from "../../lib";
import { expectClose, expectRejection } from "../support/compare";
import { itMatchesCorpusVector } from "../support/corpus";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsLinear, itIsPure, itRefusesBadInput, itRefusesNonFinite } from "./contract";

describe("resample", () => {
  const step = (rec, options) => resample(rec, 256, options);
  const rec = makeRecording({ channels: 2, samples: 5000, sfreq: 1000, types: ["eeg", "stim"] });
  itMatchesVectors("resample", (input, { sfreq, ...options }) => resample(input, sfreq, options));
  for (const sfreq of [250, 512]) {
    itMatchesCorpusVector(`resample_${sfreq}_to_256`, (input) => resample({ ...input, sfreq }, 256));
  }
  itIsPure(step);
  itIsLinear(step);
  itRefusesBadInput(step);
  itRefusesNonFinite(step);

  it("keeps every one-sample trigger when it lowers the rate", async () => {
    const triggers = ({ data, shape }) => Array.from(data.subarray(shape[1])).filter(Boolean);
    expect(triggers(await resample(rec, 128))).toEqual(triggers(rec));
  });

  // Float32's rounding is worst for the highest tones, and counts most where they are brief.
  it.each([400, 600, 1000])("keeps a burst of %d samples just below the Nyquist frequency", async (width) => {
    const [length, padded, ratio] = [300_000, 2 ** 19, 1000 / 160];
    const burst = (t) => Math.exp(-(((t - 123_456) / (width / 2)) ** 2)) * Math.cos(0.985 * Math.PI * t);
    const data = Float32Array.from({ length }, (_, t) => burst(t));
    const result = await resample({ data, shape: [1, length], sfreq: 160 }, 1000);
    const before = (padded - length) / 2;
    const expected = Float64Array.from(result.data, (_, i) =>
      burst((i + Math.round(ratio * before)) / ratio - before),
    );
    expectClose(result.data, expected, (_, sigma) => 2e-5 * sigma);
  });

  it("keeps annotations at their times", async () => {
    const annotations = [{ onset: 1.5, duration: 0.25, description: "blink" }];
    expect((await resample({ ...rec, annotations }, 256)).annotations).toEqual(annotations);
  });

  it.each([0, -256, Number.NaN, Infinity])("refuses a target rate of %s", (sfreq) =>
    expectRejection(resample(rec, sfreq), "EXG_INVALID_ARGUMENT", /sfreq/),
  );

  it.each([-1, 1.5, "none"])("refuses an npad of %s", (npad) =>
    expectRejection(resample(rec, 256, { npad }), "EXG_INVALID_ARGUMENT", /npad/),
  );
});
