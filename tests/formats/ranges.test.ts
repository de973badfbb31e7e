import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import {
  assessQuality,
  encodeEpochs,
  openRaw,
  preprocess,
  readBatch,
  runPipeline,
  writeRaw,
} from "../../lib";
import { SpanSet } from "../../lib/formats/remote/span-set";
import { buildEdf, tal } from "../support/edf-writer";
import { buildFif } from "../support/fif-writer";
import { buildSafetensors, countingRows, expectCoded, tempFolder } from "../support/files";
import { buildMat } from "../support/mat-writer";
import { readerOf, readersOf } from "../support/object-store";

const [CHANNELS, SFREQ, SECONDS] = [16, 250, 120];
const TIMES = SFREQ * SECONDS;
const rows = countingRows(CHANNELS, TIMES);
const labels = rows.map((_, c) => `EEG ${c}`);
const signals = rows.map((samples, c) => ({ label: labels[c], samples }));
const stamps = Array.from({ length: SECONDS }, (_, s) => tal(s) + (s % 50 === 7 ? tal(s, [`at ${s}`]) : ""));
const EDF = buildEdf({ signals, records: SECONDS });
const EDF_PLUS = buildEdf({ signals, records: SECONDS, annotations: [stamps] });
const bytesOf = (array) => Buffer.from(array.buffer);
const same = (a, b) => bytesOf(a.data).equals(bytesOf(b.data));
const frames = (Type) =>
  bytesOf(Type.from({ length: CHANNELS * TIMES }, (_, i) => rows[i % CHANNELS][Math.floor(i / CHANNELS)]));
const wfdb = (format) => ({
  "a.hea": Buffer.from(`a 3 250 200000\n${`a.dat ${format}\n`.repeat(3)}`),
  "a.dat": frames(Int16Array),
});

/** EDF's records again and again, up to a size that needs several requests and a temporary file. */
function longEdf(times) {
  const start = 256 * (CHANNELS + 1);
  const bytes = Buffer.concat([EDF.subarray(0, start), ...Array(times).fill(EDF.subarray(start))]);
  bytes.write(String(times * SECONDS).padEnd(8), 236);
  return bytes;
}

async function written(name) {
  const folder = tempFolder();
  await writeRaw(await openRaw(EDF_PLUS), join(folder, name));
  const names = [name, ...readdirSync(folder).filter((other) => other !== name)];
  return Object.fromEntries(names.map((each) => [each, readFileSync(join(folder, each))]));
}

/** The main file comes first. With each, the most of its bytes that opening and one second may fetch. */
const SETS = [
  ["EDF", 0.1, () => ({ "a.edf": EDF })],
  ["EDF+", 0.1, () => ({ "a.edf": EDF_PLUS })],
  [
    "BDF with Status",
    0.2,
    () => ({
      "a.bdf": buildEdf({
        signals: [...signals, { label: "Status", samples: Array(TIMES).fill(0) }],
        records: SECONDS,
        bdf: true,
      }),
    }),
  ],
  [
    "FIF without a directory",
    0.5,
    () => ({
      "a.fif": buildFif({
        sfreq: SFREQ,
        channels: labels.map((name) => ({ name })),
        rows,
        bufferSamples: SFREQ,
      }),
    }),
  ],
  ["FIF as written", 0.6, () => written("a_raw.fif")],
  ["BrainVision", 0.1, () => written("a.vhdr")],
  [
    "EEGLAB",
    0.1,
    () => ({
      "a.set": buildMat({ EEG: { srate: SFREQ, nbchan: CHANNELS, pnts: TIMES, data: "a.fdt" } }),
      "a.fdt": frames(Float32Array),
    }),
  ],
  ["WFDB 212", 0.1, () => wfdb(212)],
  ["WFDB 310", 0.3, () => wfdb(310)],
  ["WFDB 8", 1, () => wfdb(8)],
  [
    "a planar file",
    0.1,
    () => {
      const size = 4 * 4 * CHANNELS * TIMES;
      const data = { dtype: "F32", shape: [4, size / 16], data_offsets: [4, size + 4] };
      const header = { sfreq: { dtype: "F32", shape: [1], data_offsets: [0, 4] }, data };
      return {
        "a.safetensors": buildSafetensors(
          header,
          Float32Array.of(SFREQ),
          Float32Array.from({ length: size / 4 }, (_, i) => i),
        ),
      };
    },
  ],
  ["gzip", 1, () => ({ "a.edf.gz": gzipSync(EDF, { level: 1 }) })],
  [
    "text",
    1,
    () => ({
      "a.csv": Buffer.from(
        `time,C3,C4\n${rows[0].map((x, t) => `${t / SFREQ},${x},${rows[1][t]}`).join("\n")}`,
      ),
    }),
  ],
];

describe("a reader as the input", () => {
  it.each(SETS)("of %s gives what the bytes give, for at most %s of them a window", async (_, most, make) => {
    const set = await make();
    const [[name, bytes], ...rest] = Object.entries(set);
    const local = await openRaw(new File([bytes], name), { files: Object.fromEntries(rest) });
    const { [name]: main, ...files } = readersOf(set);
    const all = [main, ...Object.values(files)];
    const share = () =>
      all.reduce((n, { fetched }) => n + fetched, 0) / all.reduce((n, { size }) => n + size, 0);
    const raw = await openRaw(main, { files });
    expect([raw.info, raw.annotations, raw.warnings]).toEqual([
      local.info,
      local.annotations,
      local.warnings,
    ]);
    const middle = { start: (raw.nTimes >> 1) + 1, stop: (raw.nTimes >> 1) + SFREQ };
    expect(await raw.read(middle)).toEqual(await local.read(middle));
    expect(share()).toBeLessThanOrEqual(most);
    const isSame = fc.asyncProperty(fc.nat(raw.nTimes), fc.nat(700), async (start, length) => {
      const window = { start, stop: Math.min(start + length, raw.nTimes), picks: [1, 0] };
      return same(await raw.read(window), await local.read(window));
    });
    await fc.assert(isSame, { seed: 1, numRuns: 30 });
    expect(same(await raw.read(), await local.read())).toBe(true);
    expect(share()).toBeLessThan(1.5);
  });

  it("takes two requests for a window of EDF+ without its annotations, and few with prefetch", async () => {
    const [plain, whole] = [readerOf("a.edf", EDF_PLUS), readerOf("a.edf", EDF_PLUS)];
    await (await openRaw(plain, { annotations: false })).read({ start: 20_000, stop: 22_500 });
    await (await openRaw(whole, { prefetch: true })).read();
    expect([plain.calls.length, whole.calls.length, whole.fetched]).toEqual([2, 1, EDF_PLUS.length]);
  });

  it("leaves unused companions alone, and applies BIDS sidecars", async () => {
    const files = readersOf({
      "sub-1_channels.tsv": Buffer.from(
        `name\ttype\tunits\tstatus\n${labels.map((name, c) => `${name}\tEEG\tuV\t${c === 2 ? "bad" : "good"}`).join("\n")}`,
      ),
      "other.edf": EDF,
    });
    const raw = await openRaw(readerOf("sub-1_eeg.edf", EDF), { files, bids: true });
    expect(raw.info.bads).toEqual([labels[2]]);
    expect(files["other.edf"].calls).toEqual([]);
  });

  it("goes into pipelines and the other calls, each of which fetches it once", async () => {
    const readers = Array.from({ length: 2 }, () => readerOf("a.edf", EDF_PLUS));
    const epochs = await preprocess(EDF_PLUS);
    expect(same(await preprocess(readers[0]), epochs)).toBe(true);
    expect(await assessQuality(readers[1])).toEqual(await assessQuality(EDF_PLUS));
    expect(readers.map(({ calls }) => calls)).toEqual(Array(2).fill([[0, EDF_PLUS.length]]));
    expect(same(await readBatch(readerOf("a.safetensors", await encodeEpochs(epochs))), epochs)).toBe(true);
  });

  it("fetches only what a pipeline's crop leaves", async () => {
    const [reader, steps] = [readerOf("a.edf", EDF), [{ step: "crop", tmin: 60, tmax: 70 }]];
    expect(same(await runPipeline(reader, steps), await runPipeline(EDF, steps))).toBe(true);
    expect(reader.fetched).toBeLessThan(EDF.length / 5);
  });

  it("is read ahead of chunks, in few requests, and not twice", async () => {
    const bytes = longEdf(20);
    const reader = readerOf("a.edf", bytes);
    const [raw, local] = [await openRaw(reader), await openRaw(bytes)];
    let start = 0;
    for await (const chunk of raw.chunks({ duration: 10 })) {
      const stop = start + chunk.shape[1];
      expect(same(chunk, await local.read({ start, stop }))).toBe(true);
      start = stop;
    }
    expect(reader.fetched).toBe(bytes.length);
    expect(reader.calls.length).toBeLessThan(30);
    raw.close();
  });

  it("shares requests among calls, and one call's abort leaves the others whole", async () => {
    const bytes = longEdf(20);
    const reader = readerOf("a.edf", bytes);
    const raw = await openRaw(reader, { picks: [0] });
    const { read } = reader;
    const signals = [];
    reader.read = (_, __, { signal }) => new Promise(() => signals.push(signal));
    const controller = new AbortController();
    const first = raw.read({ signal: controller.signal });
    await vi.waitUntil(() => signals.length === 5);
    reader.read = read;
    const others = [raw.read(), raw.read()];
    controller.abort();
    await expect(first).rejects.toMatchObject({ name: "AbortError" });
    expect(signals.every(({ aborted }) => aborted)).toBe(true);
    const expected = await (await openRaw(bytes, { picks: [0] })).read();
    for (const other of others) expect(same(await other, expected)).toBe(true);
    expect(reader.fetched).toBe(bytes.length);
    raw.close();
  });

  it("stops fetching ahead when it is closed", async () => {
    const reader = readerOf("a.edf", longEdf(6));
    const { read } = reader;
    const signals = [];
    reader.read = (offset, length, { signal }) =>
      offset === 0 ? read(offset, length) : new Promise(() => signals.push(signal));
    (await openRaw(reader, { prefetch: true })).close();
    expect(signals.map(({ aborted }) => aborted)).toEqual([true]);
  });

  it("fails with a coded error where the reader fails, or gives anything but the bytes asked for", async () => {
    const open = (changes, options) => openRaw({ ...readerOf("a.edf", EDF), ...changes }, options);
    const cause = new Error("no route");
    await expect(open({ read: () => Promise.reject(cause) })).rejects.toMatchObject({
      code: "EXG_IO",
      cause,
    });
    await expectCoded(open({ read: async () => EDF }), "EXG_IO", /gave 964,352 bytes; expected the 65,536/);
    await expectCoded(open({ read: async () => "text" }), "EXG_INVALID_ARGUMENT", /must give a Uint8Array/);
    await expectCoded(open({ size: "12" }), "EXG_INVALID_ARGUMENT", /size must be the number/);
    await expectCoded(open({ name: undefined }), "EXG_INVALID_ARGUMENT", /name must be/);
    await expectCoded(
      (await open({ size: 2 * EDF.length, read: async (at, n) => EDF.subarray(at, at + n) })).read(),
      "EXG_IO",
      /its reader gave/,
    );
    await expectCoded(
      open({}, { prefetch: true, limits: { maxBytes: 500_000 } }),
      "EXG_LIMIT",
      /bytes to fetch/,
    );
  });
});

it("a set of spans holds what a set of numbers holds", () => {
  const span = fc.tuple(fc.nat(60), fc.integer({ min: 1, max: 12 })).map(([at, n]) => [at, at + n]);
  const numbersIn = ([start, end]) => Array.from({ length: end - start }, (_, i) => start + i);
  const property = fc.property(fc.array(span), span, (added, asked) => {
    const [set, plain] = [new SpanSet(), new Set(added.flatMap(numbersIn))];
    for (const each of added) set.add(each);
    expect(set.size).toBe(plain.size);
    expect(set.missing(asked).flatMap(numbersIn)).toEqual(numbersIn(asked).filter((n) => !plain.has(n)));
    const [start, end] = set.around(asked[0]);
    expect([start - 1, ...numbersIn([start, end]), end].map((n) => plain.has(n))).toEqual([
      false,
      ...Array(end - start).fill(true),
      false,
    ]);
  });
  fc.assert(property, { seed: 1 });
});
