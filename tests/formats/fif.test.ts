import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { BLOCK, findBlocks, openFiff, readBuffers, readMeasInfo } from "../../lib/fiff";
import { openRaw } from "../../lib/formats";
import { block, buildFif, ints, numbers, serialize, text } from "../support/fif-writer";
import { countingRows, expectCoded, tempFile, tempFolder } from "../support/files";
import { describeReader } from "./reader-suite";

const chNames = ["Fz", "Cz", "Pz"];
const channels = chNames.map((name, c) => ({ name, range: 0.3, cal: 1e-7 * (c + 1) }));
const stored = countingRows(3, 350);
const volts = stored.map((row, c) =>
  row.map((value) => value * (Math.fround(0.3) * Math.fround(channels[c].cal))),
);
const spec = { sfreq: 100, channels, rows: stored };
const fixture = { name: "a_raw.fif", sfreq: 100, chNames, rows: volts };
const nextPart = (...tags) => block(118, [ints(115, 2), ...tags]);
const part = (start, stop, more = {}) =>
  buildFif({ ...spec, rows: stored.map((row) => row.slice(start, stop)), firstSamp: start, ...more });
const first = part(0, 200, { after: nextPart(text(118, "/elsewhere/a_raw-1.fif")) });

for (const sampleType of ["short", "packed", "int", "float", "double"]) {
  describeReader(`FIF of ${sampleType}`, { ...fixture, bytes: buildFif({ ...spec, sampleType }) });
}
describeReader("FIF with a directory", { ...fixture, bytes: buildFif({ ...spec, directory: true }) });
describeReader("gzipped FIF", { ...fixture, name: "a_raw.fif.gz", bytes: gzipSync(buildFif(spec)) });
describeReader("split FIF", { ...fixture, bytes: first, companions: { "a_raw-1.fif": part(200, 350) } });
describeReader("FIF with a skip", {
  ...fixture,
  bytes: buildFif({ ...spec, skips: { 1: 2 } }),
  rows: volts.map((row) => row.toSpliced(100, 0, ...Array(200).fill(0))),
});

describe("FIF", () => {
  it("adds a leading skip to firstSamp, and marks a later one from the first sample", async () => {
    const raw = await openRaw(buildFif({ ...spec, firstSamp: 50, skips: { 0: 3, 2: 1 } }), {
      annotations: false,
    });
    expect(raw).toMatchObject({ firstSamp: 350, nTimes: 450 });
    expect(raw.annotations).toEqual([{ onset: 2, duration: 1, description: "BAD_ACQ_SKIP" }]);
    const window = await raw.read({ start: 250, stop: 400 });
    expect(window.annotations).toEqual([{ onset: 0, duration: 0.5, description: "BAD_ACQ_SKIP" }]);
  });

  it("numbers repeated names, and keeps them bad", async () => {
    const repeated = ["A", "B", "A"].map((name) => ({ name }));
    const raw = await openRaw(buildFif({ ...spec, channels: repeated, bads: ["A", "gone"] }));
    expect(raw.info).toMatchObject({ chNames: ["A-0", "B", "A-1"], bads: ["A-0", "A-1"] });
    expect(raw.warnings[0].code).toBe("DUPLICATE_CHANNEL_NAMES");
  });

  it("scans the tags when the stored directory is wrong, and warns", async () => {
    const bytes = buildFif({ ...spec, directory: true });
    expect((await openFiff(bytes)).directory.origin).toBe("stored");
    const lastBufferPosition = bytes.length - 3 * 16 - 4;
    bytes.writeInt32BE(bytes.readInt32BE(lastBufferPosition) - 4, lastBufferPosition);
    const raw = await openRaw(bytes);
    expect(raw.warnings[0].code).toBe("DIRECTORY_REBUILT");
    expect(Array.from((await raw.read()).data)).toEqual(volts.flat());
  });

  it("shows its structure through exg-native/fiff", async () => {
    const fiff = await openFiff(tempFile("a.fif", buildFif(spec)));
    expect(findBlocks(fiff.tree, BLOCK.RAW_DATA)[0].tags).toHaveLength(4);
    expect(readMeasInfo(fiff)).toMatchObject({ sfreq: 100, measDate: null, lowpass: 50 });
    expect(readBuffers(fiff, 3).buffers.map(({ samples }) => samples)).toEqual([100, 100, 100, 50]);
  });
});

describe("a split FIF", () => {
  it("names a missing part", () =>
    expectCoded(openRaw(tempFile("a_raw.fif", first)), "EXG_IO", /"a_raw-1.fif".*missing/));

  it("finds a part by its number", async () => {
    const folder = tempFolder();
    tempFile("run-01_raw-1.fif", part(200, 350), folder);
    const path = tempFile("run-01_raw.fif", part(0, 200, { after: nextPart(ints(117, 1)) }), folder);
    expect((await openRaw(path)).nTimes).toBe(350);
  });

  it("keeps time true over a pause between parts", async () => {
    const raw = await openRaw(first, { files: { "a_raw-1.fif": part(300, 350) } });
    expect(raw).toMatchObject({ nTimes: 350, annotations: [{ onset: 2, duration: 1 }] });
  });

  it.each([
    ["itself as the next part", first, /not the next part/],
    ["a part at another rate", part(200, 350, { sfreq: 200 }), /differ/],
    ["a loop", part(200, 350, { after: nextPart(text(118, "a_raw-1.fif")) }), /loop/],
  ])("refuses %s", (_, next, message) =>
    expectCoded(openRaw(first, { files: { "a_raw-1.fif": next } }), "EXG_FORMAT", message),
  );
});

describe("a damaged FIF", () => {
  it("is called truncated wherever it is cut", async () => {
    const bytes = buildFif({ ...spec, rows: countingRows(3, 20), bufferSamples: 5 });
    // The last 16 bytes are only the end marker.
    for (let length = 8; length < bytes.length - 16; length++) {
      await expectCoded(openRaw(bytes.subarray(0, length)), "EXG_FORMAT", /truncated/);
    }
  });

  const nested = Array.from({ length: 100 }).reduce((inner) => block(1, inner), []);
  const withBuffer = (tag) => {
    const bytes = buildFif({ ...spec, rows: countingRows(3, 1) });
    const at = bytes.indexOf(ints(0, 300, 4, 12).data);
    bytes.writeInt32BE(tag.type, at + 4);
    return bytes;
  };
  it.each([
    ["a loop of tags", serialize([{ ...ints(1, 1), next: 36 }]), "EXG_FORMAT", /loop/],
    ["an end without a start", serialize([ints(105, 1)]), "EXG_FORMAT", /never started/],
    ["deep nesting", serialize(nested), "EXG_LIMIT", /maxNesting/],
    ["a rate of 0", buildFif({ ...spec, sfreq: 0 }), "EXG_FORMAT", /sampling rate is 0/],
    [
      "a NaN calibration",
      buildFif({ ...spec, channels: channels.with(1, { name: "X", cal: NaN }) }),
      "EXG_FORMAT",
      /"X".*NaN/,
    ],
    ["buffers that don't fit the channels", withBuffer({ type: 5 }), "EXG_FORMAT", /12 bytes.*3 channels/],
    ["complex samples", withBuffer({ type: 20 }), "EXG_UNSUPPORTED", /complex/],
    ["an enormous skip", buildFif({ ...spec, skips: { 1: 2 ** 30 } }), "EXG_LIMIT", /maxSamples/],
    [
      "onsets without ends",
      buildFif({ ...spec, after: block(3810, [numbers(3568, "float", [1, 2])]) }),
      "EXG_FORMAT",
      /annotations/,
    ],
    ["a cut gzip stream", gzipSync(buildFif(spec)).subarray(0, 500), "EXG_FORMAT", /gzip.*truncated/],
  ])("names %s", (_, bytes, code, message) => expectCoded(openRaw(bytes), code, message));

  it("stops a gzip bomb at the limit", async () => {
    const limits = { maxDecompressedBytes: 2 ** 20 };
    await expectCoded(
      openRaw(gzipSync(Buffer.alloc(2 ** 24)), { limits }),
      "EXG_LIMIT",
      /maxDecompressedBytes/,
    );
  });
});

it("rounds float32 onsets to microseconds, as MNE does", async () => {
  const after = block(3810, [
    numbers(3568, "float", [0.39]),
    numbers(3569, "float", [0.39]),
    text(206, "T1"),
  ]);
  const { annotations } = await openRaw(buildFif({ ...spec, after }));
  expect(annotations).toEqual([{ onset: 0.39, duration: 0, description: "T1" }]);
});

it("finds a skip and the last, shorter buffer among hundreds of large ones", async () => {
  const rows = countingRows(3, 700 * 400 + 7);
  const bytes = buildFif({ ...spec, rows, sampleType: "float", bufferSamples: 400, skips: { 600: 2 } });
  for (const input of [bytes, tempFile("long_raw.fif", bytes)]) {
    const raw = await openRaw(input);
    expect(raw.nTimes).toBe(702 * 400 + 7);
    expect(raw.annotations).toEqual([{ onset: 2400, duration: 8, description: "BAD_ACQ_SKIP" }]);
    const { data } = await raw.read({ picks: [0], start: raw.nTimes - 1 });
    expect(data[0]).toBe(rows[0].at(-1) * (Math.fround(0.3) * Math.fround(channels[0].cal)));
  }
});
