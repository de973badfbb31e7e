// A preset's parsed steps and merged filters are kept from call to call.
import { expect, it } from "vitest";
import { filter, notchFilter, preprocess, runPipeline } from "../../lib";

const data = Float64Array.from({ length: 3 * 5120 }, (_, i) => 1e-5 * Math.sin((i * i) % 1009));
const recording = { data, shape: [3, 5120], sfreq: 256, chNames: ["A", "B", "C"] };

it("follows each call's options, also in an array that the caller has changed", async () => {
  const picks = ["A", "B"];
  expect((await preprocess(recording, { picks })).chNames).toEqual(["A", "B"]);
  picks[1] = "C";
  expect((await preprocess(recording, { picks })).chNames).toEqual(["A", "C"]);
  expect((await preprocess(recording)).shape).toEqual([4, 3, 1280]);
  expect((await preprocess(recording, { epochDur: 2 })).shape).toEqual([10, 3, 512]);
  expect((await preprocess(recording, { picks })).shape).toEqual([4, 2, 1280]);
});

it("merges each pair of filters as itself, whichever pair came before", async () => {
  for (const freqs of [50, 60, 50]) {
    const fused = await runPipeline(recording, [
      { step: "filter", lFreq: 1 },
      { step: "notchFilter", freqs },
    ]);
    const apart = await notchFilter(await filter(recording, { lFreq: 1 }), freqs);
    expect(Math.max(...fused.data.map((value, i) => Math.abs(value - apart.data[i])))).toBeLessThan(1e-14);
  }
});
