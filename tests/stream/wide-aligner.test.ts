import { expect, it } from "vitest";
import { SamplingDelayAligner } from "../../lib";
import { uniform } from "../support/signals";

// Whole bands of channels are written straight into the result, and the last few in another way.
it.each([Float32Array, Float64Array])("aligns 1,024 channels as it does the first 1,001, in %o", (Type) => {
  const aligned = (channels) => {
    const data = new Type(187 * channels).map((_, i) => uniform(Math.floor(i / channels), i % channels));
    return new SamplingDelayAligner().process({ data, shape: [187, channels], sfreq: 30_000 }).data;
  };
  expect(aligned(1024).filter((_, i) => i % 1024 < 1001)).toEqual(aligned(1001));
});
