import { once } from "node:events";
import { createWriteStream, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { PassThrough, Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import {
  exportLunaEpochs,
  preprocessToFile,
  writeBatch,
  writeRaw,
  writeSafetensors,
  writeTable,
} from "../../lib";
import { tempFolder } from "../support/files";

const data = Float64Array.from({ length: 4 * 150_000 }, (_, i) => (i === 700 ? 1e-3 : 1e-5 * Math.sin(i)));
const recording = { data, shape: [4, 150_000], sfreq: 500 };
const epochs = { data, shape: [300, 4, 500], sfreq: 500 };
const cut = [
  { step: "epoch", duration: 1 },
  { step: "rejectEpochs", reject: { eeg: 5e-4 } },
];
const power = [...cut, { step: "bandPower" }];
// A float would round this code, which shows only once FIF's header is out.
const triggers = { data: Float64Array.of(0, 2 ** 24 + 1), shape: [1, 2], sfreq: 1, chTypes: ["stim"] };

const WRITERS = {
  edf: (to, call) => writeRaw(recording, to, { format: "edf", ...call }),
  bdf: (to, call) => writeRaw(recording, to, { format: "bdf", ...call }),
  fif: (to, call) => writeRaw(recording, to, { format: "fif", ...call }),
  "fif of doubles": (to, call) => writeRaw(triggers, to, { format: "fif", ...call }),
  writeBatch: (to, call) => writeBatch(epochs, to, call),
  exportLunaEpochs: (to, call) => exportLunaEpochs(epochs, to, call),
  writeSafetensors: (to, call) => writeSafetensors(to, { x: epochs }, call),
  "dropped epochs": (to, call) => preprocessToFile(recording, to, { steps: cut, layout: "stacked", ...call }),
  "the raw layout": (to, call) => preprocessToFile(recording, to, { steps: [{ step: "zscore" }], ...call }),
  features: (to, call) => preprocessToFile(recording, to, { steps: power, ...call }),
  parquet: (to, call) => preprocessToFile(recording, to, { steps: power, format: "parquet", ...call }),
  arrow: (to, call) => writeTable([{ a: 1 }, { a: 2 }], to, { format: "arrow", batchRows: 1, ...call }),
  csv: (to, call) => writeTable([{ a: 1 }], to, { format: "csv", ...call }),
};

describe.each(Object.entries(WRITERS))("%s", (_, write) => {
  it("gives both kinds of stream the file's bytes, a chunk at a time, and ends them", async () => {
    const path = join(tempFolder(), "x");
    await write(path);
    const [fromNode, fromWeb] = [[], []];
    let [waiting, isClosed] = [0, false];
    const node = new Writable({
      write(chunk, _, done) {
        fromNode.push(chunk);
        setImmediate(() => {
          waiting = Math.max(waiting, node.writableLength);
          done();
        });
      },
    });
    await write(node);
    await write(
      new WritableStream({ write: (chunk) => void fromWeb.push(chunk), close: () => (isClosed = true) }),
    );
    for (const chunks of [fromNode, fromWeb])
      expect(Buffer.concat(chunks).equals(readFileSync(path))).toBe(true);
    expect([node.writableFinished, isClosed, waiting <= 2 ** 20]).toEqual([true, true, true]);
  });

  it("destroys a stream that stalls, once it is aborted", async () => {
    const aborter = new AbortController();
    const stream = new Writable({ write: () => setImmediate(() => aborter.abort()) });
    await expect(write(stream, { signal: aborter.signal })).rejects.toMatchObject({ name: "AbortError" });
    expect([stream.destroyed, stream.writableEnded]).toEqual([true, false]);
  });
});

it("takes no more rows than a slow stream has room for", async () => {
  let made = 0;
  function* rows() {
    for (; made < 1e6; made++) yield { made };
  }
  const stream = new PassThrough();
  const writing = writeTable(rows(), stream, { format: "csv", batchRows: 1000 });
  await once(stream, "readable");
  await sleep(100);
  expect(made).toBeLessThan(50_000);
  stream.destroy();
  await expect(writing).rejects.toMatchObject({ code: "EXG_IO" });
});

it.each([
  [/Give the format/, (to) => writeRaw(recording, to)],
  [/Give the format/, (to) => writeTable([], to)],
  [/BrainVision has three/, (to) => writeRaw(recording, to, { format: "brainvision" })],
  [/"npy" has two/, (to) => preprocessToFile(recording, to, { layout: "npy" })],
  [/missing.edf/, (to) => preprocessToFile("missing.edf", to)],
])("destroys the stream with the error %s", async (message, write) => {
  const node = new PassThrough();
  await expect(write(node)).rejects.toThrow(message);
  expect(node.errored.message).toMatch(message);
  const web = new TransformStream();
  await expect(write(web.writable)).rejects.toThrow(message);
  await expect(web.readable.getReader().read()).rejects.toThrow(message);
});

it("reports a stream that fails, has ended or is taken", async () => {
  const full = new Error("full");
  for (const make of [
    () => createWriteStream(join(tempFolder(), "no", "x")),
    () => new Writable({ write: (_, __, done) => done(full) }),
    () => new Writable({ write: (_, __, done) => done(), final: (done) => done(full) }),
    () => new PassThrough().end(),
    () => new PassThrough().destroy(),
    () => new WritableStream({ write: () => Promise.reject(full) }),
    () => new WritableStream({ close: () => Promise.reject(full) }),
  ]) {
    for (const write of [WRITERS.edf, WRITERS.fif])
      await expect(write(make())).rejects.toMatchObject({ code: "EXG_IO" });
  }
  const taken = new WritableStream();
  taken.getWriter();
  await expect(WRITERS.csv(taken)).rejects.toThrow(/has a writer already/);
});

it("lets an HTTP client tell a whole table from half of one", async () => {
  const server = createServer(({ url }, response) => {
    const rows = [{ a: 1 }, { a: url === "/whole" ? 2 : "two" }];
    writeTable(rows.values(), response, { format: "csv", batchRows: 1 }).catch(() => {});
  }).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  const get = async (path) => (await fetch(`http://127.0.0.1:${server.address().port}${path}`)).text();
  expect(await get("/whole")).toBe("a\n1\n2\n");
  await expect(get("/half")).rejects.toThrow();
});
