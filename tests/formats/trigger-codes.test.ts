import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { findEvents, openRaw, runPipeline } from "../../lib";
import { buildEdf } from "../support/edf-writer";

const CODES = [1, 2, 3, 7, 11];
const pulses = (levels, rest = 0, length = 300) =>
  Array.from({ length }, (_, t) => (t % 50 < 10 && levels[Math.floor(t / 50) - 1]) || rest);
const ids = async (raw, options) => (await findEvents(await raw.read(options))).events.map(({ id }) => id);
const bids = { bids: true, files: { "channels.tsv": Buffer.from("name\ttype\nCz\tEEG\nDC1\tTRIG") } };

function brainVision(label, resolution, stored, { files, ...options } = {}) {
  const header = `Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=a.eeg
DataFormat=BINARY
DataOrientation=VECTORIZED
NumberOfChannels=2
SamplingInterval=10000
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
Ch1=Cz,,0.1,µV
Ch2=${label},,${resolution},µV`;
  const data = Buffer.from(Float32Array.from(stored.map(() => 1).concat(stored)).buffer);
  return openRaw(Buffer.from(header), { ...options, files: { ...files, "a.eeg": data } });
}

function edf(values, unit, [low, high], { slower = 1, quantize = Math.round } = {}) {
  const samples = values.map((value) => quantize(((value - low) / (high - low)) * 65535) - 32768);
  const eeg = { label: "Cz", samples: new Int16Array(slower * values.length) };
  const signals = [eeg, { label: "DC1", unit, physical: [low, high], samples }];
  return openRaw(buildEdf({ records: 3, signals }), bids);
}

describe("a trigger channel that is stored like a signal", () => {
  it("has its codes where the writer took them for volts", async () => {
    const stored = pulses([...CODES.slice(1), 255].map((code) => code * 1e7));
    const raw = await brainVision("DC1", 0.1, stored, bids);
    expect(await ids(raw, { dtype: "float32" })).toEqual([2, 3, 7, 11, 255]);
    expect(await ids(await brainVision("STI 014", 0.1, stored))).toEqual([2, 3, 7, 11, 255]);
    const epochs = await runPipeline(raw, [{ step: "epochEvents", events: "stim", tmax: 0.1 }]);
    expect(epochs.events.map(({ id }) => id)).toEqual([2, 3, 7, 11, 255]);
    expect(await ids(await edf(pulses(CODES.map((code) => code * 1e6)), "uV", [0, 11e6]))).toEqual(CODES);
  });

  it("keeps codes that only have µV as their unit", async () => {
    expect(await ids(await brainVision("STI 014", 1, pulses(CODES)))).toEqual(CODES);
    expect(await ids(await brainVision("STI 014", 1, pulses([2 ** 20 + 1])))).toEqual([2 ** 20 + 1]);
    expect(await ids(await edf(pulses(CODES), "uV", [-3200, 3200]))).toEqual(CODES);
  });

  it("reads alike in a window, however late the first trigger is", async () => {
    const raw = await brainVision("STI 014", 0.1, Array(200_000).fill(0).fill(3e7, 199_000, 199_010));
    expect([...(await raw.read({ picks: "stim", start: 0, stop: 2 })).data]).toEqual([0, 0]);
    expect([...(await raw.read({ picks: "stim", start: 198_999, stop: 199_001 })).data]).toEqual([0, 3]);
  });

  it("has its codes on any grid of EDF, and at a lower rate", async () => {
    const codes = fc.array(fc.integer({ min: 1, max: 9999 }), { minLength: 1, maxLength: 5 });
    const how = fc.record({
      slower: fc.constantFrom(1, 2),
      quantize: fc.constantFrom(Math.round, Math.floor),
    });
    const property = fc.asyncProperty(codes, how, async (levels, options) => {
      expect(await ids(await edf(pulses(levels), "", [0, Math.max(...levels)], options))).toEqual(levels);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it.each([
    ["mV", 1, [-5000, 5000]],
    ["mV", 1, [-32768, 32767]],
    ["uV", 1e3, [-5e6, 5e6]],
    ["V", 1e-3, [-5, 5]],
  ])(
    "an analogue line in %s that rests just below 0 has its events on the rising edge",
    async (unit, size, range) => {
      const line = pulses([3300, 0, 3300], -2).map((value, t) => (value + (t % 3)) * size);
      const { events } = await findEvents(await (await edf(line, unit, range)).read());
      expect(events).toEqual([50, 150].map((sample) => ({ sample, id: 3 })));
    },
  );
});
