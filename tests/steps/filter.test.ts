import { describe, expect, it } from "vitest";
import { applyFir, designFilter, filter } from "../../lib";
import { expectClose, expectRejection, TAPS } from "../support/compare";
import { corpusPath, hasCorpus, itMatchesCorpusVector } from "../support/corpus";
import { makeRecording, uniform } from "../support/signals";
import { itMatchesVectors, loadTensors } from "../support/vectors";
import { itIsLinear, itIsPure, itRefusesBadInput, itRefusesNonFinite, itWorksInPlace } from "./contract";

const rec = makeRecording({ channels: 2, samples: 1000, sfreq: 128 });
const randomTaps = (length) => Float64Array.from({ length }, (_, k) => uniform(k, 3));

describe("designFilter", () => {
  const design = (_, options) => {
    const data = designFilter(options);
    return { data, shape: [data.length] };
  };
  itMatchesVectors("taps", design, { tolerance: TAPS });

  it.skipIf(!hasCorpus)("gives the corpus's 1,691 taps, to their float32 rounding", () => {
    const { data } = loadTensors(corpusPath("exg/filter_coeffs_hp05_256hz.safetensors")).tensor("h");
    expectClose(designFilter({ sfreq: 256, lFreq: 0.5 }), data, (tap) => 1e-12 + Math.abs(tap) * 2 ** -24);
  });

  it("gives taps that the caller may change without harm to the next call", () => {
    const first = designFilter({ sfreq: 256, lFreq: 0.5 });
    const kept = first.slice();
    first.fill(0);
    expect(designFilter({ sfreq: 256, lFreq: 0.5 })).toEqual(kept);
  });

  it("refuses a stop band that its transition bands would close, as MNE-Python does", () => {
    expect(() => designFilter({ sfreq: 256, lFreq: 55, hFreq: 45 })).toThrow(
      expect.objectContaining({ code: "EXG_INVALID_ARGUMENT" }),
    );
  });
});

describe("filter", () => {
  const step = (input, options) => filter(input, { lFreq: 1, hFreq: 40, ...options });
  itMatchesVectors("filter", filter);
  itMatchesCorpusVector("filter_hp05_256hz", (input) => filter({ ...input, sfreq: 256 }, { lFreq: 0.5 }));
  itIsPure(step);
  itWorksInPlace(step);
  itIsLinear(step);
  itRefusesBadInput(step);
  itRefusesNonFinite(step);

  it("gives the Nyquist frequency when hFreq is above it", () =>
    expectRejection(filter(rec, { hFreq: 75 }), "EXG_INVALID_ARGUMENT", /hFreq/, /64 Hz/, /75/));

  it.each([-1, 64, Number.NaN])("refuses an lFreq of %s", (lFreq) =>
    expectRejection(filter(rec, { lFreq }), "EXG_INVALID_ARGUMENT", /lFreq/),
  );

  it("suggests lFreq for MNE-Python's l_freq", () =>
    expectRejection(filter(rec, { l_freq: 1 }), "EXG_INVALID_ARGUMENT", /l_freq/, /lFreq/));
});

describe("applyFir", () => {
  const step = (input, options) => applyFir(input, randomTaps(65), options);
  itMatchesVectors("apply_fir", (input, { numTaps }) => applyFir(input, randomTaps(numTaps)));
  itIsPure(step);
  itWorksInPlace(step);
  itIsLinear(step);
  itRefusesBadInput(step);
  itRefusesNonFinite(step);

  it.each([0, 4])("refuses %i taps, which have no centre", (length) =>
    expectRejection(applyFir(rec, randomTaps(length)), "EXG_INVALID_ARGUMENT", /taps/),
  );
});
