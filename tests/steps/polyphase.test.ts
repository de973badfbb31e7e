import { describe, expect, it } from "vitest";
import { resample } from "../../lib";
import { itMatchesVectors } from "../support/vectors";
import { itIsLinear, itIsPure, itRefusesNonFinite } from "./contract";

describe('resample with method "polyphase"', () => {
  const step = (input, options) => resample(input, 300, { method: "polyphase", ...options });
  itMatchesVectors("polyphase", (input, { sfreq, ...options }) => resample(input, sfreq, options));
  itIsPure(step);
  itIsLinear(step);
  itRefusesNonFinite(step);

  it("does not shift a tone", async () => {
    const tone = (length, sfreq) =>
      Float64Array.from({ length }, (_, i) => Math.sin((2 * Math.PI * 10 * i) / sfreq));
    const { data } = await resample({ data: tone(2500, 250), shape: [1, 2500], sfreq: 250 }, 256, {
      method: "polyphase",
    });
    const expected = tone(2560, 256);
    // A shift of 0.1 ms would show as 6e-3; the rest is the filter's ripple.
    for (let i = 20; i < 2540; i++) expect(Math.abs(data[i] - expected[i])).toBeLessThan(2e-3);
  });
});
