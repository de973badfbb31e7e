import { createWriteStream, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable, Writable } from "node:stream";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, it } from "vitest";
import { anonymize, openRaw, writeRaw } from "../../../lib/index";
import { buildEdf, tal } from "../../support/edf-writer";
import { buildFif } from "../../support/fif-writer";
import { countingRows, expectCoded, tempFile, tempFolder } from "../../support/files";
import { buildGdf } from "../../support/gdf-writer";
import { buildXdf, pausedXdf, xdfStream } from "../../support/xdf-writer";

const [samples] = countingRows(1, 200);
const edf = buildEdf({
  records: 1,
  signals: [{ label: "C3", samples }],
  annotations: [[tal(0) + tal(0.5, ["go"])]],
});

function collector(chunks: Uint8Array[] = []) {
  const stream = new Writable({ write: (chunk, _, done) => void (chunks.push(chunk) && setImmediate(done)) });
  return Object.assign(stream, { bytes: () => Buffer.concat(chunks) });
}

it("gives a path and both kinds of stream the same bytes, from any input", async () => {
  const { files } = await anonymize(edf, join(tempFolder(), "out.edf"));
  const expected = readFileSync(files[0]);
  expect(expected.subarray(768)).toEqual(edf.subarray(768));
  const node = collector();
  expect((await anonymize(Readable.from([gzipSync(edf)]), node)).files).toEqual([]);
  expect([node.writableFinished, node.bytes()]).toEqual([true, expected]);
  const chunks: Uint8Array[] = [];
  await anonymize(new Blob([edf]), new WritableStream({ write: (chunk) => void chunks.push(chunk) }));
  expect(Buffer.concat(chunks)).toEqual(expected);
  const fetched = collector();
  await anonymize(
    {
      name: "in.edf",
      size: edf.length,
      read: async (offset, length) => edf.subarray(offset, offset + length),
    },
    fetched,
  );
  expect(fetched.bytes()).toEqual(expected);
});

it("goes through a chunk of many batches, one write at a time", async () => {
  const stream = xdfStream(1, { nChan: 1024 });
  const one = stream.samples([Array.from({ length: 1024 }, (_, c) => c)], () => 5).subarray(13);
  const head = Buffer.from([4, 0, 0, 0, 0, 3, 0, 1, 0, 0, 0, 4, 0xb8, 0x0b, 0, 0]);
  head.writeUInt32LE(11 + 3000 * one.length, 1);
  const input = buildXdf(stream.header, head, ...Array(3000).fill(one));
  const output = collector();
  const waiting: number[] = [];
  await anonymize(input, output, { onProgress: () => waiting.push(output.writableLength) });
  expect(Math.max(...waiting)).toBeLessThanOrEqual(2 ** 22);
  const raw = await openRaw(output.bytes());
  expect(raw.nTimes).toBe(3000);
  const last = { start: 2999 };
  expect((await raw.read(last)).data).toEqual((await (await openRaw(input)).read(last)).data);
});

it("leaves nothing behind a failure, and destroys a stream", async () => {
  const folder = tempFolder();
  const xdf = pausedXdf(
    "float32",
    ["C3"],
    samples.map((value) => [value]),
  );
  const annotations = () => {
    throw new Error("mine");
  };
  await expect(anonymize(xdf, join(folder, "out.xdf"), { annotations })).rejects.toThrow("mine");
  expect(readdirSync(folder)).toEqual([]);
  for (const input of [xdf, Buffer.from("junk")]) {
    const node = collector();
    await expect(anonymize(input, node, { annotations })).rejects.toThrow();
    expect([node.destroyed, node.writableFinished]).toEqual([true, false]);
  }
  const reason = await new Promise((abort) => {
    anonymize(xdf, new WritableStream({ abort }), { annotations }).catch(() => {});
  });
  expect(reason).toMatchObject({ message: "mine" });
});

it("reports a stream that fails, and gives up on one that stalls", async () => {
  await expectCoded(
    anonymize(edf, createWriteStream(join(tempFolder(), "no", "out.edf"))),
    "EXG_IO",
    /no such file/,
  );
  const controller = new AbortController();
  const stalled = new Writable({ write: () => controller.abort() });
  await expect(anonymize(edf, stalled, { signal: controller.signal })).rejects.toMatchObject({
    name: "AbortError",
  });
  expect(stalled.destroyed).toBe(true);
});

it("refuses other formats, a misleading name, its own input, and a set of files for one stream", async () => {
  const folder = tempFolder();
  const table = Buffer.from("time,C3\n0,1\n0.01,2\n0.02,3\n");
  await expectCoded(anonymize(table, join(folder, "out.csv")), "EXG_UNSUPPORTED", /writeRaw/);
  await expectCoded(anonymize(edf, join(folder, "out.fif")), "EXG_INVALID_ARGUMENT", /can't be called/);
  const path = tempFile("in.edf", edf, folder);
  await expectCoded(anonymize(path, path), "EXG_INVALID_ARGUMENT", /replace the input/);
  const { files } = await writeRaw(await openRaw(edf), join(folder, "set.vhdr"));
  await expectCoded(anonymize(files[0], collector()), "EXG_INVALID_ARGUMENT", /several files/);
  await expectCoded(
    anonymize(edf, collector(), { annotations: () => 1 as never }),
    "EXG_INVALID_ARGUMENT",
    /must return/,
  );
});

it("gives a damaged file a coded error or an output", async () => {
  const inputs = [
    edf,
    buildFif({ sfreq: 100, channels: [{ name: "C3" }], rows: [samples] }),
    buildGdf({
      version: "2.20",
      records: 1,
      duration: [1, 1],
      signals: [{ label: "C3", samples }],
      hasThirdHeader: true,
      events: { mode: 3, rate: 200, rows: [[1, 1]] },
    }),
    pausedXdf(
      "int16",
      ["C3"],
      samples.map((value) => [value]),
    ),
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 8 });
  const property = fc.asyncProperty(fc.constantFrom(...inputs), edits, async (input, changes) => {
    const bytes = Buffer.from(input);
    for (const [at, value] of changes) bytes[at % bytes.length] = value;
    const outcome = await anonymize(bytes, collector()).catch((error) => error);
    if (outcome instanceof Error) expect(outcome).toMatchObject({ code: expect.stringMatching(/^EXG_/) });
  });
  await fc.assert(property, { seed: 1, numRuns: 120 });
});
