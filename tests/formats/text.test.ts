import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw, preprocess, preprocessLuna } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { countingRows, expectCoded } from "../support/files";
import { describeReader } from "./reader-suite";

const open = (text, options = {}) => openRaw(Buffer.from(text), options);
const read = async (text, options = {}) => (await open(text, options)).read();
const lines = (n, line) => Array.from({ length: n }, (_, t) => `${line(t)}\n`).join("");
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const rowOf = ({ data, shape }, c) => Array.from(data.subarray(c * shape[1], (c + 1) * shape[1]));

const ROWS = countingRows(3, 400).map((row) => row.map((value) => value / 8));
const HEADING = "time,Fz (µV),Cz (µV),Pz (µV)\n";
const CLEAN = HEADING + lines(400, (t) => [t / 250, ...ROWS.map((row) => row[t])]);

describeReader("a text table", {
  name: "table.csv",
  bytes: Buffer.from(`# Sample rate = 250 Hz\n${CLEAN}`),
  sfreq: 250,
  chNames: ["Fz", "Cz", "Pz"],
  rows: ROWS.map((row) => row.map((value) => value * 1e-6)),
});

describe("a table as people save it", () => {
  const semicolons = CLEAN.replaceAll(",", ";").replaceAll(".", ",");
  it.each([
    ["a byte order mark", `\ufeff${CLEAN}`],
    ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
    ["big-endian UTF-16 without a mark", Buffer.from(CLEAN, "utf16le").swap16()],
    ["Windows-1252", Buffer.from(CLEAN, "latin1")],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR", CLEAN.replaceAll("\n", "\r")],
    ["tabs", CLEAN.replaceAll(",", "\t")],
    ["runs of spaces", CLEAN.replaceAll(" (", "(").replaceAll(",", "   ")],
    ["semicolons and decimal commas", semicolons],
    ["quoted decimal commas", semicolons.replace(/[^;\n]+/g, '"$&"').replaceAll(";", ",")],
    ["a title", `Session 12, left hand\nSubject,7,,\n\n${CLEAN}`],
    ["empty rows", CLEAN.replaceAll("\n", "\n,,,\n\n")],
    ["trailing delimiters", CLEAN.replaceAll("\n", ",\n")],
    ["no last line end", CLEAN.trimEnd()],
    ["the headings again", CLEAN.replace("\n0.2,", `\n${HEADING}0.2,`)],
    ["a row of units", CLEAN.replace(HEADING, "time,Fz,Cz,Pz\ns,uV,uV,uV\n")],
    ["dashes for units", CLEAN.replace(HEADING, `${HEADING}-,-,-,-\n`)],
    ["wide brackets and no-break spaces", CLEAN.replaceAll(" (", "\u00a0（").replaceAll(")", "）")],
    ["headings in a comment", `# ${CLEAN}`],
    ["an unnamed index", CLEAN.replace(/^(?=.)/gm, (_, at) => (at ? `${at},` : ","))],
  ])("gives the clean result with %s", async (_, text) => {
    expect(await read(text)).toEqual(await read(CLEAN));
  });

  it("decodes headings by the encoding option, and warns of a guess", async () => {
    const bytes = Buffer.from("\xcb\xee\xe1,b\n1.5,2\n3,4\n", "latin1");
    expect((await open(bytes, { sfreq: 1, encoding: "windows-1251" })).info.chNames).toEqual(["Лоб", "b"]);
    expect(codes(await open(bytes, { sfreq: 1 }))).toContain("ENCODING_ASSUMED");
    const marked = Buffer.from("a,Event\n1,\xcb\xee\xe1\n2,\n", "latin1");
    expect(codes(await open(marked, { sfreq: 1, unit: "V" }))).toEqual(["ENCODING_ASSUMED"]);
  });
});

describe("cells", () => {
  it("are the numbers that Number() gives", async () => {
    const digits = fc.stringMatching(/^-?\d{1,25}\.\d{0,25}(e-?\d{1,3})?$/);
    const cells = fc.sample(fc.oneof(fc.double().map(String), digits), { seed: 1, numRuns: 20_000 });
    const recording = await read(`a,b\n${lines(cells.length, (t) => `1,${cells[t]}`)}`, { sfreq: 1 });
    expect(rowOf(recording, recording.chNames.indexOf("b"))).toEqual(cells.map(Number));
  });

  it("are NaN if empty, and shift no column", async () => {
    const { data } = await read("a,b,c\n1,,3\n,5,\n#N/A,8,nan\n7,8,9\n", { sfreq: 1 });
    expect(Array.from(data)).toEqual([1, NaN, NaN, 7, NaN, 5, 8, 8, 3, NaN, NaN, 9]);
  });

  it.each(["utf8", "utf16le"])("may be quoted over lines, across blocks (%s)", async (encoding) => {
    const text = `a,Event\r\n${lines(60_000, (t) => `${-t},${t % 7 ? "" : '"gó, ""now""\r\n1,2"'}\r`)}`;
    const raw = await open(Buffer.from(text, encoding), { sfreq: 1 });
    expect(raw.annotations).toHaveLength(8572);
    expect(raw.annotations.at(-1)).toEqual({ onset: 59_997, duration: 0, description: 'gó, "now"\r\n1,2' });
    const window = await raw.read({ start: 12_345, stop: 54_321 });
    expect(rowOf(window, 0)).toEqual(Array.from({ length: 41_976 }, (_, t) => -12_345 - t));
  });

  it.each([
    ["1.6,1,x2,3\n", /line 402 has "x2" in column "Cz"/],
    ["1.6,1,2\n", /line 402 has only 3/],
    ["1.6,1,2,3,4\n", /line 402 has "4" past the last column/],
    ['1.6,1,"2,3\n', /line 402 has a quote/],
  ])("are reported with their line: %j", (row, message) =>
    expectCoded(open(CLEAN + row), "EXG_FORMAT", message),
  );

  it("are not taken from a row of totals", async () => {
    const text = `time,a\n${lines(50, (t) => `10:00:00.${100 + 4 * t},${t % 3}`)}Total,49\n`;
    await expectCoded(open(text), "EXG_FORMAT", /line 52 has "Total"/);
  });

  it("are left out of a cut last row", async () => {
    const raw = await open(`${CLEAN}1.6,1`);
    expect([raw.nTimes, codes(raw)]).toEqual([400, ["LAST_ROW_CUT"]]);
  });

  it("are not guessed where a comma is ambiguous", async () => {
    const text = "12,5\n-3,25\n7,75\n";
    await expectCoded(open(text, { sfreq: 1 }), "EXG_INVALID_ARGUMENT", /line 1, "12,5".*delimiter/);
    expect(rowOf(await read(text, { sfreq: 1, delimiter: ";" }), 0)).toEqual([12.5, -3.25, 7.75]);
    expect(rowOf(await read(`EMG\n${text}`, { sfreq: 1 }), 0)).toEqual([12.5, -3.25, 7.75]);
    await expectCoded(
      open("a\tb\n1,250\t980\n2,100\t5\n", { sfreq: 1 }),
      "EXG_INVALID_ARGUMENT",
      /thousands/,
    );
  });
});

describe("the rate", () => {
  const timed = (heading, time) => `${heading},Cz (uV)\n${lines(1000, (t) => `${time(t)},${t % 7}`)}`;
  const clock = (t) => new Date(Date.UTC(2020, 0, 1, 23, 59, 58) + t * 4).toISOString();

  it.each([
    ["rounded seconds", timed("Time", (t) => (t / 256).toFixed(3)), 256],
    ["stated milliseconds", timed("time_ms", (t) => 4 * t), 250],
    ["Unix milliseconds", timed("stamp", (t) => 1.6e12 + 2 * t), 500],
    ["dates over midnight", timed("when", clock), 250],
    ["a title in kHz", `Sampling rate: 1.5 kHz\n${timed("index", (t) => t)}`, 1500],
  ])("comes from %s", async (_, text, sfreq) => {
    expect(await open(text)).toMatchObject({ info: { sfreq, chNames: ["Cz"] }, warnings: [] });
  });

  it.each([
    [timed("index", (t) => t), /no time column.*sfreq/],
    [timed("time", (t) => 4 * t), /0.25 Hz and milliseconds 250 Hz.*sfreq/],
    [timed("time", (t) => t / 250 + (t > 499 ? 3 : 0)), /jumps by 3.004 s at sample 500.*sfreq/],
    [timed("time", (t) => (t % 500) / 250), /jumps by -1.996 s.*sfreq/],
  ])("is asked for if unclear (%#)", async (text, message) => {
    await expectCoded(open(text), "EXG_INVALID_ARGUMENT", message);
    expect((await open(text, { sfreq: 250 })).info.sfreq).toBe(250);
  });

  it("is found between bursts, whose rows were only held up", async () => {
    const text = timed("time", (t) => (t >= 500 && t < 650 ? 2.6 : t / 250));
    const [found, stated] = [await open(text), await open(text, { sfreq: 250 })];
    expect([found.info.sfreq, codes(found), codes(stated)]).toEqual([250, ["SFREQ_ESTIMATED"], []]);
  });

  it.each([
    [
      "the first row",
      "time,Cz,event\n",
      0,
      (t) => t / 250,
      /line 2 has "abc" in column "time"; expected a time/,
    ],
    [
      "a later row",
      "time,Cz,event\n",
      9,
      (t) => t / 250,
      /line 11 has "abc" in column "time"; expected a time/,
    ],
    [
      "unnamed Unix times",
      "",
      9,
      (t) => 1.6e9 + t / 250,
      /line 10 has "abc" in column "ch1"; expected a time/,
    ],
  ])("is not taken from a bad time in %s, which is named", (_, heading, at, time, message) => {
    const text = heading + lines(99, (t) => [t === at ? "abc" : time(t), t % 7, t % 9 ? "" : "go"]);
    return expectCoded(open(text), "EXG_FORMAT", message);
  });

  it("is compared with the time column", async () => {
    expect(codes(await open(CLEAN, { sfreq: 500 }))).toEqual(["SFREQ_MISMATCH"]);
  });
});

describe("columns", () => {
  const eeg = (t, n, separator = ",") =>
    Array.from({ length: n }, (_, c) => ((t * 37) % 11) + c + 0.5).join(separator);
  const types = (n, ...rest) => [...Array(n).fill("eeg"), ...rest];

  it("take their type and unit from the heading, else from the option", async () => {
    const text = "Sample,Cz,ECG [mV],AccX,Trigger,Label\n0,1,2,3,,rest\n1,1,2,3,5,rest\n2,1,2,3,,move\n";
    const recording = await read(text, { sfreq: 2, unit: "uV" });
    expect(recording.chTypes).toEqual(["eeg", "ecg", "misc", "stim"]);
    expect([0, 1, 2, 3].map((c) => rowOf(recording, c)[1])).toEqual([1e-6, 2e-3, 3, 5]);
    expect(recording.annotations).toEqual([
      { onset: 0, duration: 1, description: "rest" },
      { onset: 1, duration: 0, description: "move" },
    ]);
    expect(codes(await open(text, { sfreq: 2 }))).toEqual(["UNKNOWN_UNIT"]);
  });

  it.each(["%Number of channels = 8\n", ""])("of an old OpenBCI export are found (%j)", async (stated) => {
    const rows = lines(20, (t) => `${t}, ${eeg(t, 11, ", ")}, 12:00:53.${100 + 4 * t}`);
    const recording = await read(`%OpenBCI Raw EEG Data\n${stated}%Sample Rate = 250.0 Hz\n${rows}`);
    expect(recording).toMatchObject({ sfreq: 250, chTypes: types(8, "misc", "misc", "misc"), warnings: [] });
    expect(recording.data[0]).toBe(0.5 * 1e-6);
  });

  it("of muse-lsl include a late, unnamed marker", async () => {
    const rows = lines(512, (t) => `${(1.5e9 + t / 256).toFixed(3)},${eeg(t, 5)}${t === 500 ? ",2" : ""}`);
    const recording = await read(`timestamps,TP9,AF7,AF8,TP10,Right AUX\n${rows}`);
    expect(recording).toMatchObject({ sfreq: 256, chTypes: types(4, "misc", "stim") });
    expect(rowOf(recording, 5).slice(499, 502)).toEqual([0, 2, 0]);
  });

  it("of Mind Monitor have events between the samples", async () => {
    const stamp = (t) => `2021-03-04 10:00:00.${100 + 4 * t}`;
    const rows = lines(
      100,
      (t) => `${t === 50 ? `${stamp(t)},,,,,,/muse/elements/blink\n` : ""}${stamp(t)},${eeg(t, 5)}`,
    );
    expect(
      await open(`TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements\n${rows}`),
    ).toMatchObject({
      nTimes: 100,
      info: {
        sfreq: 250,
        chNames: ["Delta_TP9", "TP9", "AF7", "AF8", "TP10"],
        chTypes: ["misc", ...types(4)],
      },
      annotations: [{ onset: 0.2, description: "/muse/elements/blink" }],
    });
  });

  it("of BrainFlow are found by their number", async () => {
    const text = lines(
      100,
      (t) => `${t}.000000\t${eeg(t, 12, "\t")}\t${(1.6e9 + t / 200).toFixed(6)}\t0.000000`,
    );
    const raw = await open(text);
    expect(raw.info).toMatchObject({ sfreq: 200, chTypes: types(4, ...Array(8).fill("misc"), "stim") });
    expect([raw.info.measDate.getTime(), codes(raw)]).toEqual([1.6e12, ["COLUMNS_ASSUMED"]]);
  });

  it("may be many, but are not taken for samples", async () => {
    const rows = lines(8, (t) => eeg(t, 2000));
    const heading = Array.from({ length: 2000 }, (_, c) => `E${c}`);
    expect((await read(`${heading}\n${rows}`, { sfreq: 1 })).shape).toEqual([2000, 8]);
    await expectCoded(open(rows, { sfreq: 1 }), "EXG_FORMAT", /8 rows of 2,000 cells/);
  });

  it("feed both pipelines", async () => {
    const table = `time,FP1_uV,F7_uV,T3_uV\n${lines(10_000, (t) => [t / 250, Math.sin(t), Math.cos(t), t % 5])}`;
    const [bytes, recording] = [Buffer.from(table), await read(table)];
    expect((await preprocess(bytes)).data).toEqual((await preprocess(recording)).data);
    const montage = [{ name: "FP1-F7", anode: "FP1", cathode: "F7" }];
    expect((await preprocessLuna(bytes, { montage })).data).toEqual(
      (await preprocessLuna(recording, { montage })).data,
    );
  });
});

it.each([
  "<!DOCTYPE html>\n<pre>\n1,2\n3,4\n5,6\n</pre>",
  '{\n"a": [\n1,\n2,\n3,\n4\n]}',
  "[\n1,\n2,\n3\n]",
  "Dear all,\nthe 3 files came in 2020, late.\nWe saw 12 subjects, 4 of them twice.\nRegards",
  "name,city\nAda,London\nEmmy,Erlangen\n",
  "\x01\x02\x03\n1,2\n3,4\n",
])("refuses what is no table: %j", async (text) => {
  for (const format of [undefined, "text"])
    await expectCoded(open(text, { format }), "EXG_UNSUPPORTED", /fif.*edf.*text \(\.csv/);
});

describeCorpus("public text recordings", () => {
  it.each([
    {
      name: "openbci_v6.txt",
      sfreq: 250,
      skip: 5,
      columns: [1, 2, 3, 4, 5, 6, 7, 8],
      type: "eeg",
      gain: 1e-6,
    },
    { name: "muse_lsl.csv", sfreq: 30_731 / 120.03, skip: 1, columns: [1, 2, 3, 4], type: "eeg", gain: 1e-6 },
    { name: "emg.txt", sfreq: 1000, skip: 4, columns: [0], type: "emg", gain: 1 },
  ])("$name equals a direct parse", async ({ name, sfreq, skip, columns, type, gain }) => {
    const path = corpusPath("text", name);
    const rows = readFileSync(path, "utf8").trim().split("\n").slice(skip);
    const recording = await (await openRaw(path, { picks: [type] })).read();
    expect(recording.sfreq).toBeCloseTo(sfreq, 5);
    expect(recording.shape).toEqual([columns.length, rows.length]);
    for (const [c, column] of columns.entries())
      expect(rowOf(recording, c)).toEqual(rows.map((row) => Number(row.split(",")[column]) * gain));
  });
});
