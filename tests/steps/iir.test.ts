import { describe, it } from "vitest";
import { filter, notchFilter } from "../../lib";
import { expectRejection } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsLinear, itIsPure, itRefusesNonFinite, itWorksInPlace } from "./contract";

describe("filter and notchFilter with method iir", () => {
  itMatchesVectors("iir", (rec, { freqs, ...options }) =>
    freqs ? notchFilter(rec, freqs, options) : filter(rec, options),
  );

  describe.each(["zero", "forward"])("with phase %s", (phase) => {
    const step = (rec, options) => filter(rec, { lFreq: 1, hFreq: 40, method: "iir", phase, ...options });
    itIsPure(step);
    itWorksInPlace(step);
    itIsLinear(step);
    itRefusesNonFinite(step);
  });

  it.each([
    [{ phase: "minimum" }, /forward/],
    [{ method: "fir", iirParams: { order: 2 } }, /iirParams/],
    [{ iirParams: { ftype: "cheby1" } }, /rp/],
    [{ iirParams: { sos: [[1, 0, 0, 1, 0, 1.5]] } }, /unstable/],
    [{ hFreq: 200 }, /hFreq/],
  ])("refuses %j", (options, pattern) => {
    const rec = makeRecording({ channels: 1, samples: 100, sfreq: 250 });
    return expectRejection(
      filter(rec, { hFreq: 40, method: "iir", ...options }),
      "EXG_INVALID_ARGUMENT",
      pattern,
    );
  });
});
