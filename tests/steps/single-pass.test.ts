// Steps that find a bad sample on their way, and not in a pass of their own.
import { describe, expect, it } from "vitest";
import { epochEvents, filter, interpolateBads, setReference } from "../../lib";
import { expectClose, expectRejection, expectSameBits, STEP } from "../support/compare";
import { ARRAYS, DTYPES, makeRecording } from "../support/signals";

const [CHANNELS, SAMPLES] = [11, 20_003];

function placed(dtype = "float64") {
  const points = Array.from({ length: CHANNELS }, (_, c) => {
    const z = (c + 0.5) / CHANNELS;
    return [Math.sqrt(1 - z * z) * Math.cos(2.4 * c), Math.sqrt(1 - z * z) * Math.sin(2.4 * c), z];
  });
  const chPos = { data: Float64Array.from(points.flat(), (x) => 0.09 * x), shape: [CHANNELS, 3] };
  return { ...makeRecording({ channels: CHANNELS, samples: SAMPLES, sfreq: 250 }, dtype), chPos };
}

const interpolate = (rec, options) => interpolateBads({ ...rec, bads: ["E3", "E6"] }, options);
const STEPS = {
  "an IIR filter both ways": (rec, options) =>
    filter(rec, { lFreq: 1, hFreq: 40, method: "iir", ...options }),
  "an IIR filter forward": (rec, options) =>
    filter(rec, { lFreq: 1, method: "iir", phase: "forward", ...options }),
  "the average reference": (rec, options) => setReference(rec, "average", options),
  "a reference to another channel": (rec, options) => setReference(rec, ["E1"], options),
  interpolation: interpolate,
};

describe.each(DTYPES)("in place, in %s", (dtype) => {
  it.each(Object.keys(STEPS))("%s names a bad last sample, and has changed nothing", async (name) => {
    for (const value of [Number.NaN, Number.NEGATIVE_INFINITY]) {
      const rec = placed(dtype);
      rec.data[rec.data.length - 1] = value;
      const before = rec.data.slice();
      await expectRejection(STEPS[name](rec, { inPlace: true }), "EXG_NON_FINITE", /E11/, /20,002/);
      expectSameBits(rec.data, before);
    }
  });

  it.each(["an IIR filter both ways", "a reference to another channel"])(
    "%s says when finite samples overflow",
    async (name) => {
      const most = dtype === "float32" ? 3.4e38 : 1.7e308;
      const square = (_, i) => (Math.floor(i / 25) % 2 ? most : -most);
      const data = ARRAYS[dtype].from({ length: CHANNELS * SAMPLES }, square);
      await expectRejection(
        STEPS[name]({ ...placed(), data }, { inPlace: true }),
        "EXG_NON_FINITE",
        /overflows/,
      );
    },
  );
});

it("interpolates a few channels by the same weights at every sample", async () => {
  const rec = placed();
  const identity = new Float64Array(CHANNELS * CHANNELS).map((_, i) => Number(i % (CHANNELS + 1) === 0));
  const weights = (await interpolate({ ...rec, data: identity, shape: [CHANNELS, CHANNELS] })).data;
  const expected = rec.data.map((_, i) => {
    const [row, time] = [Math.floor(i / SAMPLES), i % SAMPLES];
    let sum = 0;
    for (let c = 0; c < CHANNELS; c++) sum += weights[row * CHANNELS + c] * rec.data[c * SAMPLES + time];
    return sum;
  });
  expectClose((await interpolate(rec, { inPlace: true })).data, expected, STEP);
});

it("epochEvents names a bad sample by its place in the recording, and minds none between epochs", async () => {
  const rec = placed();
  const events = [1000, 5000].map((sample) => ({ sample, id: 1 }));
  rec.data[SAMPLES + 3000] = Number.NaN;
  expect((await epochEvents(rec, events)).data.every(Number.isFinite)).toBe(true);
  rec.data[SAMPLES + 5100] = Number.NaN;
  await expectRejection(epochEvents(rec, events), "EXG_NON_FINITE", /E2/, /5,100/);
});
