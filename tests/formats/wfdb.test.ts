import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { countingRows, expectCoded, tempFile, tempFolder } from "../support/files";
import { describeReader } from "./reader-suite";

const BITS = { 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12 };

function pack(format, values) {
  const width = BITS[format] / 8;
  const bytes = Buffer.alloc(Math.ceil(values.length * width));
  values.forEach((value, i) => {
    if (format === 212) {
      const at = 3 * (i >> 1);
      bytes[at + 2 * (i % 2)] = value & 255;
      bytes[at + 1] |= ((value >> 8) & 15) << (4 * (i % 2));
    } else if (format === 80 || format === 160)
      bytes.writeUIntLE(value + 2 ** (8 * width - 1), i * width, width);
    else bytes[format === 61 ? "writeIntBE" : "writeIntLE"](value, i * width, width);
  });
  return bytes;
}

const interleave = (rows) => rows[0].flatMap((_, t) => rows.map((row) => row[t]));
const open = (header, files, options = {}) => openRaw(Buffer.from(header), { files, ...options });
const samples = async (raw, window) => Array.from((await raw.read(window)).data);
const codes = (raw) => raw.warnings.map(({ code }) => code);
const ONE = "r 1 100\nr.dat 16 1/V\n";
const DATA = { "r.dat": pack(16, [1, 2, 3, 4]) };

for (const format of Object.keys(BITS).map(Number)) {
  const largest = 2 ** (BITS[format] - 1) - 1;
  const stored = countingRows(3, 201).map((row) =>
    row.map((value) => Math.round((value / 30_000) * largest)),
  );
  const signals = ["200 12 7 0 0 0 MLII", "0.5(-3)/uV 12 9 0 0 0 EEG Fp1", "4/mmHg 12 0 0 0 0 ABP"];
  const maps = [(d) => (d - 7) / 200e3, (d) => (d + 3) / 0.5e6, (d) => d / 4];
  describeReader(`WFDB format ${format}`, {
    name: "r.hea",
    bytes: Buffer.from(
      `# made up\nr 3 360 201\n${signals.map((rest) => `r.dat ${format}+5 ${rest}\n`).join("")}`,
    ),
    companions: { "r.dat": Buffer.concat([Buffer.alloc(5), pack(format, interleave(stored))]) },
    sfreq: 360,
    chNames: ["MLII", "EEG Fp1", "ABP"],
    rows: stored.map((row, c) => row.map(maps[c])),
    tolerance: 1e-15,
  });
}

describe("WFDB", () => {
  it.each(Object.keys(BITS).map(Number))("reads the lowest number of format %i as NaN", async (format) => {
    const lowest = -(2 ** (BITS[format] - 1));
    const raw = await open(ONE.replace("16", format), { "r.dat": pack(format, [lowest + 1, lowest, 0]) });
    expect(await samples(raw)).toEqual([lowest + 1, Number.NaN, 0]);
  });

  it("reads any window of signals with skew, several samples a frame and several files", async () => {
    const header = "r 3 10 3\na.dat 212x3 1/V\na.dat 212x2:1 1/V\nb.dat 80 1/V";
    const files = {
      "a.dat": pack(212, [1, 2, 3, 0, 0, 4, 5, 6, 11, 12, 7, 8, 9, 13, 14]),
      "b.dat": pack(80, [21, 22, 23]),
    };
    const expected = [
      [1, 2, 3, 4, 5, 6, 7, 8, 9],
      [11, 11, 12, 13, 13, 14, Number.NaN, Number.NaN, Number.NaN],
      [21, 21, 21, 22, 22, 22, 23, 23, 23],
    ];
    const raw = await open(header, files);
    expect([raw.info.sfreq, ...raw.info.channels.map(({ sfreq }) => sfreq)]).toEqual([30, 30, 20, 10]);
    for (let start = 0; start < 9; start++)
      for (let stop = start; stop <= 9; stop++)
        expect(await samples(raw, { start, stop })).toEqual(
          expected.flatMap((row) => row.slice(start, stop)),
        );
    expect(await samples(await open(header, files, { picks: [2] }))).toEqual([21, 22, 23]);
  });

  it("reads a long record with an odd number of samples in a frame", async () => {
    const rows = countingRows(3, 50_001).map((row) => row.map((value) => (value % 2047) + 0));
    const raw = await open(`r 3\n${"r.dat 212 1/V\n".repeat(3)}`, { "r.dat": pack(212, interleave(rows)) });
    expect(raw.info.sfreq).toBe(250);
    expect((await samples(raw, { start: 1 })).join()).toBe(rows.flatMap((row) => row.slice(1)).join());
  });

  it("keeps to the stated length, and warns if the data are shorter", async () => {
    expect((await open(ONE.replace("100", "100 3"), DATA)).nTimes).toBe(3);
    const raw = await open(ONE.replace("100", "100 9"), DATA);
    expect([raw.nTimes, ...codes(raw)]).toEqual([4, "SAMPLE_COUNT"]);
  });

  it("assumes 200 steps a millivolt where there is no gain", async () => {
    const raw = await open("r 1\nr.dat 16", DATA);
    expect([raw.info.channels[0].gain, ...codes(raw)]).toEqual([1e-3 / 200, "GAIN_ASSUMED"]);
  });

  it("tells types from descriptions", async () => {
    const types = {
      i: "ecg",
      aVF: "ecg",
      V5: "ecg",
      MCL1: "ecg",
      ECG2: "ecg",
      "C3-A2": "eeg",
      RESP: "resp",
      PLETH: "bio",
      HR: "bio",
    };
    const lines = Object.keys(types).map((label) => `r.dat 16 1 0 0 0 0 0 ${label}\n`);
    expect((await open(`r 9\n${lines.join("")}`, DATA)).info.chTypes).toEqual(Object.values(types));
  });

  it.each([
    ["1:2:3.5 4/5/1999", "1999-05-04T01:02:03.500Z", []],
    ["12:30 01/02/2150", "2150-02-01T00:12:30.000Z", []],
    ["10:00:00", undefined, []],
    ["0:0:0 0/0/0", undefined, []],
    ["10:00:00 31/02/2001", undefined, ["INVALID_DATE"]],
  ])("reads the start %s", async (start, date, warnings) => {
    const raw = await open(ONE.replace("100", `100/1(0) 4 ${start}`), DATA);
    expect([raw.info.measDate?.toISOString(), codes(raw)]).toEqual([date, warnings]);
  });

  it("reads a header saved by a Windows editor", async () => {
    for (const encoding of ["utf8", "utf16le"])
      expect(
        await samples(await open(Buffer.from(`\ufeff${ONE.replaceAll("\n", "\r\n")}`, encoding), DATA)),
      ).toEqual([1, 2, 3, 4]);
  });

  it("reads annotations with notes, long gaps, their own clock and their own symbols", async () => {
    const word = (code, value) => Buffer.from(Uint16Array.of((code << 10) | value).buffer);
    const aux = (text) => [word(63, text.length), Buffer.from(text), Buffer.alloc(text.length % 2)];
    const notes = [
      "## time resolution: 1000",
      "## annotation type definitions",
      "42 z mine",
      "## end of definitions",
    ];
    const bytes = Buffer.concat([
      ...notes.flatMap((note) => [word(22, 0), ...aux(note)]),
      ...[word(28, 10), ...aux("(AFIB"), word(1, 490), word(62, 1)],
      ...[word(59, 0), word(0, 1), word(0, 464), word(42, 500), word(0, 0)],
    ]);
    const raw = await open(ONE, { ...DATA, "r.atr": bytes });
    expect(raw.annotations.map((a) => `${a.onset} ${a.description}`)).toEqual([
      "0.01 + (AFIB",
      "0.5 N",
      "67 z",
    ]);
    expect(raw.warnings).toEqual([]);
    const cut = await open(ONE, { ...DATA, "r.atr": bytes.subarray(0, -7) });
    expect([cut.annotations.length, ...codes(cut)]).toEqual([2, "ANNOTATIONS_DAMAGED"]);
  });

  it("opens the header beside a data file, or says which to open", async () => {
    const folder = tempFolder();
    const path = tempFile("r.dat", DATA["r.dat"], folder);
    await expectCoded(openRaw(path), "EXG_UNSUPPORTED", /open its header, r\.hea/);
    tempFile("r.hea", ONE, folder);
    expect(await samples(await openRaw(path))).toEqual([1, 2, 3, 4]);
  });

  it.each([
    ["r 1\nr.dat 516", "EXG_UNSUPPORTED", /format 516/],
    ["r/2 1 100 8\nr_1 4\nr_2 4", "EXG_IO", /r_1.hea/],
    ["r 2\nr.dat 16", "EXG_FORMAT", /1 signals; expected 2/],
    ["r 1\nr.dat 16\nr.dat 16", "EXG_FORMAT", /line 3/],
    ["r 2\nr.dat 16\nr.dat 212", "EXG_FORMAT", /unlike/],
    ["r 1\nr.dat 16 abc", "EXG_FORMAT", /line 2 has "abc"/],
    ["r 1\nr.dat 16 200 11 1,024 0 0 0 II", "EXG_FORMAT", /whole numbers/],
    ["r 1\nr.xyz 16", "EXG_IO", /"r.xyz" is missing/],
  ])("refuses %j", (header, code, message) => expectCoded(open(header, DATA), code, message));
});
