import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it, onTestFinished } from "vitest";
import {
  openRaw,
  preprocess,
  preprocessLuna,
  preprocessToFile,
  readBatch,
  readCovariance,
  readEvents,
  runPipeline,
} from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { buildEdf, tal } from "../support/edf-writer";
import { block, buildFif, ints, numbers, serialize, text } from "../support/fif-writer";
import { countingRows, expectCoded, tempFolder } from "../support/files";
import { buildMat, Matrix } from "../support/mat-writer";

const EXPANSION = /maxExpansion/;
const montage = [{ name: "pair", anode: "E0", cathode: "E1" }];

const isSame = (a, b) => Buffer.from(a.data.buffer).equals(Buffer.from(b.data.buffer));

function fif(sfreq, times, more = {}) {
  const channels = [{ name: "E0" }, { name: "E1" }];
  return buildFif({ sfreq, channels, rows: countingRows(2, times), ...more });
}

describe("a night with a long pause", () => {
  // Two stretches of 10 s on 64 channels at 512 Hz. With the pause, they are 11 GB of float64.
  const PAUSE = 12 * 3600;
  const rows = countingRows(64, 20 * 512);
  const edf = (pause, slow = []) =>
    buildEdf({
      signals: [...rows.map((samples, c) => ({ label: `E${c}`, samples, physical: [-100, 300] })), ...slow],
      records: 2,
      duration: 10,
      reserved: "EDF+D",
      annotations: [[tal(0), tal(10 + pause)]],
    });
  const skipping = (pause) =>
    buildFif({
      sfreq: 512,
      channels: rows.map((_, c) => ({ name: `E${c}` })),
      rows,
      bufferSamples: 512,
      skips: { 10: pause },
    });
  const mixed = (pause) => edf(pause, [{ label: "Slow", samples: rows[0].slice(0, 200) }]);

  describe.each([
    ["EDF+D", edf],
    ["EDF+D of mixed rates", mixed],
    ["FIF", skipping],
  ])("in %s", (_, build) => {
    const [long, short] = [build(PAUSE), build(1)];

    it("is read in windows, but not whole", async () => {
      const [raw, brief] = [await openRaw(long), await openRaw(short)];
      expect(raw.duration).toBe(PAUSE + 20);
      const end = ({ nTimes }) => ({ start: nTimes - 11 * 512 });
      expect(isSame(await raw.read(end(raw)), await brief.read(end(brief)))).toBe(true);
      await expectCoded(raw.read({ dtype: "float32" }), "EXG_LIMIT", /maxExpansion.*intended/);
    });

    it.each([
      ["preprocess", preprocess, {}],
      ["preprocessLuna", preprocessLuna, { montage }],
    ])("gives from %s what a short pause gives, at the true times", async (_, run, options) => {
      const [epochs, expected] = [await run(long, options), await run(short, options)];
      expect([...epochs.onsets]).toEqual([0, 5, PAUSE + 10, PAUSE + 15]);
      expect(isSame(epochs, expected)).toBe(true);
    });

    it("goes to a file in parts", async () => {
      const before = { ...tuning };
      onTestFinished(() => void Object.assign(tuning, before));
      Object.assign(tuning, { heldBytes: 0, tileBytes: 4 * 2 ** 17, blockBytes: 8 * 2 ** 17 });
      const paths = ["long", "short"].map((name) => join(tempFolder(), name));
      await preprocessToFile(long, paths[0]);
      await preprocessToFile(short, paths[1]);
      const [epochs, expected] = await Promise.all(paths.map((path) => readBatch(path)));
      expect([...epochs.onsets]).toEqual([0, 5, PAUSE + 10, PAUSE + 15]);
      expect(isSame(epochs, expected)).toBe(true);
    });
  });

  it("names a NaN by its place in the recording", async () => {
    const rows = countingRows(2, 200);
    rows[1][150] = Number.NaN;
    await expectCoded(preprocess(fif(256, 200, { rows, skips: { 1: 1000 } })), "EXG_NON_FINITE", /100,150/);
  });
});

describe("a small file that claims much", () => {
  it.each([1e-30, 1e30])("is refused with a rate of %d Hz", (sfreq) =>
    expectCoded(openRaw(fif(sfreq, 10)), "EXG_FORMAT", /sampling rate/),
  );

  it("is not upsampled into gigabytes", () =>
    expectCoded(preprocess(fif(1e-3, 1000)), "EXG_LIMIT", /resampling to 256 Hz.*maxExpansion/));

  it.each([
    ["one giant filter", fif(100_000, 1000)],
    [
      "a long filter for each of many segments",
      fif(10_000, 100, { bufferSamples: 1, skips: Array(100).fill(1) }),
    ],
  ])("is refused %s", (_, bytes) =>
    expectCoded(preprocessLuna(bytes, { montage }), "EXG_LIMIT", /filters.*maxExpansion/),
  );

  // With a pattern that backtracks, each of these would outlast the test's time-out.
  it("is read in one pass though a field is a long run", async () => {
    const run = (unit) => unit.repeat(500_000);
    const table = Buffer.from(`#Labels=a b${run(",")}!\n1,2\n3,4\n`);
    expect((await openRaw(table, { format: "text", sfreq: 1, delimiter: "," })).nTimes).toBe(2);
    const files = { "a.dat": new Uint8Array(2) };
    const header = Buffer.from(`a 1 250\na.dat 16 200 1 ${run("1")}!`);
    expect((await openRaw(header, { files })).nTimes).toBe(1);
    const annotations = [[`${tal(0)}+${run("1")}!\x14a\x14\0`]];
    const { warnings } = await openRaw(buildEdf({ signals: [], records: 1, annotations }));
    expect(warnings.map(({ code }) => code)).toEqual(["ANNOTATIONS_DAMAGED"]);
  });

  it("has its lines counted, even blank ones", () =>
    expectCoded(
      readEvents(gzipSync("\n".repeat(5000)), { limits: { maxHeaderBytes: 2 ** 16 } }),
      "EXG_LIMIT",
      /lines/,
    ));

  it("doesn't have its slow channels stretched to a fast one, even for a window", async () => {
    const slow = Array.from({ length: 2000 }, (_, c) => ({ label: `S${c}`, samples: [c] }));
    const signals = [{ label: "Fast", samples: new Int16Array(2 ** 16) }, ...slow];
    const raw = await openRaw(buildEdf({ signals, records: 1 }), { limits: { maxExpansion: 8 } });
    await expectCoded(raw.read(), "EXG_LIMIT", EXPANSION);
    await expectCoded(raw.read({ stop: 10 }), "EXG_LIMIT", /slower channels.*maxExpansion/);
  });

  it("is stopped as a gzip or MAT bomb, unless the limit is raised", async () => {
    const zeros = Buffer.alloc(2 ** 26 + 8);
    await expectCoded(openRaw(gzipSync(zeros)), "EXG_LIMIT", EXPANSION);
    const mat = buildMat(
      { srate: 100, data: new Matrix([1, zeros.length], new Uint8Array(zeros)) },
      { compress: true },
    );
    await expectCoded(openRaw(mat), "EXG_LIMIT", EXPANSION);
    expect((await openRaw(mat, { limits: { maxExpansion: 2000 } })).nTimes).toBe(zeros.length);
  });

  it("doesn't have a diagonal made into a square of gigabytes", () => {
    const tags = [ints(3530, 1), ints(3531, 16_000), numbers(3533, "float", Array(16_000).fill(1))];
    return expectCoded(readCovariance(serialize(block(355, tags))), "EXG_LIMIT", EXPANSION);
  });

  it("counts a data file once, by however many names", async () => {
    const lines = Array.from({ length: 200 }, (_, i) => `${i}/a.dat 16`);
    const files = { "a.dat": new Uint8Array(2 ** 18) };
    const raw = await openRaw(Buffer.from(`a 200 250\n${lines.join("\n")}`), { files });
    await expectCoded(raw.read(), "EXG_LIMIT", EXPANSION);
  });

  it("has its annotations counted at their size in memory", async () => {
    const limits = { maxHeaderBytes: 2 ** 16 };
    const after = block(3810, [text(206, ":".repeat(10_000))]);
    await expectCoded(openRaw(fif(100, 10, { after }), { limits }), "EXG_LIMIT", /annotations/);
    const files = { "a.dat": new Uint8Array(2), "a.atr": Buffer.alloc(20_000, 4) };
    await expectCoded(
      openRaw(Buffer.from("a 1 250\na.dat 16"), { files, limits }),
      "EXG_LIMIT",
      /annotations/,
    );
  });
});

describe("the pipelines' limits", () => {
  const bytes = fif(64, 640);

  it("apply to opening a file", async () => {
    const limits = { maxChannels: 1 };
    for (const run of [
      () => preprocess(bytes, { limits }),
      () => preprocessLuna(bytes, { limits }),
      () => preprocessToFile(bytes, join(tempFolder(), "out"), { limits }),
      () => runPipeline(bytes, [{ step: "zscore" }], { limits }),
    ])
      await expectCoded(run(), "EXG_LIMIT", /maxChannels/);
  });

  it("are a Raw's own, under those of the call", async () => {
    const channels = Array.from({ length: 8 }, (_, c) => ({ name: `E${c}` }));
    const wide = buildFif({ sfreq: 64, channels, rows: countingRows(8, 640) });
    const raw = await openRaw(wide, { limits: { maxBytes: 50_000 } });
    await expectCoded(preprocess(raw), "EXG_LIMIT", /result in bytes is 81,920/);
    expect((await preprocess(raw, { limits: { maxBytes: 81_920 } })).shape).toEqual([2, 8, 1280]);
  });

  it.each([
    { step: "resample", sfreq: 1e6 },
    { step: "preprocess", targetSfreq: 1e6, hpFreq: null },
    { step: "preprocess", hpFreq: 0.001 },
  ])("stop the step %j on a short recording", async (step) => {
    const recording = await (await openRaw(bytes)).read();
    await expectCoded(runPipeline(recording, [step]), "EXG_LIMIT", EXPANSION);
  });

  it("cannot be raised by a step, which may come from an upload", () =>
    expectCoded(
      runPipeline(bytes, [{ step: "preprocess", limits: {} }]),
      "EXG_INVALID_ARGUMENT",
      /whole pipeline/,
    ));
});

it("leaves the first part of a large split FIF as it was while the second is decoded", async () => {
  const row = Array(2 ** 20).fill(0.1);
  const part = (after) =>
    fif(100, 0, { channels: [{ name: "E0" }], rows: [row], bufferSamples: 2 ** 14, after });
  const files = { "b.fif": part([]) };
  const raw = await openRaw(part(block(118, [text(118, "b.fif")])), { files });
  const { data } = await raw.read({ dtype: "float32" });
  expect([data.length, data.findIndex((value) => value !== Math.fround(0.1))]).toEqual([2 ** 21, -1]);
});
