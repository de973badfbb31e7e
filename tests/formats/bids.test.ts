import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats/open";
import { brainVision, tree } from "../batch/support";
import { corpusPath, describeCorpus } from "../support/corpus";
import { buildEdf, tal } from "../support/edf-writer";
import { expectCoded } from "../support/files";

const STEM = "sub-01/eeg/sub-01_task-a";
const NAMES = ["C3", "C4", "X1", "X2"];
const EDF = buildEdf({
  records: 2,
  signals: NAMES.map((label) => ({ label, unit: label === "X2" ? "" : "uV", samples: Array(200).fill(3) })),
  annotations: [[tal(0) + tal(0.5, ["own"]), tal(1) + tal(1.5, ["BAD_ACQ_SKIP"], 0.5)]],
});
const SKIP = { onset: 1.5, duration: 0.5, description: "BAD_ACQ_SKIP" };
const tsv = (...lines) => lines.map((line) => line.replaceAll("|", "\t")).join("\n");
const codes = (raw) => raw.warnings.map(({ code }) => code).filter((code) => /^(BIDS|ANNOT)/.test(code));
const open = (files, options) =>
  openRaw(join(tree({ [`${STEM}_eeg.edf`]: EDF, ...files }), `${STEM}_eeg.edf`), { bids: true, ...options });
const beside = (ending, text, options) => open({ [`${STEM}_${ending}`]: text }, options);
const ROWS = ["X2|EMG|mV|n/a", "C4|EEG|µV|bad", "X1|VEOG|uV|good", "C3|EEG|uV|good"];
const CHANNELS = tsv("name|type|units|status", ...ROWS);

describe("channels.tsv", () => {
  it("is joined by name, whatever its order, encoding and line ends", async () => {
    const forms = fc.tuple(
      fc.shuffledSubarray(ROWS, { minLength: 4 }),
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.constantFrom(["", "utf8"], ["\ufeff", "utf8"], ["\ufeff", "utf16le"], ["", "latin1"]),
    );
    const holds = async ([rows, end, [mark, encoding]]) => {
      const text = mark + tsv("name|type|units|status", ...rows).replaceAll("\n", end);
      const raw = await openRaw(EDF, { bids: true, files: { "channels.tsv": Buffer.from(text, encoding) } });
      expect(raw.info).toMatchObject({ chTypes: ["eeg", "eeg", "eog", "emg"], bads: ["C4"] });
      expect(raw.warnings).toEqual([]);
    };
    await fc.assert(fc.asyncProperty(forms, holds), { seed: 1, numRuns: 30 });
  });

  it("is not read without the option", async () => {
    expect((await beside("channels.tsv", CHANNELS, { bids: false })).info.bads).toEqual([]);
  });

  it("yields to chTypes, and comes before picks and exclude", async () => {
    const options = { chTypes: { X1: "eeg" }, picks: "eeg", exclude: "bads" };
    expect((await beside("channels.tsv", CHANNELS, options)).info.chNames).toEqual(["C3", "X1"]);
  });

  it("gives a unit only where the recording has none, and warns where they differ", async () => {
    const raw = await beside("channels.tsv", CHANNELS.replace("C3\tEEG\tuV", "C3\tEEG\tV"));
    const { data } = await raw.read({ stop: 1 });
    expect([data[0], data[3]]).toEqual([expect.closeTo(3e-6, 12), expect.closeTo(3e-3, 12)]);
    expect(codes(raw)).toEqual(["BIDS_MISMATCH"]);
  });

  it("gives no channel the row of another name", async () => {
    const raw = await beside("channels.tsv", tsv("name|type|status", "Fz|ECG|bad", "c4.|EOG|bad"));
    expect(raw.info.chTypes.slice(0, 2)).toEqual(["eeg", "eog"]);
    expect(raw.info.bads).toEqual(["C4"]);
    expect(codes(raw)).toEqual(["BIDS_MISMATCH", "BIDS_MISMATCH"]);
  });

  it.each([
    ["name,type\nC3,EEG", /tab-separated/],
    [tsv("name|status", "C3|broken"), /status in line 2/],
    [tsv("name|type", "C3|x|EEG"), /line 2 has 3 cells/],
  ])("is refused if it is %j", (text, message) =>
    expectCoded(beside("channels.tsv", text), "EXG_FORMAT", message),
  );
});

describe("inheritance", () => {
  it("takes the nearest table, merges JSON, and leaves other tasks' files alone", async () => {
    const { info } = await open({
      "channels.tsv": tsv("name|status", "C3|bad"),
      "sub-01/sub-01_channels.tsv": CHANNELS,
      "sub-01/eeg/sub-01_task-ab_channels.tsv": tsv("name|status", "X1|bad"),
      "eeg.json": '{"PowerLineFrequency": 60}',
      "task-a_eeg.json": '\ufeff{"PowerLineFrequency": 50}',
      [`${STEM}_eeg.json`]: "{}",
      [`${STEM}_meg.json`]: '{"PowerLineFrequency": 16.7}',
    });
    expect(info).toMatchObject({ bads: ["C4"], lineFreq: 50 });
  });

  it("warns if nothing applies", async () => expect(codes(await open({}))).toEqual(["BIDS_NO_SIDECARS"]));

  it("does not choose between the tables of nameless bytes", async () => {
    const files = {
      "run-1_channels.tsv": Buffer.from(CHANNELS),
      "run-2_channels.tsv": Buffer.from(CHANNELS),
    };
    await expectCoded(openRaw(EDF, { bids: true, files }), "EXG_INVALID_ARGUMENT", /may apply too/);
  });
});

describe("events.tsv", () => {
  it.each([
    [
      ["onset|duration|trial_type|value", "0|n/a|go|1", "1|0|go|2", "1.2|0|stop|3"],
      ["go/1", "go/2", "stop"],
    ],
    [["onset|duration|value", "0|0|7"], ["7"]],
    [["onset|duration|trial_type|value", "0|0|n/a|7"], ["7"]],
    [["onset|duration", "0|0"], ["n/a"]],
    [
      ["onset|duration|trial_type", '0|0|"a|""b"""', '1|0|5" disk'],
      ['a\t"b"', '5" disk'],
    ],
    [["onset|duration|trial_type"], ["own"]],
  ])("names the events of %j", async (lines, names) => {
    const { annotations } = await beside("events.tsv", tsv(...lines));
    expect(annotations.map(({ description }) => description)).toEqual([...names, "BAD_ACQ_SKIP"]);
  });

  it("cuts events to the recording, marks a gap once, and says what it left out", async () => {
    const lines = [
      "onset|duration|trial_type",
      "9|0|late",
      "-1|1.5|early",
      "n/a|0|x",
      "1.5|0.5|BAD_ACQ_SKIP",
    ];
    const raw = await beside("events.tsv", tsv(...lines));
    expect(raw.annotations).toEqual([{ onset: 0, duration: 0.5, description: "early" }, SKIP]);
    expect(codes(raw)).toEqual(["ANNOTATIONS_DAMAGED", "ANNOTATIONS_OUTSIDE"]);
  });
});

describe("electrodes.tsv", () => {
  const place = (point, system) =>
    open({
      "sub-01/eeg/sub-01_space-x_electrodes.tsv": tsv(
        "name|x|y|z",
        "GND|1|1|1",
        "C4|n/a|n/a|n/a",
        `C3|${point}`,
      ),
      "sub-01/eeg/sub-01_space-x_coordsystem.json": JSON.stringify(system),
    });
  const frame = (name, units) => ({ EEGCoordinateSystem: name, EEGCoordinateUnits: units });
  // A head that looks along -y, and whose origin is at (100, 100, 100) mm.
  const marks = { NAS: [100, 0, 100], LPA: [170, 100, 100], RPA: [20, 100, 100] };

  it.each([
    ["-6|1|7", frame("CapTrak", "cm")],
    ["10|60|70", frame("EEGLAB", "mm")],
    ["160|90|170", { ...frame("Other", "mm"), AnatomicalLandmarkCoordinates: marks }],
  ])("brings %s to metres in the head frame", async (point, system) => {
    const { data } = (await place(point, system)).info.chPos;
    expect([...data.slice(0, 6)]).toEqual([-0.06, 0.01, 0.07, 0, 0, 0].map((x) => expect.closeTo(x, 7)));
  });

  it.each([frame("CapTrak", "m"), frame("CapTrak", "n/a"), frame("Other", "mm"), {}])(
    "is not used with %j",
    async (system) => {
      const raw = await place("-60|10|70", system);
      expect(raw.info.chPos.data.every((value) => value === 0)).toBe(true);
      expect(codes(raw)).toEqual(["BIDS_POSITIONS"]);
    },
  );
});

describe("content that was not fetched", () => {
  it.skipIf(process.platform === "win32").each(["a.edf", "b.vhdr"])(
    "is named for the link behind %s",
    (name) => {
      const folder = tree({ "b.vhdr": brainVision("b.eeg") });
      for (const link of ["a.edf", "b.eeg"]) symlinkSync("../.git/annex/objects/x/y", join(folder, link));
      return expectCoded(
        openRaw(join(folder, name), { bids: true }),
        "EXG_IO",
        /git-annex link that points nowhere/,
      );
    },
  );

  it("does not pass for samples", () => {
    const folder = tree({ "b.vhdr": brainVision("b.eeg"), "b.eeg": "/annex/objects/MD5E-s8--0123456.eeg\n" });
    return expectCoded(openRaw(join(folder, "b.vhdr")), "EXG_IO", /git-annex stub/);
  });
});

describeCorpus("MNE-BIDS's own data set", () => {
  it("has the marks, events and positions of its sidecars", async () => {
    const stem = corpusPath("bids/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg");
    const { info, annotations } = await openRaw(`${stem}_task-rest_eeg.vhdr`, { bids: true });
    expect(info).toMatchObject({ bads: ["PO10"], lineFreq: 60 });
    expect(info.chTypes.slice(-5)).toEqual(["ecg", "eog", "eog", "gsr", "temperature"]);
    expect(annotations.map(({ description }) => description)).toEqual(["start_experiment", "show_stimulus"]);
    const first = readFileSync(`${stem}_electrodes.tsv`, "utf8").split("\n")[1].split("\t").slice(1, 4);
    expect([...info.chPos.data.slice(0, 3)]).toEqual(first.map((x) => expect.closeTo(Number(x), 7)));
  });
});
