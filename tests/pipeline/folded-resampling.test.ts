// A polyphase resampler takes in the filter before it. Each step by itself is held to MNE-Python elsewhere.
import { join } from "node:path";
import fc from "fast-check";
import { afterEach, describe, it } from "vitest";
import * as exg from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { expectClose, STEP } from "../support/compare";
import { tempFolder } from "../support/files";
import { DTYPES, makeRecording } from "../support/signals";

const USUAL = { ...tuning };
afterEach(() => {
  Object.assign(tuning, USUAL);
});

const anyCase = fc.record({
  rates: fc.constantFrom(
    [500, 200],
    [250, 200],
    [512, 256],
    [1000, 100],
    [400, 300],
    [2048, 128],
    [300, 100],
  ),
  samples: fc.integer({ min: 15_000, max: 70_000 }),
  band: fc.constantFrom({ lFreq: 4 }, { lFreq: 2, hFreq: 30 }, { hFreq: 20 }),
  pad: fc.constantFrom(undefined, "edge", "constant"),
  offset: fc.constantFrom(0, 1e-3),
  seed: fc.nat(1000),
});

describe("a filter before a polyphase resampler", () => {
  it("gives what the two steps give in turn, from memory and from a file in tiles", async () => {
    Object.assign(tuning, { tileBytes: 2 ** 16, blockBytes: 2 ** 17 });
    const property = fc.asyncProperty(anyCase, async ({ rates: [from, to], band, pad, ...signal }) => {
      const path = join(tempFolder(), "long_raw.fif");
      await exg.writeRaw(makeRecording({ ...signal, channels: 1, sfreq: from, drift: 1e-4 }), path);
      const stored = await (await exg.openRaw(path)).read();
      const options = { method: "polyphase", pad };
      const expected = await exg.resample(await exg.filter(stored, band), to, options);
      const steps = [
        { step: "filter", ...band },
        { step: "resample", sfreq: to, ...options },
      ];
      for (const dtype of DTYPES) {
        for (const input of [stored, path])
          expectClose((await exg.runPipeline(input, steps, { dtype })).data, expected.data, STEP);
      }
    });
    await fc.assert(property, { numRuns: Number(process.env.EXG_RUNS ?? 24), seed: 23 });
  });
});
