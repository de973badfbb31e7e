// The reference is the signal itself: an output is unreliable where spoiling the unreliable inputs changes it.
import fc from "fast-check";
import { expect, it } from "vitest";
import {
  chain,
  createStream,
  SamplingDelayAligner,
  StreamEpocher,
  StreamFilter,
  StreamResampler,
} from "../../lib";
import { makeRecording } from "../support/signals";
import { anyCut, chunksOf, join, RUNS } from "./feed";

const [CHANNELS, TIMES, sfreq] = [3, 1500, 250];
const rec = makeRecording({ channels: CHANNELS, samples: TIMES, sfreq });
const chNames = ["a", "b", "c"];
const MARKED = [3, 700, 701, 702, TIMES + 1100, 2 * TIMES + 1490];
const mask = { ...rec, data: new Uint8Array(rec.data.length).map((_, i) => Number(!MARKED.includes(i))) };
const spoiled = { ...rec, data: rec.data.map((value, i) => (mask.data[i] ? value : 1)) };

function run(processor, input, cut = {}) {
  const masks = chunksOf(mask, cut);
  const results = chunksOf(input, cut).map((chunk, i) =>
    processor.process({ ...chunk, reliable: masks[i].data }),
  );
  return [...results, processor.flush()];
}

const steps =
  (...list) =>
  () =>
    createStream(list, { chNames, sfreq });
it.each([
  ["a zero-phase filter", () => new StreamFilter({ hFreq: 40 })],
  ["a causal filter", () => new StreamFilter({ taps: [0.5, 0.3, 0.2], phase: "forward" })],
  // Its first channel has no delay, and so a single tap that is not zero.
  ["the aligner", () => new SamplingDelayAligner({ channelSampleInterval: 1e-3, railThreshold: 5 }), 0.3],
  ["a downsampler", () => new StreamResampler({ sfreq: 96 })],
  ["an upsampler", () => new StreamResampler({ sfreq: 375 }), 0.6],
  ["a chain", () => chain(new StreamFilter({ hFreq: 40 }), new StreamResampler({ sfreq: 100 }))],
  ["a pipeline", steps({ step: "filter", hFreq: 40, picks: ["a", "c"] }, { step: "crop", tmin: 1, tmax: 5 })],
  ["a minimum-phase step", steps({ step: "filter", hFreq: 40, phase: "minimum" })],
])("%s marks all that depends on unreliable samples, and little else", (_, make, least = 0.9) => {
  const [clean, changed] = [rec, spoiled].map((input) => join(run(make(), input)));
  const depends = [...clean.data].map((value, i) => Math.abs(value - changed.data[i]) > 1e-13);
  expect(depends.findIndex((is, i) => is && clean.reliable[i])).toBe(-1);
  const marked = clean.reliable.filter((value) => !value).length;
  expect(depends.filter(Boolean).length / marked).toBeGreaterThan(least);
  fc.assert(
    fc.property(anyCut, (cut) => {
      expect(join(run(make(), rec, cut)).reliable.join("")).toBe(clean.reliable.join(""));
    }),
    RUNS,
  );
});

it("an IIR filter passes the mask on as it is", () => {
  expect(join(run(new StreamFilter({ method: "iir", hFreq: 40 }), rec)).reliable).toEqual(mask.data);
});

it("epochs give their share of unreliable values, also after some are rejected", () => {
  const shares = (processor, input, cut) =>
    run(processor, input, cut).flatMap(({ unreliable = [] }) => [...unreliable]);
  const expected = [1, 3, 3, 1, 2].map((values) => values / (CHANNELS * 500));
  fc.assert(
    fc.property(anyCut, (cut) => {
      expect(shares(new StreamEpocher({ duration: 2, overlap: 1 }), rec, cut)).toEqual(expected);
    }),
    RUNS,
  );
  const loud = { ...rec, data: rec.data.with(10, 1) };
  const rejecting = steps(
    { step: "epoch", duration: 2, overlap: 1 },
    { step: "rejectEpochs", reject: { eeg: 0.5 } },
  );
  expect(shares(rejecting(), loud)).toEqual(expected.slice(1));
});
