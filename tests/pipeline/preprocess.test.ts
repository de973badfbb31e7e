import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { baselineCorrect, epoch, filter, openRaw, preprocess, setReference, zscore } from "../../lib";
import { itIsPure, itRefusesBadInput, itRefusesNonFinite } from "../steps/contract";
import { expectClose, expectRejection, expectSameBits, PREPROCESS } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { DTYPES, makeRecording } from "../support/signals";
import { itMatchesVectors, loadTensors } from "../support/vectors";

const SIGNAL = { channels: 3, samples: 3000, sfreq: 250 };

describe("preprocess", () => {
  itMatchesVectors("preprocess", preprocess, {
    tolerance: PREPROCESS,
    resultDtype: "float32",
    extras: (result, { onsets, ...fields }) => {
      expect(result).toMatchObject(fields);
      expect(result.onsets).toHaveLength(result.shape[0]);
      expectClose(result.onsets.subarray(0, 20), onsets, () => 1e-9);
    },
  });
  itIsPure((rec, options) => preprocess(rec, { epochDur: 0.25, ...options }));
  itRefusesBadInput(preprocess);
  itRefusesNonFinite(preprocess);

  it("takes bare samples as EEG, and gives a result that survives postMessage", async () => {
    const { data, shape, sfreq } = makeRecording(SIGNAL);
    const result = await preprocess({ data, shape, sfreq });
    expect(result).toMatchObject({ shape: [2, 3, 1280], chTypes: ["eeg", "eeg", "eeg"], tmin: 0 });
    expect(result.chPos.shape).toEqual([3, 3]);
    expect(structuredClone(result)).toEqual(result);
  });

  it("takes all data channels, but no stimulus channel, where there is no EEG", async () => {
    const result = await preprocess(makeRecording({ ...SIGNAL, types: ["ecg", "stim", "emg"] }));
    expect(result.chNames).toEqual(["E1", "E3"]);
    expect(result.warnings).toEqual([{ code: "NO_EEG", message: expect.stringContaining('"E1", "E3"') }]);
  });

  it("leaves a silent recording at zero", async () => {
    const { data } = await preprocess({ data: new Float32Array(6000), shape: [2, 3000], sfreq: 250 });
    expect(new Set(data)).toEqual(new Set([0]));
  });

  it("does not look at the samples of a bad channel", async () => {
    const rec = makeRecording({ ...SIGNAL, bads: ["E2"] });
    const clean = await preprocess(rec);
    rec.data.fill(Number.NaN, 3000, 6000);
    expectSameBits((await preprocess(rec)).data, clean.data);
  });

  it("reports progress that rises to 1", async () => {
    const seen = [];
    await preprocess(makeRecording({ ...SIGNAL, samples: 200_000 }), {
      onProgress: (part) => seen.push(part),
    });
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(seen.at(-1)).toBe(1);
  });

  it("refuses an empty recording", () =>
    expectRejection(
      preprocess({ data: new Float32Array(0), shape: [3, 0], sfreq: 256 }),
      "EXG_INVALID_ARGUMENT",
    ));

  it.each([
    [{ bads: ["Cz"] }, /Cz/],
    [{ picks: ["Cz"] }, /Cz/],
    [{ targetSfreq: 0 }, /targetSfreq/],
    [{ lFreq: 128 }, /lFreq/],
    [{ epochDur: 0.001 }, /epochDur/],
    [{ dataNorm: 0 }, /dataNorm/],
    [{ targetFreq: 200 }, /targetSfreq/],
  ])("refuses %j and names the cause", (options, cause) =>
    expectRejection(preprocess(makeRecording(SIGNAL), options), "EXG_INVALID_ARGUMENT", cause),
  );
});

describe('preprocess with nonFinite: "interpolate"', () => {
  it.each(DTYPES)("bridges holes with lines, holds the ends, and warns (%s)", async (dtype) => {
    const mended = makeRecording(SIGNAL, dtype);
    const x = mended.data;
    for (let k = 1; k < 5; k++) x[3500 + k] = x[3500] + ((x[3505] - x[3500]) * k) / 5;
    x.fill(x[2], 0, 2).fill(x[8998], 8999);
    const holed = x.slice().fill(Number.NaN, 3501, 3505).fill(Infinity, 0, 2).fill(Number.NaN, 8999);
    const before = holed.slice();

    const result = await preprocess({ ...mended, data: holed }, { nonFinite: "interpolate" });
    expectClose(result.data, (await preprocess(mended)).data, PREPROCESS);
    expect(result.warnings.map((warning) => warning.message).join()).toMatch(/interpolat/i);
    expectSameBits(holed, before);
  });

  it("still refuses a channel without one finite sample", () => {
    const rec = makeRecording(SIGNAL);
    rec.data.fill(Number.NaN, 3000, 6000);
    return expectRejection(preprocess(rec, { nonFinite: "interpolate" }), "EXG_NON_FINITE", /E2/);
  });
});

describeCorpus("preprocess on a real FIF file", () => {
  const path = corpusPath("exg/sample1_raw.fif");

  it("equals the float64 steps on the samples that MNE-Python reads from it", async () => {
    const samples = loadTensors(corpusPath("exg/fiff_sample_data.safetensors")).tensor("data");
    const filtered = await filter({ ...samples, sfreq: 256 }, { lFreq: 0.5 });
    const scaled = await zscore(await setReference(filtered, "average"));
    const { data } = await baselineCorrect(await epoch(scaled, { duration: 5 }));
    const result = await preprocess(path);
    expect(result.shape).toEqual([3, 12, 1280]);
    expectClose(
      result.data,
      data.map((value) => value / 10),
      PREPROCESS,
    );
  });

  it("gives the same from a path, bytes and an open file", async () => {
    const { data } = await preprocess(path);
    expectSameBits((await preprocess(readFileSync(path))).data, data);
    expectSameBits((await preprocess(await openRaw(path))).data, data);
  });
});
