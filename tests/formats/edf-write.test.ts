import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw, writeRaw } from "../../lib";
import { buildEdf } from "../support/edf-writer";
import { expectCoded, tempFolder } from "../support/files";
import { makeRecording } from "../support/signals";

const codes = ({ warnings }) => warnings.map(({ code }) => code);
const rowOf = ({ data, shape }, c, times = shape[1]) => data.subarray(c * shape[1], c * shape[1] + times);
const eeg = (fields = {}) => ({
  ...makeRecording({ channels: 2, samples: 500, sfreq: 250 }),
  chNames: ["C3", "C4"],
  ...fields,
});

describe.each([
  ["edf", 2 ** 16 - 1],
  ["bdf", 2 ** 24 - 1],
])("writing %s", (format, steps) => {
  async function roundTrip(input, options = {}) {
    const path = join(tempFolder(), `a.${format}`);
    const written = await writeRaw(input, path, options);
    const raw = await openRaw(path);
    return { written, raw, back: await raw.read(), bytes: readFileSync(path) };
  }

  it("gives back any recording to half a step of each channel's own range, at its rate", () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 70 }),
        fc.integer({ min: 1, max: 3000 }),
        fc.constantFrom(0.5, 100, 250, 256, 499.5, 1000 / 3, 30_000),
        fc.constantFrom(0, 0.3),
        async (channels, samples, sfreq, offset) => {
          const input = makeRecording({ channels, samples, sfreq, offset });
          const { raw, back, bytes } = await roundTrip(input);
          // Only a record of 999 samples spells 499.5 Hz; where that is too large, a duration has six decimals.
          const isSpelled = sfreq !== 499.5 || 999 * channels * (format === "edf" ? 2 : 3) < 61_000;
          const seconds = Number(bytes.toString("latin1", 244, 252));
          expect(Math.abs(raw.info.sfreq / sfreq - 1)).toBeLessThan(isSpelled ? 5e-15 : 5e-7 / seconds);
          expect(back.chNames).toEqual(input.chNames);
          const records = Number(bytes.toString("latin1", 236, 244));
          expect((bytes.length - 256 * (channels + 2)) / records).toBeLessThanOrEqual(61_440);
          const padding = back.annotations.map(({ onset, description }) => [
            Math.round(onset * sfreq),
            description,
          ]);
          expect(padding).toEqual(raw.nTimes > samples ? [[samples, "BAD_ACQ_SKIP"]] : []);
          for (let c = 0; c < channels; c++) {
            const [own, got] = [rowOf(input, c), rowOf(back, c, samples)];
            // Eight characters widen a range by up to 1 µV at each end, or a constant's by a thousandth.
            const range = Math.max(...own) - Math.min(...own) + 2e-6 + (samples === 1 ? 1e-3 : 0);
            expect(Math.max(...got.map((value, t) => Math.abs(value - own[t])))).toBeLessThanOrEqual(
              (0.5 * range) / steps + 1e-15,
            );
          }
        },
      ),
      { seed: 17, numRuns: 25 },
    ));

  it("keeps the samples of an EDF file exactly", async () => {
    const samples = Array.from({ length: 300 }, (_, t) => ((t * 7919) % 4001) - 2000);
    const signals = [{ label: "Cz", unit: "uV", physical: [-187.5, 187.5], digital: [-2048, 2047], samples }];
    const input = await openRaw(buildEdf({ signals, records: 3, duration: 1 }));
    const { back } = await roundTrip(input);
    const { data } = await input.read();
    expect(Math.max(...back.data.map((value, t) => Math.abs(value - data[t])))).toBeLessThan(1e-16);
  });

  it("keeps triggers exactly, and refuses those that it cannot", async () => {
    const input = eeg({ chNames: ["C3", "Status"], chTypes: ["eeg", "stim"] });
    input.data.fill(0, 500).fill(3, 600, 610).fill(65_535, 700, 710);
    const { back } = await roundTrip(input);
    expect([back.chTypes, rowOf(back, 1)]).toEqual([["eeg", "stim"], rowOf(input, 1)]);
    input.data[800] = 0.5;
    await expectCoded(roundTrip(input), "EXG_INVALID_ARGUMENT", /triggers of "Status"/);
  });

  it("keeps annotations, their channels and gaps, from a start between two seconds", async () => {
    const annotations = [
      { onset: 0.1, duration: 0, description: "Augen zu, ruhig 眼" },
      { onset: 0.4, duration: 0.2, description: "BAD_ACQ_SKIP" },
      ...Array.from({ length: 300 }, (_, i) => ({
        onset: 1 + i / 500,
        duration: 0.25,
        description: `BAD_${i}`,
        chNames: ["C4"],
      })),
    ];
    const measDate = new Date("2021-03-04T05:06:07.250Z");
    const { raw, back } = await roundTrip(eeg({ annotations }), { measDate });
    expect(back.annotations).toEqual(
      annotations.map((each) => ({ ...each, onset: expect.closeTo(each.onset, 9) })),
    );
    expect([raw.info.measDate, raw.warnings]).toEqual([measDate, []]);
  });

  it("leaves out a date that is null or that it cannot hold", async () => {
    expect((await roundTrip(eeg(), { measDate: null })).raw.info.measDate).toBeNull();
    const { written, raw } = await roundTrip(eeg(), { measDate: new Date("1970-06-01") });
    expect([codes(written), raw.info.measDate]).toEqual([["NOT_STORED"], null]);
  });

  it("says what it changed or could not store", async () => {
    const chNames = ["a label that is far too long", "a label that is far too löng"];
    const { written, back } = await roundTrip(eeg({ chNames, bads: [chNames[0]] }));
    expect(back.chNames).toEqual(["a label that is", "a label that i~2"]);
    expect(codes(written)).toEqual(["NAMES_CHANGED", "NOT_STORED"]);
    const loud = eeg();
    loud.data[3] = 0.3;
    expect(codes((await roundTrip(loud)).written)).toEqual(format === "edf" ? ["PRECISION_LOST"] : []);
  });

  it("refuses NaN by its channel, and leaves no file", async () => {
    const [input, folder] = [eeg(), tempFolder()];
    input.data[777] = Number.NaN;
    await expectCoded(writeRaw(input, join(folder, `a.${format}`)), "EXG_NON_FINITE", /"C4"/);
    expect(readdirSync(folder)).toEqual([]);
  });
});
