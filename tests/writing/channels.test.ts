// A channel's rate, unit and filter band, through each writer.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createRecorder, openRaw, writeRaw } from "../../lib";
import { buildEdf, tal } from "../support/edf-writer";
import { tempFolder } from "../support/files";

const noise = (length) => Array.from({ length }, (_, t) => Math.round(2000 * Math.sin(t * t + 1)));
const TWELVE_BITS = { digital: [-2048, 2047] };
const RECORDS = 20;
const SIGNALS = [
  { label: "EEG C3-M2", rate: 100, physical: [-192, 192], prefilter: "HP:0.3Hz LP:35Hz N:50Hz" },
  { label: "SpO2", rate: 1, unit: "%", physical: [0, 100] },
  { label: "EMG Chin", rate: 100, physical: [-200, 200], prefilter: "HP:10Hz LP:45Hz" },
  { label: "EOG E1", rate: 50, unit: "mV", physical: [0.5, -0.5] },
  { label: "Resp chest", rate: 10, physical: [-1000, 1000], prefilter: "LP:3Hz" },
  { label: "EDA", rate: 1, unit: "uS", physical: [0, 50] },
  { label: "Temp", rate: 1, unit: "degF", physical: [90, 110] },
  { label: "Skin temp", rate: 1, unit: "degC", physical: [30, 40] },
].map((signal) => ({ ...TWELVE_BITS, ...signal, samples: noise(RECORDS * signal.rate) }));
const UNITS = ["V", "%", "V", "V", "V", "uS", "degF", "degC"];
const RATES = SIGNALS.map(({ rate }) => rate);
const night = (spec = {}) => openRaw(buildEdf({ signals: SIGNALS, records: RECORDS, ...spec }));
const FILTER = [{ step: "filter", lFreq: 1, hFreq: 30 }];

async function written(input, extension, options?) {
  const path = join(tempFolder(), `a.${extension}`);
  const { warnings } = await writeRaw(input, path, options);
  const said = (code) => warnings.flatMap((each) => (each.code === code ? each.message : [])).join();
  return { path, said, back: await openRaw(path) };
}

const ratesOf = ({ info }) => info.channels.map(({ sfreq }) => sfreq);

/** The signals' fields of `bytes` characters that follow fields of `before` characters, by the EDF specification. */
function fields(path, before, bytes) {
  const header = readFileSync(path, "latin1");
  const count = Number(header.slice(252, 256));
  const at = (c) => 256 + count * before + c * bytes;
  return Array.from({ length: count - 1 }, (_, c) => header.slice(at(c), at(c + 1)).trim());
}

describe.each(["edf", "bdf"])("mixed rates written as %s", (extension) => {
  it("are as they were: rates, units, ranges, filters and stored numbers", async () => {
    const raw = await night();
    const { path, back, said } = await written(raw, extension);
    expect(back.info.channels).toEqual(raw.info.channels);
    expect((await back.read()).data).toEqual((await raw.read()).data);
    expect(fields(path, 136, 80)).toEqual(SIGNALS.map(({ prefilter = "" }) => prefilter));
    expect(said("RATES_MIXED")).toBe("");
  });

  it("stay so where no step changes the channel", async () => {
    const raw = await night();
    const steps = [{ ...FILTER[0], picks: ["eeg", "eog"] }];
    const { path, back, said } = await written(raw, extension, { steps });
    expect([ratesOf(back), back.info.chUnits]).toEqual([RATES.with(3, 100), UNITS]);
    const picks = [1, 2, 4, 5, 6, 7];
    expect((await back.read({ picks })).data).toEqual((await raw.read({ picks })).data);
    expect(fields(path, 136, 80).slice(0, 4)).toEqual([
      "HP:1Hz LP:30Hz",
      "",
      "HP:10Hz LP:45Hz",
      "HP:1Hz LP:30Hz",
    ]);
    expect(said("RATES_MIXED")).toMatch(/100 Hz: "EOG E1" \(50 Hz\)\./);
  });
});

describe("mixed rates written as EDF", () => {
  it.each([
    [3, RATES],
    [3.1, RATES.map((rate) => (rate === 1 ? 100 : rate))],
  ])("after a crop at %f s keep the rates that have a sample there", async (tmin, rates) => {
    const raw = await night();
    const { back } = await written(raw, "edf", { steps: [{ step: "crop", tmin, tmax: 9.5 }] });
    expect(ratesOf(back)).toEqual(rates);
    const [start, picks] = [Math.round(100 * tmin), [0, 1, 5]];
    const expected = await raw.read({ start, stop: 951, picks });
    expect((await back.read({ stop: 951 - start, picks })).data).toEqual(expected.data);
  });

  it.each([
    [2, RATES],
    [2.5, RATES.map((rate) => (rate === 1 ? 100 : rate))],
  ])("with a pause of %f s keep the rates whose samples it lies between", async (pause, rates) => {
    const stamps = Array.from({ length: RECORDS }, (_, r) => tal(r < 7 ? r : r + pause));
    const raw = await night({ reserved: "EDF+D", annotations: [stamps] });
    const { back } = await written(raw, "edf");
    expect(ratesOf(back)).toEqual(rates);
    const after = { start: 700 + 100 * pause, stop: raw.nTimes, picks: [0] };
    expect((await back.read(after)).data).toEqual((await raw.read(after)).data);
  });

  it("get a long record where one sample of the slowest needs it", async () => {
    const signals = [
      { label: "Cz", samples: noise(2 * 30 * 2048) },
      { label: "Stage", unit: "", samples: [2, 3] },
      { label: "Status", unit: "", samples: [0, -1, 5, 0] },
    ];
    const raw = await openRaw(buildEdf({ signals, records: 2, duration: 30 }));
    const { back } = await written(raw, "edf");
    expect(ratesOf(back)).toEqual([2048, 1 / 30, 2 / 30]);
    expect((await back.read()).data.join()).toBe((await raw.read()).data.join());
  });
});

describe.each([[[]], [FILTER]])("units, with the steps %j,", (steps) => {
  async function expectSameOthers(raw, back) {
    const picks = [1, 4, 5, 6, 7];
    const [{ data }, expected] = [await back.read({ picks }), await raw.read({ picks })];
    expect(data.findIndex((value, i) => Math.abs(value - expected.data[i]) > 2e-7 * Math.abs(value))).toBe(
      -1,
    );
  }

  it("are kept by BrainVision, with each channel's band", async () => {
    const raw = await night();
    const { back, said } = await written(raw, "vhdr", { steps });
    expect(back.info.chUnits).toEqual(UNITS);
    expect(back.info.chBands.slice(1)).toEqual(raw.info.chBands.slice(1));
    expect(said("RATES_MIXED")).toContain('"SpO2" (1 Hz)');
    await expectSameOthers(raw, back);
  });

  it("are left out by FIF where it lacks them, with a warning", async () => {
    const raw = await night();
    const { back, said } = await written(raw, "fif", { steps });
    expect(back.info.chUnits).toEqual(["V", "", "V", "V", "V", "", "", "°C"]);
    expect(said("NOT_STORED")).toContain('"SpO2" ("%"), "EDA" ("uS"), "Temp" ("degF")');
    expect(back.info).toMatchObject(steps.length > 0 ? { highpass: 1, lowpass: 30 } : { lowpass: 35 });
    await expectSameOthers(raw, back);
  });
});

describe.each(["fif", "edf", "bdf", "vhdr"])("in %s", (extension) => {
  it("an unknown unit stays unknown, so that the option unit still helps", async () => {
    const signals = ["Fz", "Cz"].map((label) => ({ label, unit: "", samples: [-12, 3, 7, 4] }));
    const { path, back } = await written(await openRaw(buildEdf({ signals, records: 1 })), extension);
    expect([back.info.chUnits, back.warnings.map(({ code }) => code)]).toEqual([["", ""], ["UNKNOWN_UNIT"]]);
    const { data, chUnits } = await (await openRaw(path, { unit: "uV" })).read();
    expect([data[0], chUnits]).toEqual([expect.closeTo(-12e-6, 9), ["V", "V"]]);
  });

  it("samples that are said to be in millivolts come back in volts", async () => {
    const recording = {
      data: Float64Array.of(-2, 0, 1, 3),
      shape: [1, 4],
      sfreq: 4,
      chNames: ["Cz"],
      chUnits: ["mV"],
    };
    const { data, chUnits } = await (await written(recording, extension)).back.read();
    expect([data[3], chUnits]).toEqual([expect.closeTo(3e-3, 7), ["V"]]);
  });
});

it("a recorder writes the units that it is given", async () => {
  const path = join(tempFolder(), "a.bdf");
  const channels = {
    chNames: ["Cz", "SpO2", "Belt"],
    chTypes: ["eeg", "bio", "resp"],
    chUnits: ["V", "%", "V"],
  };
  const recorder = await createRecorder(path, { ...channels, sfreq: 1, inputScale: 1e-6 });
  await recorder.write({ data: Float64Array.of(20, 97, 300), shape: [1, 3], sfreq: 1 });
  await recorder.close();
  const { data, chUnits } = await (await openRaw(path)).read();
  expect([[...data], chUnits]).toEqual([
    [20e-6, 97, 300e-6].map((x) => expect.closeTo(x, 9)),
    channels.chUnits,
  ]);
});

describe("FIF", () => {
  const plain = { data: new Float64Array(100), shape: [1, 100], sfreq: 100 };

  it("keeps the length of a long gap to the sample", async () => {
    const annotations = [{ onset: 1 / 3, duration: 12_500_003 / 5000, description: "BAD_ACQ_SKIP" }];
    const { back } = await written({ ...plain, sfreq: 0.01, annotations }, "fif");
    expect(back.annotations).toEqual([{ ...annotations[0], onset: expect.closeTo(1 / 3, 8) }]);
  });

  it("writes a lone empty text so that MNE-Python counts it", async () => {
    const annotations = [{ onset: 0.5, duration: 0, description: "" }];
    const { path, back } = await written({ ...plain, annotations }, "fif");
    expect(back.annotations).toEqual(annotations);
    // The comment tag (206), of text (10), with one byte.
    expect(readFileSync(path).includes("000000ce0000000a00000001", 0, "hex")).toBe(true);
  });

  it.each(["seeg", "ecog", "dbs"])(
    "gives a placed %s contact the point that a montage needs",
    async (type) => {
      const chPos = { data: Float64Array.of(0.01, 0.02, 0.03), shape: [1, 3] };
      const { path } = await written({ ...plain, chTypes: [type], chPos }, "fif");
      // The tag of a digitised point (213), of that structure (33), with 20 bytes.
      expect(readFileSync(path).includes("000000d50000002100000014", 0, "hex")).toBe(true);
    },
  );
});
