import { describe, expect, it } from "vitest";
import { connectivity, epoch } from "../../lib";
import { expectRejection, expectSameBits } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const SAMPLES = 4000;
const noise = makeRecording({ channels: 1, samples: SAMPLES + 1, sfreq: 100 }).data;

/** Each channel is a function of the time. */
function epochsOf(channels, duration = 2) {
  const data = Float64Array.from(channels.flatMap((at) => Array.from({ length: SAMPLES }, (_, t) => at(t))));
  const chNames = ["a", "b", "c"].slice(0, channels.length);
  return epoch({ data, shape: [channels.length, SAMPLES], sfreq: 100, chNames }, { duration });
}
const pairOf = ({ data, shape: [channels, , bins] }, i, j) => [
  ...data.subarray((i * channels + j) * bins, (i * channels + j + 1) * bins),
];
const early = (t) => noise[t + 1];
const late = (t) => noise[t];

describe("connectivity", () => {
  itMatchesVectors(
    "connectivity",
    async (rec, { duration, ...options }) => connectivity(await epoch(rec, { duration }), options),
    { resultDtype: "float64", tolerance: () => 1e-8 },
  );

  it("has a positive imaginary part where the first channel leads", async () => {
    const result = await connectivity(await epochsOf([early, late]), { method: "imcoh", fmin: 25, fmax: 25 });
    // One sample is a quarter of a cycle.
    expect([...result.data]).toEqual([0, expect.closeTo(1, 1), expect.closeTo(-1, 1), 0]);
  });

  it.each([
    ["coh", 1],
    ["imcoh", 0],
    ["plv", 1],
    ["wpli", 0],
  ])("gives a %s of %d with a channel's multiple, and 0 with a flat channel", async (method, expected) => {
    const result = await connectivity(await epochsOf([late, (t) => -0.3 * late(t), () => 0.1]), { method });
    for (const value of pairOf(result, 0, 1)) expect(value).toBeCloseTo(expected, 9);
    expect(new Set([0, 1, 2].flatMap((i) => pairOf(result, i, 2)))).toEqual(new Set([0]));
    expect(result.warnings).toEqual([{ code: "FEATURE_UNDEFINED", message: expect.stringMatching(/"c"/) }]);
  });

  it("gives the same bits on one thread", async () => {
    const epochs = await epoch(makeRecording({ channels: 9, samples: 20_000, sfreq: 250 }), { duration: 2 });
    const run = async (threads) => (await connectivity(epochs, { method: "wpli", threads })).data;
    expectSameBits(await run(1), await run());
  });

  it("warns of frequencies that an epoch holds too few cycles of", async () => {
    const { warnings } = await connectivity(await epochsOf([early, late]), { fmin: 1 });
    expect(warnings).toEqual([{ code: "FEW_CYCLES", message: expect.stringMatching(/below 2.5 Hz/) }]);
  });

  it("refuses a sample that is not finite", async () => {
    const epochs = await epochsOf([early, late]);
    epochs.data[700] = Number.POSITIVE_INFINITY;
    await expectRejection(connectivity(epochs), "EXG_NON_FINITE", /"b"/);
  });

  it.each([
    [{ method: "plv" }, 40, /compares epochs, and got 1/],
    [{ picks: ["a"] }, 2, /at least 2 channels/],
    [{ fmin: 10.1, fmax: 10.2 }, 2, /no frequency lies/],
    [{}, 0.05, /longer epochs/],
    [{ bandwidth: 0.1 }, 2, /bandwidth must be at least/],
    [{ mode: "fourier", bandwidth: 4 }, 2, /no option of the mode/],
  ])("refuses %j on epochs of %d s", async (options, duration, pattern) =>
    expectRejection(
      connectivity(await epochsOf([early, late], duration), options),
      "EXG_INVALID_ARGUMENT",
      pattern,
    ),
  );
});
