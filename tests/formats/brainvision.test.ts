import { describe, expect, it } from "vitest";
import { openRaw, preprocess, runPipeline } from "../../lib";
import { countingRows, expectCoded, tempFile, tempFolder } from "../support/files";
import { describeReader } from "./reader-suite";

const rows = countingRows(3, 200);
const transpose = (table) => table[0].map((_, t) => table.map((row) => row[t]));
const pack = (Type, table) => Buffer.from(Type.from(table.flat()).buffer);
const volts = rows.map((row, c) => row.map((value) => value * [0.5 * 1e-6, 2 * 1e-3, 1e-9][c]));
const chNames = ["Fp1", "a,b", "Réf"];
const HEADER = `Brain Vision Data Exchange Header File Version 1.0
; A comment=1
[Common Infos]
Codepage=ANSI
DataFile=a.eeg
MarkerFile=a.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=3
SamplingInterval=4000
[Binary Infos]
BinaryFormat=INT_16
[Channel Infos]
Ch1=Fp1,,0.5,µV
Ch2=a\\1b,,2,mV
Ch3=Réf,,,nV
`;
const MARKERS = `Brain Vision Data Exchange Marker File, Version 1.0
[Marker Infos]
Mk1=New Segment,,1,1,0,20200229101112345678
Mk2=Comment,süß\\1 ja,191,50,0
Mk3=Stimulus,S  1,26,1,0
`;
const FILES = { "a.eeg": pack(Int16Array, transpose(rows)), "a.vmrk": Buffer.from(MARKERS) };
const open = (header = HEADER, files = {}, options = {}) =>
  openRaw(Buffer.from(header), { files: { ...FILES, ...files }, ...options });
const codes = (raw) => raw.warnings.map(({ code }) => code);
const samples = async (raw) => Array.from((await raw.read()).data);
const vectorized = HEADER.replace("MULTIPLEXED", "VECTORIZED");
const ascii = (header, settings) => `${header.replace("=BINARY", "=ASCII")}[ASCII Infos]\n${settings}\n`;

function save(files) {
  const folder = tempFolder();
  return Object.entries(files).map(([name, bytes]) => tempFile(name, bytes, folder));
}

for (const [title, header, data] of [
  ["multiplexed int16", HEADER, FILES["a.eeg"]],
  ["vectorized int32", vectorized.replace("INT_16", "INT_32"), pack(Int32Array, rows)],
  ["multiplexed float32", HEADER.replace("INT_16", "IEEE_FLOAT_32"), pack(Float32Array, transpose(rows))],
  [
    "multiplexed ASCII",
    ascii(HEADER, "SkipLines=1"),
    Buffer.from(
      `x y z\r\n${transpose(rows)
        .map((frame) => frame.join(" "))
        .join("\r\n")}`,
    ),
  ],
  [
    "vectorized ASCII with decimal commas",
    ascii(vectorized, "DecimalSymbol=,\nSkipColumns=1"),
    Buffer.from(rows.map((row) => `name\t${row.join(",0\t")}\n\n`).join("")),
  ],
]) {
  const companions = { ...FILES, "a.eeg": data };
  describeReader(`BrainVision, ${title}`, {
    name: "a.vhdr",
    bytes: Buffer.from(header),
    companions,
    sfreq: 250,
    chNames,
    rows: volts,
  });
}

describe("BrainVision", () => {
  it("turns markers into annotations, cut to the samples, and a date", async () => {
    const raw = await open();
    expect(raw.annotations).toEqual([
      { onset: 0.1, duration: 0.004, description: "Stimulus/S  1" },
      { onset: 0.76, duration: 0.04, description: "Comment/süß, ja" },
    ]);
    expect(raw.info.measDate.toISOString()).toBe("2020-02-29T10:11:12.345Z");
    expect(raw.warnings).toEqual([]);
    expect((await open(HEADER, {}, { annotations: false })).annotations).toEqual([]);
  });

  it("warns of markers that it leaves out, and of a missing marker file", async () => {
    const raw = await open(HEADER, { "a.vmrk": Buffer.from(`${MARKERS}Mk4=a,b,x,1\nMk5=a,b,999,1`) });
    expect([raw.annotations.length, ...codes(raw)]).toEqual([
      2,
      "ANNOTATIONS_DAMAGED",
      "ANNOTATIONS_OUTSIDE",
    ]);
    const files = { "a.eeg": FILES["a.eeg"] };
    expect(codes(await openRaw(Buffer.from(HEADER), { files }))).toEqual(["MARKERS_MISSING"]);
    expect(codes(await open(HEADER.replace("MarkerFile=a.vmrk", "")))).toEqual([]);
  });

  it.each([
    ["ANSI with CRLF", (text) => Buffer.from(text.replaceAll("\n", "\r\n"), "latin1")],
    ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`)],
    ["UTF-16 LE", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["UTF-16 BE without a mark", (text) => Buffer.from(text, "utf16le").swap16()],
    [
      "padded lines that end in CR",
      (text) => Buffer.from(text.replaceAll("=", " = ").replaceAll("\n", " \r")),
    ],
    ["lower-case sections", (text) => Buffer.from(text.replace(/\[.*\]/g, (name) => name.toLowerCase()))],
  ])("reads a header and markers saved as %s", async (_, encode) => {
    const raw = await open(encode(HEADER), { "a.vmrk": encode(MARKERS) });
    expect(await raw.read()).toEqual(await (await open()).read());
  });

  it("reads another code page if the encoding is given", async () => {
    const raw = await open(Buffer.from(HEADER, "latin1"), {}, { encoding: "windows-1251" });
    expect(raw.info.chNames[2]).toBe("Rйf");
  });

  it("takes the weakest filters from the amplifier's table, whatever its spaces", async () => {
    const table = `[Comment]\n# Name Phys. Chn. Resolution / Unit Low Cutoff [s] High Cutoff [Hz]
1 Fp1 1 0.5 µV 10 70 Off\n2 a,b 2 2 mV 1 100 Off\n3 Réf 3 1 nV 1 70 Off`;
    for (const space of [" ", "\u00a0"]) {
      const { info } = await open(HEADER + table.replaceAll(" ", space));
      expect([info.highpass, info.lowpass]).toEqual([1 / (20 * Math.PI), 100]);
    }
  });

  it("finds the files of a renamed set, on disk and among uploads", async () => {
    const files = { "b.eeg": FILES["a.eeg"], "b.vmrk": FILES["a.vmrk"] };
    const [path] = save({ "b.vhdr": HEADER, ...files });
    for (const raw of [await openRaw(path), await openRaw(Buffer.from(HEADER), { files })]) {
      expect(codes(raw)).toEqual(["COMPANION_RENAMED", "COMPANION_RENAMED"]);
      expect(await samples(raw)).toEqual(volts.flat());
    }
  });

  it("seeks data in the header's own folder only", async () => {
    const [elsewhere] = save(FILES);
    await expectCoded(
      openRaw(tempFile("b.vhdr", HEADER.replace("a.eeg", elsewhere))),
      "EXG_IO",
      /"a.eeg" is missing/,
    );
  });

  it("opens the header beside a data or marker file, or says which to open", async () => {
    for (const path of save({ ...FILES, "a.vhdr": HEADER }))
      expect((await openRaw(path)).info.chNames).toEqual(chNames);
    const [stray] = save({ "a.dat": "1", ...FILES, "a.vhdr": HEADER });
    await expectCoded(openRaw(stray), "EXG_FORMAT", /describes other files/);
    const [data, markers] = save(FILES);
    await expectCoded(openRaw(data), "EXG_UNSUPPORTED", /open its header, a\.vhdr/);
    await expectCoded(openRaw(markers), "EXG_FORMAT", /Open its header/);
  });

  it("drops the extra channel of an .ahdr set", async () => {
    const header = HEADER.replace("a.vmrk", "a.amrk");
    const files = { "a.eeg": pack(Int16Array, transpose([...rows, rows[0]])), "a.amrk": FILES["a.vmrk"] };
    for (const raw of [await openRaw(save({ "a.ahdr": header, ...files })[0]), await open(header, files)])
      expect(await samples(raw)).toEqual(volts.flat());
  });

  it("reads big-endian integers between an offset and a trailer", async () => {
    const header = HEADER.replace("INT_16", "INT_16\nUseBigEndianOrder=YES\nDataOffset=7\nTrailerSize=9");
    const data = Buffer.concat([Buffer.alloc(7), Buffer.from(FILES["a.eeg"]).swap16(), Buffer.alloc(9)]);
    expect(await samples(await open(header, { "a.eeg": data }))).toEqual(volts.flat());
  });

  it("reads ASCII data longer than one chunk", async () => {
    const long = countingRows(3, 20_000).map((row) => row.map((value) => value / 8));
    const data = Buffer.from(
      transpose(long)
        .map((frame) => `${frame.join(", ")}\r\n`)
        .join(""),
    );
    const raw = await open(ascii(HEADER, ""), { "a.eeg": data }, { picks: [2] });
    expect(await samples(raw)).toEqual(long[2].map((value) => value * 1e-9));
  });

  it("places channels in metres, and makes one at the origin misc", async () => {
    const raw = await open(`${HEADER}[Coordinates]\nCh1=1,-90,0\nCh2=80,90,90\nCh3=0,0,0`);
    [-0.095, 0, 0, 0, 0.08, 0, 0, 0, 0].forEach(
      (x, i) => void expect(raw.info.chPos.data[i]).toBeCloseTo(x, 12),
    );
    expect([...raw.info.chTypes, ...codes(raw)]).toEqual(["eeg", "eeg", "misc", "NO_COORDINATES"]);
  });

  it("warns of a unit that lost its micro sign, unless the unit is given", async () => {
    const header = HEADER.replace("µ", "?");
    expect(codes(await open(header))).toEqual(["UNKNOWN_UNIT"]);
    expect(await samples(await open(header, {}, { unit: "uV" }))).toEqual(volts.flat());
  });

  it("reads the whole samples of cut multiplexed data, and refuses cut vectorized data", async () => {
    const files = { "a.eeg": FILES["a.eeg"].subarray(0, 601) };
    const raw = await open(HEADER, files, { annotations: false });
    expect([raw.nTimes, ...codes(raw)]).toEqual([100, "SAMPLE_COUNT"]);
    await expectCoded(open(vectorized, files), "EXG_FORMAT", /601 bytes/);
  });

  it.each([
    ["0.5", "0,5", "EXG_FORMAT", /decimal point/],
    ["Channels=3", "Channels=2", "EXG_FORMAT", /lists more/],
    ["Channels=3", "Channels=4", "EXG_FORMAT", /Ch4/],
    ["4000", "0", "EXG_FORMAT", /SamplingInterval/],
    ["4000", "4000\nSamplingInterval=2", "EXG_FORMAT", /line 11/],
    ["INT_16", "INT_8", "EXG_UNSUPPORTED", /INT_8/],
    ["Codepage=ANSI", "DataType=FREQUENCYDOMAIN", "EXG_UNSUPPORTED", /FREQUENCYDOMAIN/],
  ])("refuses %j changed to %j", (from, to, code, message) =>
    expectCoded(open(HEADER.replace(from, to)), code, message),
  );

  it.each([
    ["1 2 3\n4 5", /line 2 has 2 numbers/],
    ["1 2 3\n4 x 6", /line 2 has "x"/],
    ["1,5 2,5 3,5", /DecimalSymbol/],
  ])("refuses the ASCII data %j", (text, message) =>
    expectCoded(open(ascii(HEADER, ""), { "a.eeg": Buffer.from(text) }), "EXG_FORMAT", message),
  );
});

it("goes through the pipelines from uploaded bytes", async () => {
  const options = { epochDur: 0.2, hpFreq: null };
  const expected = await preprocess(await open(), options);
  expect(expected.shape).toEqual([4, 3, 51]);
  const header = Buffer.from(HEADER);
  expect(await preprocess(header, { ...options, files: FILES })).toEqual(expected);
  expect(await runPipeline(header, [{ step: "preprocess", ...options }], { files: FILES })).toEqual(expected);
  await expect(preprocess(await open(), { files: FILES })).rejects.toThrow(/files is for a path or bytes/);
});
