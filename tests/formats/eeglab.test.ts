import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { readMat73 } from "../../lib/formats/eeglab/mat73";
import { FileBytes } from "../../lib/formats/shared/file-bytes";
import { resolveLimits } from "../../lib/model/limits";
import { countingRows, expectCoded, tempFile, tempFolder } from "../support/files";
import { buildMat, Cell, Matrix } from "../support/mat-writer";
import { describeReader } from "./reader-suite";

const stored = countingRows(3, 300);
const frames = stored[0].flatMap((_, t) => stored.map((row) => row[t]));
const fdt = new Uint8Array(Float32Array.from(frames).buffer);
const chNames = ["Fz", "Cz", "Pz"];
const set = (changes = {}) => ({
  nbchan: 3,
  pnts: 300,
  trials: 1,
  srate: 100,
  chanlocs: chNames.map((labels) => ({ labels })),
  data: new Matrix([3, 300], Float32Array.from(frames)),
  ...changes,
});
const open = (changes, options = {}) => openRaw(buildMat(set(changes)), options);
const codes = (raw) => raw.warnings.map(({ code }) => code);
const common = { name: "a.set", sfreq: 100, chNames, rows: stored.map((row) => row.map((x) => x * 1e-6)) };

describeReader("EEGLAB with an .fdt", {
  ...common,
  bytes: buildMat({ EEG: set({ data: "a.fdt" }) }),
  companions: { "a.fdt": fdt },
});
describeReader("EEGLAB, big-endian", { ...common, bytes: buildMat(set(), { big: true }) });
describeReader("EEGLAB, compressed", { ...common, bytes: buildMat({ EEG: set() }, { compress: true }) });

describe("EEGLAB samples", () => {
  const types = [Int8Array, Uint8Array, Int16Array, Uint16Array, Int32Array, Uint32Array, Float64Array];
  it.each([...types, BigInt64Array].map((Type) => [Type.name, Type]))(
    "reads %s in both orders",
    async (_, Type) => {
      const values = Type.from([1, 2, 3, 4, 5, 127], Type === BigInt64Array ? BigInt : Number);
      for (const big of [false, true]) {
        const raw = await openRaw(buildMat(set({ pnts: 2, data: new Matrix([3, 2], values) }), { big }));
        expect(Array.from((await raw.read({ start: 1 })).data)).toEqual([4, 5, 127].map((x) => x * 1e-6));
      }
    },
  );

  it("finds a renamed .fdt by the set's own stem, and warns", async () => {
    const folder = tempFolder();
    tempFile("new.1.fdt", fdt, folder);
    const bytes = buildMat(set({ data: "old.fdt" }));
    for (const path of [
      tempFile("new.1.set", bytes, folder),
      tempFile("new.1.set.gz", gzipSync(bytes), folder),
    ]) {
      const raw = await openRaw(path);
      expect(codes(raw)).toEqual(["COMPANION_RENAMED"]);
      expect(Array.from((await raw.read({ picks: [1] })).data)).toEqual(common.rows[1]);
    }
  });

  it("takes the one .fdt of an upload, whatever it is called", async () => {
    expect(codes(await open({ data: "old.fdt" }, { files: { "new.fdt": fdt } }))).toEqual([
      "COMPANION_RENAMED",
    ]);
  });

  it("seeks only an .fdt, and only in the set's folder", async () => {
    const folder = tempFolder();
    tempFile("notes.txt", fdt, folder);
    for (const data of [tempFile("other.fdt", fdt), "notes.txt"]) {
      await expectCoded(openRaw(tempFile("a.set", buildMat(set({ data })), folder)), "EXG_IO", /is missing/);
    }
    expect(codes(await open({ data: "C:\\eeg\\a.fdt" }, { files: { "a.fdt": fdt } }))).toEqual([]);
  });

  it("refuses an .fdt of another size", async () => {
    for (const size of [3596, 3612]) {
      const files = { "a.fdt": new Uint8Array(size) };
      await expectCoded(open({ data: "a.fdt" }, { files }), "EXG_FORMAT", /expected 3,600/);
    }
  });

  it("goes by the matrix where pnts disagrees", async () => {
    const raw = await open({ pnts: 7 });
    expect([raw.nTimes, codes(raw)]).toEqual([300, ["SAMPLE_COUNT"]]);
  });

  it.each([
    [{ trials: 3, data: "a.fdt" }, "EXG_FORMAT", /epoched \(3 trials\)/],
    [{ data: new Matrix([3, 100, 3], Float32Array.from(frames)) }, "EXG_FORMAT", /epoched/],
    [{ data: "a.dat" }, "EXG_UNSUPPORTED", /\.dat/],
    [{ ALLEEG: [set(), set()] }, "EXG_UNSUPPORTED", /list of sets/],
    [{ data: null }, "EXG_FORMAT", /EEG.data is missing/],
    [{ srate: 0 }, "EXG_FORMAT", /srate is 0/],
    [{ nbchan: 4 }, "EXG_FORMAT", /3 rows/],
    [{ chanlocs: { labels: "Fz" } }, "EXG_FORMAT", /describes 1 channels/],
    [{ data: new Matrix([3, 2 ** 30], Float32Array.from(frames)) }, "EXG_FORMAT", /damaged/],
  ])("says what is wrong with a set (%#)", (changes, code, message) =>
    expectCoded(open(changes), code, message),
  );

  it("tells a MAT file that is no set", () =>
    expectCoded(openRaw(buildMat({ x: 1 })), "EXG_UNSUPPORTED", /no EEGLAB set/));
});

describe("EEGLAB channels and events", () => {
  it("names channels that have no labels, and numbers repeated ones", async () => {
    expect((await open({ chanlocs: null })).info.chNames).toEqual(["EEG 000", "EEG 001", "EEG 002"]);
    const raw = await open({ chanlocs: { labels: new Cell(["A", "A", "B"]) } });
    expect(raw.info.chNames).toEqual(["A-0", "A-1", "B"]);
  });

  it("keeps a lone boundary at its half sample, and warns", async () => {
    const raw = await open({ event: { type: "boundary", latency: 100.5, duration: null } });
    expect(raw.annotations).toEqual([{ onset: 0.995, duration: 0, description: "boundary" }]);
    expect(codes(raw)).toEqual(["BOUNDARY_EVENTS"]);
  });

  it("reads 30,000 events within limits, or skips them", async () => {
    const event = Array.from({ length: 30_000 }, (_, i) => ({
      type: `e${i}`,
      latency: 1 + i / 128,
      urevent: i,
    }));
    const path = tempFile("a.set", buildMat(set({ event })));
    const { annotations } = await openRaw(path);
    expect(annotations.map(({ description }) => description)).toEqual(event.map(({ type }) => type));
    const limits = { maxHeaderBytes: 10_000 };
    await expectCoded(openRaw(path, { limits }), "EXG_LIMIT", /maxHeaderBytes/);
    expect((await openRaw(path, { limits, annotations: false })).annotations).toEqual([]);
  });
});

describe("MAT 5", () => {
  it("bounds nesting", async () => {
    let srate = 100;
    for (let i = 0; i < 100; i++) srate = new Cell([srate]);
    await expectCoded(open({ srate }), "EXG_LIMIT", /maxNesting/);
  });

  it("expands only the variables that it needs, within the limit", async () => {
    const bytes = buildMat(set({ icaact: new Matrix([1, 1e6], new Uint8Array(1e6)) }), { compress: true });
    expect((await openRaw(bytes, { limits: { maxDecompressedBytes: 5000 } })).nTimes).toBe(300);
    await expectCoded(
      openRaw(bytes, { limits: { maxDecompressedBytes: 3000 } }),
      "EXG_LIMIT",
      /maxDecompressed/,
    );
  });

  it("refuses a file that is cut anywhere", async () => {
    for (const compress of [false, true]) {
      const bytes = buildMat({ EEG: set() }, { compress });
      const property = fc.asyncProperty(fc.integer({ min: 129, max: bytes.length - 1 }), (size) =>
        expectCoded(openRaw(bytes.subarray(0, size)), "EXG_FORMAT", /truncated/),
      );
      await fc.assert(property, { seed: 1 });
    }
  });
});

describe("MAT 7.3", () => {
  const path = join(import.meta.dirname, "../../vectors/data/eeglab/hdf5.set");
  const bytes = readFileSync(path);

  it("reads bytes, several at once, as it reads a path", async () => {
    const expected = await (await openRaw(path)).read();
    const raws = await Promise.all([1, 2, 3].map(() => openRaw(bytes)));
    for (const raw of raws) expect(await raw.read()).toEqual(expected);
  });

  it("refuses a damaged chunk or a cut file, and prints nothing", () => {
    const damaged = Buffer.from(bytes);
    const chunk = damaged.indexOf(Buffer.from([0x78, 0x5e]));
    damaged.fill(7, chunk + 50, chunk + 60);
    const script = `for (const path of process.argv.slice(1))
      require("exg-native").openRaw(path).catch((error) => console.log(error.code))`;
    const paths = [tempFile("a.set", damaged), tempFile("b.set", bytes.subarray(0, 9000))];
    const { stdout, stderr } = spawnSync(process.execPath, ["-e", script, ...paths], { encoding: "utf8" });
    expect({ stdout, stderr }).toEqual({ stdout: "EXG_FORMAT\nEXG_FORMAT\n", stderr: "" });
  });

  it("keeps to limits, a time bound and a signal", async () => {
    await expectCoded(
      openRaw(bytes, { limits: { maxDecompressedBytes: 3000 } }),
      "EXG_LIMIT",
      /maxDecompressed/,
    );
    const file = new FileBytes(bytes);
    const context = { name: "a", limits: resolveLimits(), error: file.error.bind(file) };
    await expectCoded(readMat73(file, ["data"], context, 0.001), "EXG_LIMIT", /took over/);
    const aborted = [1, 2, 3].map(() =>
      openRaw(bytes, { signal: AbortSignal.timeout(5) }).catch(({ name }) => name),
    );
    expect(await Promise.all(aborted)).toEqual(["AbortError", "AbortError", "AbortError"]);
    expect((await openRaw(bytes)).nTimes).toBe(200);
  });
});
