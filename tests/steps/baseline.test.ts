import { describe, expect, it } from "vitest";
import { baselineCorrect, epoch } from "../../lib";
import { expectRejection } from "../support/compare";
import { itMatchesCorpusVector } from "../support/corpus";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsLinear, itIsPure, itRefusesNonFinite, itWorksInPlace } from "./contract";

/** Deals a recording's rows out to `count` epochs. */
function asEpochs({ data, shape, sfreq }, count = 1, tmin = 0) {
  const channels = shape[0] / count;
  const chNames = Array.from({ length: channels }, (_, c) => `E${c + 1}`);
  return { data, shape: [count, channels, shape[1]], sfreq, chNames, tmin };
}

describe("baselineCorrect", () => {
  const step = (rec, options) => baselineCorrect(asEpochs(rec), options);
  const rec = makeRecording({ channels: 2, samples: 256, sfreq: 256, types: ["eeg", "stim"] });
  itMatchesVectors("baseline", (input, { epochs, tmin, span }) =>
    baselineCorrect(asEpochs(input, epochs, tmin), span),
  );
  itMatchesCorpusVector("baseline_correction", (input) => baselineCorrect({ ...input, sfreq: 256 }));
  itIsPure(step);
  itWorksInPlace(step);
  itIsLinear(step);
  itRefusesNonFinite(step);

  it("passes over a stimulus channel", async () => {
    const { data } = await baselineCorrect(await epoch(rec, { duration: 1 }));
    expect(data.subarray(256)).toEqual(rec.data.subarray(256));
  });

  it.each([
    { from: 0.5, to: 0.25 },
    { from: 2, to: 3 },
  ])("refuses the span %j, which holds no sample", (span) =>
    expectRejection(step(rec, span), "EXG_INVALID_ARGUMENT"),
  );

  it("refuses a shape that does not fit the buffer", () =>
    expectRejection(
      baselineCorrect({ ...asEpochs(rec), shape: [2, 2, 256] }),
      "EXG_INVALID_ARGUMENT",
      /shape/,
    ));
});

it("leaves misc channels alone beside electrodes, as MNE does", async () => {
  const epochs = {
    data: Float64Array.of(1, 3, 1, 3, 1, 3),
    shape: [1, 3, 2],
    sfreq: 10,
    chTypes: ["eeg", "misc", "ecg"],
  };
  expect([...(await baselineCorrect(epochs)).data]).toEqual([-1, 1, 1, 3, -1, 1]);
});
