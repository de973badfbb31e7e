import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { openRaw, preprocess } from "../../lib/index";
import { corpusPath, describeCorpus } from "../support/corpus";
import { buildMff, buildSimpleBinary, buildZip, xml } from "../support/egi-writer";
import { expectCoded, tempFile, tempFolder } from "../support/files";
import { describeReader } from "./reader-suite";

const rows = [0, 1, 2].map((c) => Array.from({ length: 240 }, (_, t) => ((c * 71 + t * t * 13) % 401) - 200));
const chNames = ["E1", "E2", "E3"];
const blocks = [70, 70, 70, 30];
const scaled = (row, gain = 1) => row.map((value) => value * (gain * 1e-6));
const zeros = (length) => Array(length).fill(0);
const pulses = (at, length = 240, value = 1) => zeros(length).map((_, t) => (at.includes(t) ? value : 0));
const codes = (raw) => raw.warnings.map(({ code }) => code);
const marks = (raw) =>
  raw.annotations.map((a) => [a.description, Math.round(a.onset * 250), Math.round(a.duration * 250)]);
const row = async (raw, name) => Array.from((await raw.read({ picks: [name] })).data);
const open = ({ "signal1.bin": main, ...files }, options = {}) => openRaw(main, { files, ...options });

const paused = {
  rows,
  blocks,
  epochs: [
    [0, 560_000, 1, 2],
    [1_000_000, 1_400_000, 3, 4],
  ],
  events: [
    ["DIN1", 0.1],
    ["stim", 1.2],
    ["DIN1", 1.3],
  ],
  gains: [1.5, 0.5, 1],
  physiology: { rows: rows.slice(1), blocks },
};
const withPause = (values) => [...values.slice(0, 140), ...zeros(110), ...values.slice(140)];
const whole = {
  sfreq: 250,
  chNames: [...chNames, "DIN1", "stim", "ECG", "SpO2"],
  rows: [
    ...rows.map((values, c) => withPause(scaled(values, paused.gains[c]))),
    pulses([25, 325], 350),
    pulses([300], 350, 2),
    withPause(scaled(rows[1])),
    withPause(rows[2]),
  ],
};
const { "signal1.bin": bytes, ...companions } = buildMff(paused);
describeReader("MFF", { name: "signal1.bin", bytes, companions, ...whole });
describeReader("zipped MFF", { name: "a.mff.zip", bytes: buildZip(buildMff(paused)), ...whole });
for (const version of [2, 4, 6]) {
  describeReader(`EGI simple binary ${version}`, {
    name: "a.raw",
    bytes: buildSimpleBinary({ rows, version, events: { DIN1: pulses([9]) } }),
    sfreq: 250,
    chNames: [...chNames, "DIN1"],
    rows: [...rows.map((values) => scaled(values)), pulses([9])],
  });
}

describe("EGI simple binary", () => {
  it("scales a converter's steps to volts", async () => {
    const raw = await openRaw(buildSimpleBinary({ rows, version: 2, bits: 12, range: 1024 }));
    expect(await row(raw, "E2")).toEqual(scaled(rows[1], 0.25));
    expect(raw.info.measDate).toEqual(new Date("2021-03-02T04:05:06.007Z"));
  });

  it("makes one annotation of each event, and cuts at a new epoch", async () => {
    const events = { DIN1: pulses([5, 20, 21, 22]), sync: pulses([7]), epoc: pulses([0, 100]) };
    const raw = await openRaw(buildSimpleBinary({ rows, events }));
    expect(marks(raw)).toEqual([
      ["epoc", 0, 0],
      ["DIN1", 5, 0],
      ["DIN1", 20, 3],
      ["epoc", 100, 0],
      ["edge", 100, 0],
    ]);
    expect(raw.info.chTypes).toEqual(["eeg", "eeg", "eeg", "stim", "stim", "stim"]);
  });

  it("reads what there is of a cut file", async () => {
    const raw = await openRaw(buildSimpleBinary({ rows }).subarray(0, -13));
    expect([raw.nTimes, codes(raw)]).toEqual([238, ["SAMPLE_COUNT"]]);
  });

  it("refuses segmented files, and other things called .raw", async () => {
    await expectCoded(openRaw(buildSimpleBinary({ rows, version: 5 })), "EXG_UNSUPPORTED", /segmented/);
    await expectCoded(openRaw(tempFile("photo.raw", Buffer.alloc(500, 200))), "EXG_UNSUPPORTED", /neither/);
  });
});

describe("MFF", () => {
  it("opens as a folder, or by its info.xml", async () => {
    const folder = tempFolder();
    const { "info.xml": info, ...files } = buildMff(paused);
    for (const [name, content] of Object.entries(buildMff(paused))) tempFile(name, content, folder);
    for (const raw of [await openRaw(folder), await openRaw(info, { files })]) {
      expect(Array.from((await raw.read()).data)).toEqual(whole.rows.flat());
      expect(raw.info).toMatchObject({ format: "egi", measDate: new Date("2021-03-02T12:05:10.250Z") });
      expect(raw.info.chTypes).toEqual(["eeg", "eeg", "eeg", "stim", "stim", "ecg", "bio"]);
      expect(raw.warnings).toEqual([]);
    }
  });

  it("places electrodes in the head frame, in metres", async () => {
    const { chPos } = await (await open(buildMff(paused))).read({ picks: ["E3"] });
    expect(Array.from(chPos.data)).toEqual([0.03, 0.01, 0.07].map((value) => expect.closeTo(value, 7)));
  });

  it.each([
    [1, 6],
    [1, 9],
    [1000, 6],
    [1000, 9],
  ])("keeps true time with %i ticks a µs and stamps of %i decimals", async (ticks, decimals) => {
    const epochs = paused.epochs.map(([begin, end, ...rest]) => [begin * ticks, end * ticks, ...rest]);
    const raw = await open(buildMff({ ...paused, epochs, decimals }));
    expect(marks(raw)).toEqual([
      ["DIN1", 25, 0],
      ["BAD_ACQ_SKIP", 140, 110],
      ["stim", 300, 0],
      ["DIN1", 325, 0],
    ]);
    expect(raw.warnings).toEqual([]);
  });

  it.each([
    ["a last epoch without an end", [1_000_000, 0, 3, 0]],
    ["a last epoch that is too long", [1_000_000, 9_000_000, 3, 40]],
  ])("trusts the blocks over %s", async (_, last) => {
    const raw = await open(buildMff({ ...paused, epochs: [paused.epochs[0], last] }));
    expect([await row(raw, "E1"), codes(raw)]).toEqual([whole.rows[0], ["MFF_EPOCHS"]]);
  });

  it("keeps the whole blocks and events of files that were cut", async () => {
    const files = buildMff({
      rows,
      blocks,
      events: [
        ["DIN1", 0.1],
        ["DIN1", 0.2],
      ],
    });
    const cut = (name) => ({ [name]: files[name].subarray(0, -30) });
    const raw = await open({ ...files, ...cut("signal1.bin"), ...cut("Events_a.xml") });
    expect([raw.nTimes, marks(raw)]).toEqual([210, [["DIN1", 25, 0]]]);
    expect(codes(raw)).toEqual(["SAMPLE_COUNT", "MFF_EPOCHS", "ANNOTATIONS_DAMAGED"]);
  });

  it("marks the sample that the physiology lacks", async () => {
    const raw = await open(
      buildMff({ rows, blocks, physiology: { rows: rows.slice(1), blocks: [70, 70, 70, 29] } }),
    );
    expect(await row(raw, "SpO2")).toEqual([...rows[2].slice(0, -1), 0]);
    expect([marks(raw), codes(raw)]).toEqual([[["BAD_EGI_PSG", 239, 1]], ["SAMPLE_COUNT"]]);
  });

  it("leaves out physiology of another rate, and says so", async () => {
    const raw = await open(
      buildMff({ rows, blocks, physiology: { rows: rows.slice(1), blocks, sfreq: 500 } }),
    );
    expect([raw.info.chNames, codes(raw)]).toEqual([chNames, ["MFF_INCOMPLETE"]]);
  });

  it("takes bad channels from segments, and cuts between them", async () => {
    const status =
      '<channelStatus><channels signalBin="1" exclusion="badChannels">1 3</channels></channelStatus>';
    const files = buildMff({ rows, blocks, epochs: [paused.epochs[0], [560_000, 960_000, 3, 4]] });
    const raw = await open({ ...files, "categories.xml": xml("categories", "categories", status) });
    expect([raw.info.bads, marks(raw)]).toEqual([["E1", "E3"], [["edge", 140, 0]]]);
  });

  it("names the file with the gains if it is missing", async () => {
    await expectCoded(openRaw(bytes), "EXG_IO", /info1\.xml/);
  });
});

describe("a zip", () => {
  const files = buildMff(paused);

  it.each(["", "../../a.mff/", "/a.mff/", "C:\\a.mff\\"])(
    "is read whatever its paths: %j",
    async (prefix) => {
      expect(await row(await openRaw(buildZip(files, prefix)), "E1")).toEqual(whole.rows[0]);
    },
  );

  it("keeps to the limits, whatever size it states", async () => {
    const zip = buildZip(files);
    await expectCoded(
      openRaw(zip, { limits: { maxDecompressedBytes: 1000 } }),
      "EXG_LIMIT",
      /maxDecompressedBytes/,
    );
    zip.writeUInt32LE(10, zip.indexOf("PK\x01\x02") + 24);
    await expectCoded(openRaw(zip), "EXG_FORMAT", /stated size/);
  });

  it("must hold one recording", async () => {
    await expectCoded(openRaw(buildZip({ "a.txt": bytes })), "EXG_UNSUPPORTED", /only if it holds an MFF/);
    await expectCoded(openRaw(buildZip({ ...files, "b/signal1.bin": bytes })), "EXG_FORMAT", /several/);
  });
});

describeCorpus("EGI's corpus", () => {
  it("preprocesses a zipped recording as it does its folder", async () => {
    const folder = corpusPath("egi/test_egi_multiepoch_paused.mff");
    const names = readdirSync(folder).filter((name) => /\.(xml|bin)$/.test(name));
    const zip = buildZip(Object.fromEntries(names.map((name) => [name, readFileSync(`${folder}/${name}`)])));
    const [a, b] = [await preprocess(folder), await preprocess(zip)];
    expect(a.shape).toEqual([2, 257, 1280]);
    expect(Buffer.from(a.data.buffer).equals(Buffer.from(b.data.buffer))).toBe(true);
  });
});
