import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { storedFileOf } from "../../lib/formats/raw";
import { buildEdf, tal } from "../support/edf-writer";
import { countingRows, expectCoded, tempFile } from "../support/files";
import { describeReader } from "./reader-suite";

const SAMPLES = [1, 2, 3, 4, 5, 6];
const signal = (fields = {}) => ({ label: "Cz", samples: SAMPLES, unit: "V", ...fields });
const build = (spec = {}) => buildEdf({ records: 3, signals: [signal()], ...spec });
const open = (spec = {}, options = {}) => openRaw(build(spec), options);
const openSignals = (fields, options = {}) => open({ signals: fields.map(signal) }, options);
const values = async (raw, options = {}) => Array.from((await raw.read(options)).data);
const codes = (raw) => raw.warnings.map(({ code }) => code);
const near = (numbers, digits = 12) => numbers.map((value) => expect.closeTo(value, digits));
const latin1 = (text) => Buffer.from(text, "latin1");
const paused = (stamps) => ({ reserved: "EDF+D", annotations: [stamps.map((stamp) => tal(stamp))] });
const gap = (onset, duration) => ({ onset, duration, description: "BAD_ACQ_SKIP" });

const chNames = ["Fz", "Cz", "Pz"];
const counting = countingRows(3, 300);
for (const [title, bdf, scale] of [
  ["EDF", false, 1],
  ["BDF", true, 250],
]) {
  const rows = counting.map((row) => row.map((value) => value * scale));
  const signals = rows.map((samples, c) => signal({ label: chNames[c], samples }));
  const bytes = buildEdf({ signals, records: 6, bdf });
  describeReader(title, { name: `a.${title}`, bytes, sfreq: 50, chNames, rows });
}

// FFT resampling gives a cosine of whole cycles back at any rate.
const cosine = (length, period) =>
  Array.from({ length }, (_, t) => 1000 * Math.cos((2 * Math.PI * t) / period));
const mixed = [
  signal({ label: "Fz", samples: counting[0].slice(0, 180), digital: [0, 1], physical: [7, 9] }),
  signal({ label: "Status", samples: counting[1].slice(0, 18) }),
  signal({ label: "Pz", samples: cosine(36, 6).map(Math.round) }),
  signal({ label: "Trigger", samples: counting[2].slice(0, 180) }),
];
describeReader("EDF+D with mixed rates", {
  name: "a.edf",
  bytes: buildEdf({
    signals: [mixed[0], mixed[2], { ...mixed[0], label: "Oz" }, mixed[1], mixed[3]],
    records: 3,
    ...paused([0, 1, 2.5]),
  }),
  sfreq: 60,
  chNames: ["Fz", "Pz", "Oz", "Status", "Trigger"],
  rows: [
    mixed[0].samples.map((value) => 2 * value + 7),
    cosine(180, 30),
    mixed[0].samples.map((value) => 2 * value + 7),
    mixed[1].samples.flatMap((value) => Array(10).fill(value)),
    mixed[3].samples.map((value) => (value + 2 ** 17) % 2 ** 17),
  ].map((row) => row.toSpliced(120, 0, ...Array(30).fill(0))),
  tolerance: 1e-12,
});

describe("an EDF file with", () => {
  it("a decimal comma in any number, the record duration too, reads it as a point", async () => {
    const raw = await open({
      duration: "0,5",
      signals: [signal({ physical: ["0,5", "1,5"], digital: ["0,0", "2,0"] })],
    });
    expect(raw.info.sfreq).toBe(4);
    expect(await values(raw)).toEqual([1, 1.5, 2, 2.5, 3, 3.5]);
  });

  it("NUL padding in numbers, labels or units ends the field there", async () => {
    const raw = await openSignals([
      { label: "Cz\0junk", unit: "mV\0\0", physical: ["0\0", "1000\0x"], digital: [0, 1] },
    ]);
    expect(raw.info.channels).toEqual([{ label: "Cz", unit: "mV", sfreq: 2, gain: 1, offset: 0 }]);
  });

  it.each([-1, 2, 9])(
    "a record count of %i reads the records present and warns with both counts",
    async (claimedRecords) => {
      const raw = await open({ claimedRecords });
      expect(await values(raw)).toEqual(SAMPLES);
      expect(raw.warnings).toEqual([
        { code: "RECORD_COUNT", message: expect.stringMatching(`"${claimedRecords}".* 3`) },
      ]);
    },
  );

  it("a cut last record reads the whole ones", async () => {
    const raw = await openRaw(build().subarray(0, -1));
    expect(await values(raw)).toEqual([1, 2, 3, 4]);
    expect(raw.warnings[0].message).toMatch(/"3".* 2\. The last 3 bytes/);
  });

  it.each([
    ["Latin-1", latin1, "Réveil", "Réveil"],
    ["Windows-1252", latin1, "\x93\x80\x94", "“€”"],
    ["UTF-8", Buffer.from, "发作 é", "发作 é"],
  ])("header text or annotations in %s decodes it", async (_, encode, written, text) => {
    const annotations = [[encode(tal(0) + tal(1, [written])), tal(1), tal(2)]];
    const raw = await open({ signals: [signal({ label: encode(written) })], annotations });
    expect([raw.info.chNames[0], raw.annotations[0].description]).toEqual([text, text]);
  });

  it("any spelling of a voltage, mixed over channels, scales each to volts", async () => {
    const micro = [
      "uV",
      "uv",
      "UV",
      "\u00b5V",
      "\u03bcV",
      "microV",
      latin1("\xb5V"),
      latin1("\x83\xcaV"),
      latin1("\xa6\xccV"),
    ];
    const raw = await openSignals([...micro, "mV", "mv", "nV", "V"].map((unit, c) => ({ unit, label: c })));
    expect(await values(raw, { stop: 1 })).toEqual([...micro.map(() => 1e-6), 1e-3, 1e-3, 1e-9, 1]);
    expect(raw.warnings).toEqual([]);
  });

  it("a blank or unknown unit on an EEG channel leaves it unscaled and warns; the unit option overrides", async () => {
    const fields = [
      { unit: "" },
      { label: "Pz", unit: "?" },
      { label: "Oz", unit: "mV" },
      { label: "SpO2", unit: "%" },
    ];
    const raw = await openSignals(fields);
    expect(await values(raw, { stop: 1 })).toEqual([1, 1, 1e-3, 1]);
    expect(raw.warnings).toEqual([{ code: "UNKNOWN_UNIT", message: expect.stringMatching(/"Cz", "Pz"\./) }]);
    const told = await openSignals(fields, { unit: "uV" });
    expect(await values(told, { stop: 1 })).toEqual([1e-6, 1e-6, 1e-3, 1]);
    expect(told.warnings).toEqual([]);
    await expectCoded(openSignals(fields, { unit: "kg" }), "EXG_INVALID_ARGUMENT", /unit.*"uV"/);
  });

  it("a physical minimum above the maximum has a negative gain", async () => {
    expect(await values(await openSignals([{ physical: [10, -10], digital: [0, 10] }]))).toEqual([
      8, 6, 4, 2, 0, -2,
    ]);
  });

  it.each(["physical", "digital"])(
    "a %s minimum equal to the maximum reads the others and warns",
    async (range) => {
      const raw = await openSignals([{}, { label: "Flat", [range]: [5, 5] }]);
      expect(await values(raw, { picks: ["Cz"] })).toEqual(SAMPLES);
      expect((await values(raw)).every(Number.isFinite)).toBe(true);
      expect(raw.warnings).toEqual([{ code: "EMPTY_RANGE", message: expect.stringMatching(/: "Flat"\./) }]);
    },
  );

  it("repeated labels numbers them", async () => {
    const raw = await openSignals([{ label: "T8-P8" }, {}, { label: "T8-P8" }]);
    expect(raw.info.chNames).toEqual(["T8-P8-0", "Cz", "T8-P8-1"]);
  });

  it("a type in the label keeps the name and sets the type", async () => {
    const types = {
      "ECG II": "ecg",
      "EOG left": "eog",
      "EMG chin": "emg",
      "Resp nasal": "resp",
      EKG: "ecg",
      "EEG EKG1-REF": "ecg",
      "EEG T3-REF": "eeg",
      Temporal: "eeg",
    };
    const { info } = await openSignals(Object.keys(types).map((label) => ({ label })));
    expect([info.chNames, info.chTypes]).toEqual([Object.keys(types), Object.values(types)]);
  });

  it("channels at different rates gives the highest among those picked; pipelines pick first", async () => {
    const slow = await open({ signals: mixed }, { picks: ["Pz"] });
    expect(slow.info.sfreq).toBe(12);
    expect(await values(slow)).toEqual(mixed[2].samples);
    const raw = await open({ signals: mixed });
    expect(await values(raw, { picks: ["Pz"] })).toEqual(near(cosine(180, 30), 9));
    const { header, open: rows } = storedFileOf(raw, undefined, [2]);
    expect(header.sfreq).toBe(12);
    expect(await rows([2]).read(0, header.shape[1], {}, new Float32Array(header.shape[1]))).toEqual(
      Float32Array.from(mixed[2].samples),
    );
  });

  it("one sample of a channel in its only record holds that value", async () => {
    const raw = await open({ records: 1, signals: [signal(), signal({ label: "Pz", samples: [7] })] });
    expect(await values(raw, { picks: ["Pz"] })).toEqual(near(Array(6).fill(7)));
  });

  it.each([
    [0.1, 3, 30],
    [0.07, 7, 100],
    [10, 128, 12.8],
  ])("a record duration of %f s keeps the rate exact", async (duration, length, sfreq) => {
    const raw = await open({ duration, records: 1, signals: [signal({ samples: Array(length).fill(0) })] });
    expect(raw.info.sfreq).toBe(sfreq);
  });

  it.each([true, false])(
    "pauses keeps true time, with zeros whatever the offset (annotations: %s)",
    async (annotations) => {
      const signals = [signal({ physical: [10, 11], digital: [0, 1] })];
      const raw = await open({ signals, ...paused([0.25, 1.25, 3.75]) }, { annotations });
      expect(await values(raw)).toEqual([11, 12, 13, 14, 0, 0, 0, 15, 16]);
      expect(raw.annotations).toEqual([gap(2, 1.5)]);
    },
  );

  it("pauses marks them on the time axis of the channels that a pipeline picks", async () => {
    const raw = await open({ signals: mixed, ...paused([0, 1, 2.52]) });
    expect(raw.annotations).toEqual([gap(2, 31 / 60)]);
    expect(storedFileOf(raw, undefined, [2]).header.annotations).toEqual([gap(2, 0.5)]);
  });

  it("rounding in the record stamps, and no pauses, is continuous", async () => {
    const signals = [signal({ samples: counting[0] })];
    const raw = await open({ signals, duration: 0.125, ...paused([0, 0.13, 0.25]) });
    expect([raw.nTimes, raw.annotations, raw.warnings]).toEqual([300, [], []]);
  });

  it("stamps that run backwards, or jump in a continuous file, joins the records and warns", async () => {
    for (const spec of [paused([0, 1, 0]), { ...paused([0, 1, 5]), reserved: "EDF+C" }]) {
      const raw = await open(spec);
      expect([await values(raw), codes(raw)]).toEqual([SAMPLES, ["RECORD_STAMPS"]]);
    }
  });

  it("a pause of years keeps to the limits", () =>
    expectCoded(open(paused([0, 1, 1e10])), "EXG_LIMIT", /maxSamples/));

  it.each([false, true])(
    "several annotation signals, a fractional start and annotations past the end keeps all (BDF+: %s)",
    async (bdf) => {
      const annotations = [
        [tal(0.25) + tal(9.25, ["late"]), tal(1.25, ["", "at the stamp"]), tal(2.25)],
        ["", tal(0.75, ["a", "b"], 30), "?\x14lost\x14\0"],
      ];
      const raw = await open({ annotations, bdf });
      expect(raw.annotations.map(Object.values)).toEqual([
        [0.5, 30, "a"],
        [0.5, 30, "b"],
        [1, 0, "at the stamp"],
        [9, 0, "late"],
      ]);
      expect(raw.info.measDate).toEqual(new Date("2021-03-02T04:05:06.250Z"));
      expect(codes(raw)).toEqual(["ANNOTATIONS_DAMAGED"]);
      expect((await open({ annotations, bdf }, { annotations: false })).annotations).toEqual([]);
    },
  );

  it.each([10, 5000])(
    "an annotation in each of many records of %i samples finds them all",
    async (length) => {
      const records = 200_000 / length;
      const lists = Array.from({ length: records }, (_, r) => tal(r) + tal(r, ["x"]));
      const bytes = build({
        records,
        signals: [signal({ samples: new Int16Array(200_000) })],
        annotations: [lists],
      });
      const raw = await openRaw(tempFile("a.edf", bytes));
      expect(raw.annotations.map(({ onset }) => onset)).toEqual([...lists.keys()]);
    },
  );

  it("annotations and no signals opens with no channels", async () => {
    const raw = await open({
      signals: [],
      records: 1,
      duration: 0,
      annotations: [[tal(0) + tal(30, ["W"], 30)]],
    });
    expect(await raw.read()).toMatchObject({
      shape: [0, 0],
      annotations: [{ onset: 30, duration: 30 }],
      warnings: [],
    });
  });

  it.each([
    [{ date: "00.00.00" }, null, ["INVALID_DATE"]],
    [{ date: "", time: "" }, null, ["INVALID_DATE"]],
    [{ date: "31.02.21" }, null, ["INVALID_DATE"]],
    [{ date: "02/03/85", time: "04:05:06" }, "1985-03-02T04:05:06Z", []],
    [{ date: "02.03.yy", recording: "Startdate 02-MAR-2090 X X X" }, "2090-03-02T04:05:06Z", []],
    [{ time: "" }, "2021-03-02T00:00:00Z", ["INVALID_DATE"]],
    [{ reserved: "\xff\x01junk" }, "2021-03-02T04:05:06Z", []],
  ])("an odd date or reserved field, %j, takes what can be read", async (spec, date, warnings) => {
    const raw = await open(spec);
    expect([raw.info.measDate, codes(raw)]).toEqual([date && new Date(date), warnings]);
  });

  it("a BDF Status channel gives it the type stim, unscaled and masked to 17 bits", async () => {
    const samples = [0, 255, 0x1ffff, 0x20001, -0x7fff00, -1];
    const raw = await open({
      bdf: true,
      signals: [signal({ label: "Status", unit: "uV", physical: [-1, 1], samples })],
    });
    expect([raw.info.chTypes, await values(raw)]).toEqual([["stim"], [0, 255, 0x1ffff, 1, 256, 0x1ffff]]);
  });

  it.each([
    ["a.EDF", "edf"],
    ["a.bdf", "edf"],
    ["a.edf", "bdf"],
    ["a.fif", "bdf"],
  ])("the name %s and %s content goes by the content", async (name, format) => {
    const raw = await openRaw(tempFile(name, build({ bdf: format === "bdf" })));
    expect([raw.info.format, await values(raw)]).toEqual([format, SAMPLES]);
  });

  it("a damaged header says what is wrong", async () => {
    await expectCoded(
      openSignals([{ physical: ["abc", 1] }]),
      "EXG_FORMAT",
      /physical minimum of "Cz".*"abc"/,
    );
    await expectCoded(openRaw(build().subarray(0, 300)), "EXG_FORMAT", /truncated/);
  });
});
