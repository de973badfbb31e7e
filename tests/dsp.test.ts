import { describe, expect, it } from "vitest";
import {
  autoFilterLength,
  autoNpad,
  autoTransBandwidth,
  filter1d,
  finalLength,
  firwin,
  hamming,
  rationalApprox,
  resample1d,
} from "../lib/dsp";
import { expectClose, TAPS } from "./support/compare";
import { uniform } from "./support/signals";
import { itMatchesVectors } from "./support/vectors";

/** Runs a function of one signal over the channels of a recording. */
async function byChannel({ data, shape: [channels, times] }, run) {
  const rows = [];
  for (let c = 0; c < channels; c++) rows.push(await run(data.subarray(c * times, (c + 1) * times)));
  const joined = new rows[0].constructor(channels * rows[0].length);
  for (const [c, row] of rows.entries()) joined.set(row, c * row.length);
  return { data: joined, shape: [channels, rows[0].length] };
}

describe("firwin", () => {
  const design = (_, { numTaps, cutoff, sfreq, ...options }) => ({
    data: firwin(numTaps, cutoff, sfreq, options),
    shape: [numTaps],
  });
  itMatchesVectors("firwin", design, { tolerance: TAPS });

  it("is a Hamming low-pass by default", () => {
    expect(firwin(31, 10, 256)).toEqual(firwin(31, 10, 256, { passZero: true, window: "hamming" }));
  });

  it.each([
    ["no taps", [0, 10, 256]],
    ["a cutoff at the Nyquist frequency", [31, 128, 256]],
    ["an even high-pass", [30, 10, 256, { passZero: false }]],
  ])("refuses %s, as SciPy does", (_, args) => {
    expect(() => firwin(...args)).toThrow(expect.objectContaining({ code: "EXG_INVALID_ARGUMENT" }));
  });
});

describe("the small helpers", () => {
  it("hamming is symmetric, and 1 for a single point", () => {
    expectClose(hamming(5), [0.08, 0.54, 1, 0.54, 0.08], TAPS);
    expectClose(hamming(1), [1], TAPS);
  });

  it.each([
    [0.5, "low", 0.5],
    [4, "low", 2],
    [30, "low", 7.5],
    [1, "high", 2],
    [40, "high", 10],
    [127, "high", 1],
  ])("autoTransBandwidth of %s Hz (%s edge) at 256 Hz is %s Hz", (freq, edge, width) => {
    expect(autoTransBandwidth(freq, 256, edge)).toBe(width);
  });

  it.each([
    [0.5, 256, undefined, 1691],
    [0.1, 250, "hamming", 8251],
    [1, 256, "hann", 795],
    [1, 256, "blackman", 1281],
  ])("autoFilterLength for %s Hz at %s Hz (%s) is %i", (width, sfreq, window, length) => {
    expect(autoFilterLength(width, sfreq, window)).toBe(length);
  });

  it.each([
    [1, [0, 0]],
    [7, [0, 1]],
    [3896, [100, 100]],
    [3897, [2147, 2148]],
    [900_000, [74_288, 74_288]],
  ])("autoNpad pads %i samples by %j", (n, pads) => {
    expect(autoNpad(n)).toEqual(pads);
  });

  it.each([
    [250, [128, 125]],
    [512, [1, 2]],
    [256, [1, 1]],
    [600.615, [51_200, 120_123]],
  ])("rationalApprox from %s to 256 Hz is %j", (sfreq, ratio) => {
    expect(rationalApprox(256, sfreq)).toEqual(ratio);
  });

  it.each([
    [7500, 250, 7680],
    [1001, 512, 500],
    [1003, 512, 502],
    [1, 2000, 1],
  ])("finalLength of %i samples from %s to 256 Hz is %i", (n, sfreq, length) => {
    expect(finalLength(n, sfreq, 256)).toBe(length);
  });
});

describe("filter1d", () => {
  itMatchesVectors("apply_fir", (rec, { numTaps }) => {
    const taps = Float64Array.from({ length: numTaps }, (_, k) => uniform(k, 3));
    return byChannel(rec, (row) => filter1d(row, taps));
  });
});

describe("resample1d", () => {
  itMatchesVectors("resample1d", (rec, { sfreq, ...options }) =>
    byChannel(rec, (row) => resample1d(row, rec.sfreq, sfreq, options)),
  );
});
