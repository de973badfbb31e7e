import { describe, expect, it } from "vitest";
import { applyFir, designNotch, notchFilter } from "../../lib";
import { expectRejection, expectSameBits } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsPure, itRefusesBadInput, itRefusesNonFinite, itWorksInPlace } from "./contract";

const rec = makeRecording({ channels: 2, samples: 3000, sfreq: 200 });

describe("notchFilter", () => {
  const step = (input, options) => notchFilter(input, 50, options);
  itMatchesVectors("notch", (input, { freqs, ...options }) => notchFilter(input, freqs, options));
  itIsPure(step);
  itWorksInPlace(step);
  itRefusesBadInput(step);
  itRefusesNonFinite(step);

  it("applies the taps of designNotch", async () => {
    const taps = designNotch({ sfreq: 200, freqs: [30, 60] });
    expect(taps.length).toBe(1321);
    expectSameBits((await applyFir(rec, taps)).data, (await notchFilter(rec, [30, 60])).data);
  });

  it.each([
    [[50, 100], {}, /Nyquist frequency, 100 Hz/],
    [[50, 50.5], {}, /overlaps/],
    [[], {}, /freqs/],
    [[20, 40, 60], { notchWidths: [1, 2] }, /notchWidths/],
  ])("refuses %j with %j", (freqs, options, cause) =>
    expectRejection(notchFilter(rec, freqs, options), "EXG_INVALID_ARGUMENT", cause),
  );
});
