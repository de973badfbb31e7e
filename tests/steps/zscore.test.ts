import { describe, expect, it } from "vitest";
import { zscore } from "../../lib";
import { dtypeOf, expectRejection, STEP } from "../support/compare";
import { itMatchesCorpusVector } from "../support/corpus";
import { itMatchesVectors } from "../support/vectors";
import { itIsPure, itRefusesBadInput, itRefusesNonFinite, itWorksInPlace } from "./contract";

function expectStatistics(result, { rows, mean, std }) {
  for (const [key, expected] of Object.entries({ mean, std })) {
    const actual = typeof result[key] === "number" ? [result[key]] : rows.map((row) => result[key][row]);
    expect(actual).toHaveLength(expected.length);
    for (const [k, value] of expected.entries()) {
      expect(Math.abs(actual[k] - value), key).toBeLessThanOrEqual(STEP(value, std[k], dtypeOf(result.data)));
    }
  }
}

describe("zscore", () => {
  const flat = { data: new Float64Array(2000).fill(0.3), shape: [2, 1000], sfreq: 256 };
  itMatchesVectors("zscore", zscore, { extras: expectStatistics });
  itMatchesCorpusVector("zscore_global", (input) => zscore({ ...input, sfreq: 256 }));
  itRefusesBadInput(zscore);

  describe.each(["global", "channel"])("with scope %s", (scope) => {
    const step = (rec, options) => zscore(rec, { scope, ...options });
    itIsPure(step);
    itWorksInPlace(step);
    itRefusesNonFinite(step);

    it("turns a constant into zeros", async () => {
      expect(new Set((await step(flat)).data)).toEqual(new Set([0]));
    });
  });

  it("lists the scopes when given another", () =>
    expectRejection(zscore(flat, { scope: "epoch" }), "EXG_INVALID_ARGUMENT", /global/, /channel/));
});
