// A word is planted in every field that a format's specification has, and searched for in the output's bytes.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { anonymize, openRaw } from "../../../lib/index";
import { corpusPath, describeCorpus } from "../../support/corpus";
import { buildEdf, tal } from "../../support/edf-writer";
import { block, buildFif, ints, numbers, text } from "../../support/fif-writer";
import { countingRows, expectCoded, tempFile, tempFolder } from "../../support/files";
import { buildGdf } from "../../support/gdf-writer";
import { boundary, buildXdf, xdfStream } from "../../support/xdf-writer";

const rows = countingRows(2, 200);

/** Anonymises the first of some files, and checks that the samples are the same and the planted words gone. */
async function clean(files, options?) {
  const [from, to] = [tempFolder(), tempFolder()];
  const [input] = Object.entries(files).map(([name, bytes]) => tempFile(name, bytes as Buffer, from));
  const result = await anonymize(input, join(to, `out${/\.\w+$/.exec(input)?.[0]}`), options);
  expect(readdirSync(to).map((name) => join(to, name))).toEqual([...result.files].sort());
  const bytes = Buffer.concat(result.files.map((file) => readFileSync(file)));
  expect(bytes.toString("latin1").match(/.{0,20}(quax|zorn|m(ü|u|Ã¼)ller|1951).{0,20}/gi)).toBeNull();
  const [before, raw] = [await openRaw(input), await openRaw(result.files[0])];
  expect((await raw.read()).data).toEqual((await before.read()).data);
  const texts = raw.annotations.map(({ description }) => description);
  return { ...result, bytes, raw, texts, date: raw.info.measDate?.toISOString() };
}

function plant(bytes: Buffer, places: number[], word = "Quax") {
  for (const at of places) bytes.write(word, at, "latin1");
  return bytes;
}

describe.each([false, true])("EDF+ (BDF: %s)", (bdf) => {
  const name = bdf ? "in.bdf" : "in.edf";
  const build = (lists = [tal(0.5, ["Müller's cough", "Sleep stage W"]), tal(1.5, ["ask zorn@@C4"], 2)]) => {
    const bytes = buildEdf({
      bdf,
      records: 2,
      signals: ["C3 Muller", "C4"].map((label, c) => ({
        label,
        samples: rows[c],
        prefilter: "Quax HP:0.1Hz LP:40Hz",
      })),
      annotations: [lists.map((list, i) => tal(i) + list), ["Quax was here", ""]],
      recording: "Startdate 02-MAR-2021 Sleep_lab Dr_Zorn Quax-9000",
      date: "02.03.21",
      time: "22.30.05",
    });
    bytes.write("MCH-0234567 F 02-MAY-1951 Anna_Muller".padEnd(80), 8);
    const signal = (at, width, i) => 256 + at * 4 + width * i;
    plant(bytes, [200, signal(16, 80, 0), signal(16, 80, 2), signal(224, 32, 1), signal(104, 8, 2)]);
    plant(bytes, [signal(0, 16, 1) + 2, signal(96, 8, 1) + 2], "\0Quax");
    return Buffer.concat([bytes, Buffer.from("Quax")]);
  };

  it("clears every field, and keeps the time of day, the filters and the other words", async () => {
    const { bytes, raw, texts, date, kept, removed, labels } = await clean({ [name]: build() });
    expect(bytes.toString("latin1", 8, 184).replace(/ +/g, " ")).toBe(
      "X X X X Startdate X X X X 01.01.8522.30.05",
    );
    expect(date).toBe("1985-01-01T22:30:05.000Z");
    expect(texts).toEqual(["X's cough", "Sleep stage W", "ask X"]);
    expect(kept).toEqual(texts);
    expect(raw.annotations[2]).toEqual({ onset: 1.5, duration: 2, description: "ask X", chNames: ["C4"] });
    expect(raw.info).toMatchObject({ chNames: ["C3 X", "C4"], highpass: 0.1, lowpass: 40 });
    expect(labels).toEqual(["C3 X", "uV", "C4"]);
    expect(removed).toEqual(
      expect.arrayContaining(["patient", "recording", "date", "transducer", "reserved"]),
    );
  });

  it("moves both dates, and refuses a year that the format lacks", async () => {
    const { bytes } = await clean({ [name]: build() }, { daysBack: 365 });
    expect(bytes.toString("latin1", 88, 176)).toMatch(/^Startdate 02-MAR-2020 X X X +02\.03\.20$/);
    await expectCoded(
      clean({ [name]: build() }, { daysBack: 20_000 }),
      "EXG_INVALID_ARGUMENT",
      /before 1985/,
    );
  });

  it("drops annotations, but for those that mark padding", async () => {
    const lists = [tal(0.5, ["a", "b"]), tal(1.5, ["BAD_ACQ_SKIP"], 0.5)];
    const { texts, kept } = await clean({ [name]: build(lists) }, { annotations: "drop" });
    expect([texts, kept]).toEqual([["BAD_ACQ_SKIP"], []]);
  });

  it("makes room for a function's longer texts, and blanks those too", async () => {
    const annotations = (text) =>
      text.startsWith("Sleep") || (text.includes("zorn") && text.padEnd(300, "!"));
    const { texts } = await clean({ [name]: build() }, { annotations });
    expect(texts).toEqual(["Sleep stage W", `ask X${"!".repeat(292)}`]);
  });

  it("keeps the stamps of lists that run on, as Nihon Kohden's do", async () => {
    const lists = ["+0.25\x14\x14+0.5\x14Zorn\x14+0.75\x14go\x14", "+1.25\x14\x14"];
    const input = buildEdf({
      bdf,
      records: 2,
      signals: [{ label: "C3", samples: rows[0] }],
      annotations: [lists],
    });
    const { bytes } = await clean({ [name]: input }, { annotations: (text) => text === "go" });
    expect(bytes.includes("+0.25\x14\x14+0.75\x14go\x14\0")).toBe(true);
  });
});

describe("GDF", () => {
  const signals = rows.map((samples, c) => ({ label: `C${c}`, samples }));
  const events = {
    mode: 3,
    rate: 100,
    rows: [
      [11, 1],
      [21, 2],
      [31, 769],
    ] as [number, number][],
  };
  const spec = { records: 2, duration: [1, 1] as [number, number], signals, events };
  const second = () => {
    const bytes = buildGdf({ ...spec, version: "2.20", hasThirdHeader: true });
    plant(bytes, [8, 74, 84, 88, 152, 176, 186, 192, 200, 206, 256 + 32, 256 + 272, 256 + 472 + 8]);
    const entry = (tag, value) => `${String.fromCharCode(tag, value.length, 0, 0)}${value}`;
    const third = [
      entry(1, "\0Zorn enters\0blink\0\0"),
      entry(2, "Quax"),
      entry(3, "Quax"),
      entry(6, "Zorn"),
    ];
    return Buffer.concat([plant(bytes, [768], `${third.join("")}\0\0\0\0Quax`), Buffer.from("Quax")]);
  };

  it("clears version 1", async () => {
    const bytes = plant(buildGdf({ ...spec, version: "1.25" }), [8, 88, 192, 200, 208, 216, 288, 528, 704]);
    const { date, texts } = await clean({ "in.gdf": bytes });
    expect([date, texts]).toEqual(["1985-01-01T06:00:00.000Z", ["1", "2", "769"]]);
  });

  it("clears version 2 and its third header", async () => {
    const { date, kept, bytes, removed } = await clean({ "in.gdf": second() }, { daysBack: 2 });
    expect([date, kept]).toEqual(["2021-02-28T06:00:00.000Z", ["X enters", "blink", "769"]]);
    expect(bytes.includes("\0X enters\0blink\0")).toBe(true);
    expect(removed).toEqual(expect.arrayContaining(["birth date", "technician", "BCI2000 header"]));
  });

  it("drops an event with its description", async () => {
    const { texts } = await clean({ "in.gdf": second() }, { annotations: (text) => text !== "blink" });
    expect(texts).toEqual(["1", "769"]);
  });
});

describe("FIF", () => {
  const START = Date.UTC(2021, 2, 2, 6) / 1000;
  const id = (kind) => ({ ...ints(kind, 0x10004, 0x51756178, 0x5a6f726e, START, 0), type: 31 });
  const build = (more = {}, date = [ints(204, START, 0)]) =>
    buildFif({
      sfreq: 100,
      channels: [{ name: "C3" }, { name: "Muller" }],
      bads: ["Muller"],
      rows,
      directory: true,
      info: [
        ...[
          id(103),
          id(110),
          ...date,
          text(206, "Quax"),
          text(212, "Zorn"),
          text(501, "Quax"),
          text(9999, "Quax"),
        ],
        ...[{ ...text(107, "Quax"), type: 0 }, ints(9998, 0x51756178)],
        ...block(106, [text(403, "Müller"), text(410, "Quax"), { ...ints(404, 0x51756178), type: 6 }]),
        ...block(124, [text(152, "TRIUX"), text(154, "Quax"), text(155, "Quax")]),
        ...block(900, block(901, [id(103), ints(204, START, 0), text(113, "Quax"), text(212, "Quax")])),
        ...block(358, [text(3550, "/home/quax"), text(3551, "quax")]),
      ],
      ...more,
    });
  const marks = block(3810, [
    numbers(3568, "float", [0.5, 1]),
    numbers(3569, "float", [0.5, 1.25]),
    text(206, "Zorn{COLON} hello:blink"),
    numbers(204, "double", [START, 0]),
    text(3801, '[[], ["Muller"]]'),
    text(106, '[{"by": "Quax"}, {}]'),
  ]);

  it("clears every tag and id, and keeps annotations in their place", async () => {
    const { raw, date, bytes } = await clean({ "in.fif": build({ after: marks }) });
    expect(date).toBe("1985-01-01T06:00:00.000Z");
    expect(bytes.includes(ints(0, START).data)).toBe(false);
    expect(raw.info).toMatchObject({ chNames: ["C3", "X"], bads: ["X"] });
    expect(raw.annotations).toEqual([
      { onset: 0.5, duration: 0, description: "X: hello" },
      { onset: 1, duration: 0.25, description: "blink", chNames: ["X"] },
    ]);
  });

  it("takes the date from an id where there is no other", async () => {
    expect((await clean({ "in.fif": build({}, []) }, { daysBack: 1 })).date).toBe("2021-03-01T06:00:00.000Z");
  });

  it("drops an annotation from every list", async () => {
    const { raw } = await clean(
      { "in.fif": build({ after: marks }) },
      { annotations: (text) => text === "blink" },
    );
    expect(raw.annotations).toEqual([{ onset: 1, duration: 0.25, description: "blink", chNames: ["X"] }]);
  });

  it("renames the parts of a split recording", async () => {
    const link = (role, name) => block(118, [ints(115, role), text(118, name), id(116)]);
    const { files, raw } = await clean({
      "quax.fif": build({ firstSamp: 0, after: link(2, "/data/zorn/quax-1.fif") }),
      "quax-1.fif": build({ firstSamp: 200, after: link(1, "quax.fif") }),
    });
    expect(files.map((file) => file.slice(-9))).toEqual([expect.stringMatching(/out\.fif$/), "out-1.fif"]);
    expect(raw.nTimes).toBe(400);
  });
});

describe("BrainVision", () => {
  const header = (layout: string) => `Brain Vision Data Exchange Header File Version 1.0 Quax
; Written by Quax
[Common Infos]
DataFile=C:\\Quax\\zorn_rest.eeg
MarkerFile=zorn_rest.vmrk
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval=10000
Owner=Quax
${layout}
[User Infos]
Prop1=string,PatientName,Müller
[Channel Infos]
Ch1=C3,,0.5,µV,Quax
Ch2=C4,,0.5,µV
[Comment]
Born 02.05.1951
19510502
Channels
--------
#     Name      Phys. Chn.    Resolution / Unit   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]
1     C3         1                0.5 µV             DC              40              Off Quax
2     C4         2                0.5 µV             DC              40              Off
Impedance [kOhm] at 16:12:27 :
C3:        5
C4:        Quax
`;
  const markers = `Brain Vision Data Exchange Marker File, Version 1.0
[Common Infos]
DataFile=zorn_rest.eeg
[Marker Infos]
Mk1=New Segment,,1,1,0,20210302235959000123
Mk2=Comment,Zorn and Muller rest,11,1,0,Quax
Mk3=Stimulus,S  1,21,1,0
Mk4=New Segment,,101,1,0,20210303000500000000
[Marker User Infos]
Prop1=Mk2,string,Note,Quax
`;
  const frames = rows[0].flatMap((value, t) => [value, rows[1][t]]);
  const binary = {
    "zorn_rest.vhdr": header(
      "DataFormat=BINARY\n[Binary Infos]\nBinaryFormat=INT_16\nDataOffset=4\nTrailerSize=4",
    ),
    "zorn_rest.vmrk": markers,
    "zorn_rest.eeg": Buffer.concat([
      Buffer.from("Quax"),
      Buffer.from(Int16Array.from(frames).buffer),
      Buffer.from("Quax"),
    ]),
  };

  it("clears all three files, and keeps the filters, the impedances and the time between segments", async () => {
    const { raw, kept, bytes } = await clean(binary);
    expect(kept).toEqual(["Comment/X and X rest", "Stimulus/S  1"]);
    expect(raw.info.lowpass).toBe(40);
    expect(bytes.toString()).toMatch(/C3: +5.*,19850101235959000123.*,19850102000500000000/s);
  });

  it("keeps the segments when markers are dropped", async () => {
    const { bytes } = await clean(binary, { annotations: "drop" });
    expect(bytes.toString().match(/Mk\d=[^,]*/g)).toEqual(["Mk1=New Segment", "Mk2=New Segment"]);
  });

  it("blanks the skipped lines and columns of ASCII data", async () => {
    const table = `Quax Zorn\r\n${rows[0].map((value, t) => `Quax ${value} ${rows[1][t]}\r\n`).join("")}`;
    const layout = "DataFormat=ASCII\n[ASCII Infos]\nSkipLines=1\nSkipColumns=1";
    const { raw } = await clean({ ...binary, "zorn_rest.vhdr": header(layout), "zorn_rest.eeg": table });
    expect(raw.nTimes).toBe(200);
  });
});

describe("XDF", () => {
  const desc =
    '<subject id="Quax"><name>Müller</name></subject><!-- Quax --><Quax>1</Quax>Quax' +
    "<acquisition><model>Amp 2</model><serial_number>Quax</serial_number></acquisition>";
  const channels = [
    { label: "C3", unit: "microvolts", note: "Quax" },
    { label: "C4", unit: "microvolts" },
  ];
  const eeg = xdfStream(1, { name: "EEG of Müller", channels, desc });
  const keys = xdfStream(2, { name: "Keys", type: "Markers", sfreq: 2, format: "string" });
  const late = xdfStream(3, { type: "Gaze", desc: "<hostname>zorn-pc</hostname>" });
  const frames = rows[0].map((value, t) => [value, rows[1][t]]);
  const build = (start = 50, ...rest: Buffer[]) =>
    buildXdf(
      ...[eeg.header, keys.header, eeg.offset(start, 0), keys.offset(start, 0)],
      eeg.samples(frames, (t) => (t % 7 ? undefined : start + t / 100)),
      keys.samples([["from zorn-pc"], ["go"], ["D:\\My Data\\Quax.avi"]], (i) =>
        i ? undefined : start + 0.25,
      ),
      ...[Buffer.from("\x01\x06\x63\0Quax"), late.header, ...rest, eeg.footer(200), keys.footer(3)],
    );

  it("clears headers, markers and unknown chunks", async () => {
    const { raw, texts, date, removed } = await clean({ "in.xdf": build() });
    expect([date, texts]).toEqual(["1985-01-01T03:05:06.000Z", ["from X-pc", "go", "X"]]);
    expect(raw.info.streams?.map(({ name }) => name)).toEqual(["EEG of X", "Keys", "Amp"]);
    expect(removed).toEqual(
      expect.arrayContaining(["desc/subject", "desc/hostname", "chunks with the tag 99"]),
    );
  });

  it("keeps the time of a marker that followed from a dropped one", async () => {
    const { raw } = await clean({ "in.xdf": build() }, { annotations: (text) => text === "go" });
    expect(raw.annotations).toMatchObject([{ onset: expect.closeTo(0.75, 6), description: "go" }]);
    expect(raw.warnings).toEqual((await openRaw(build())).warnings);
  });

  it("moves time stamps that count from 1970", async () => {
    const stamp = (date: string) => Buffer.from(Float64Array.of(Date.parse(date) / 1000).buffer);
    const { bytes, raw } = await clean({ "in.xdf": build(Date.parse("2021-03-02T03:05:06Z") / 1000) });
    expect(["2021-03-02", "1985-01-01"].map((day) => bytes.includes(stamp(`${day}T03:05:06Z`)))).toEqual([
      false,
      true,
    ]);
    expect(raw.annotations[0].onset).toBeCloseTo(0.25, 5);
  });

  it("leaves damage out, and keeps the whole samples of a chunk that is cut", async () => {
    const tail = eeg.samples(frames, (t) => 52 + t / 100).subarray(0, -3);
    const { warnings, raw } = await clean({
      "in.xdf": Buffer.concat([build(50, Buffer.from("Quax"), boundary), tail]),
    });
    expect(warnings.map(({ code }) => code)).toContain("CHUNKS_DAMAGED");
    expect(raw.nTimes).toBe(399);
  });
});

describeCorpus("real files", () => {
  it.each([
    ["edf/MB0400FU.EDF", "01-JAN-2019"],
    ["edf/Newtest17-256.bdf", "05.11.01"],
    ["gdf/sample.gdf", "Eva H"],
    ["fif/test_elekta_3ch_raw.fif", "ERFncat"],
    ["brainvision/test.vhdr", "test.eeg"],
    ["xdf/clock_resets.xdf", "BP-LP-022"],
  ])("%s reads the same, without %s", async (name, word) => {
    const input = corpusPath(name);
    const { files } = await anonymize(input, join(tempFolder(), name.replace(/.*\./, "out.")));
    expect([input, files[0]].map((file) => readFileSync(file).includes(word))).toEqual([true, false]);
    const [before, after] = [await openRaw(input), await openRaw(files[0])];
    expect({ ...after.info, measDate: null }).toEqual({ ...before.info, measDate: null });
    expect(after.annotations).toEqual(before.annotations);
    const [a, b] = [await before.read(), await after.read()].map(({ data }) => Buffer.from(data.buffer));
    expect(a.equals(b)).toBe(true);
  });
});
