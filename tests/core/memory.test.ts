import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { configure, openRaw, preprocess } from "../../lib";
import { BufferPool } from "../../lib/native/buffer-pool";
import { expectSameBits } from "../support/compare";
import { buildEdf } from "../support/edf-writer";
import { countingRows, tempFile } from "../support/files";

const edf = (channels, records, { shift = 0, ...spec } = {}) =>
  buildEdf({
    signals: countingRows(channels + shift, 256 * records)
      .slice(shift)
      .map((samples, c) => ({ label: `E${c}`, samples })),
    records,
    ...spec,
  });

/** Runs the body of an async function in a process of its own, and gives what it returns. */
async function inProcess(body, ...paths) {
  const script = `
    const exg = require(${JSON.stringify(resolve("dist/index.js"))});
    const paths = process.argv.slice(1);
    const read = async (path, options) => (await (await exg.openRaw(path)).read(options)).data;
    const digest = (data) => require("node:crypto").createHash("sha1").update(data).digest("hex");
    (async () => { ${body} })().then((result) => console.log(JSON.stringify(result)));`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--expose-gc", "-e", script, ...paths]);
  return JSON.parse(stdout);
}

describe("the memory of a large result", () => {
  const large = () => tempFile("large.edf", edf(8, 2200));

  it("can be transferred, and outlives the worker that made it", async () => {
    const inWorker = `
      const { parentPort, workerData: [dist, path] } = require("node:worker_threads");
      require(dist).openRaw(path).then((raw) => raw.read()).then(({ data }) => {
        parentPort.postMessage(data, [data.buffer]);
        process.exitCode = data.length;
      });`;
    const body = `
      const { once } = require("node:events");
      const workerData = [${JSON.stringify(resolve("dist/index.js"))}, paths[0]];
      const worker = new (require("node:worker_threads").Worker)(${JSON.stringify(inWorker)}, { eval: true, workerData });
      const [[data], [lengthLeft]] = await Promise.all([once(worker, "message"), once(worker, "exit")]);
      gc();
      const own = await read(paths[0]);
      return [lengthLeft, data.byteLength === data.buffer.byteLength, digest(data) === digest(own)];`;
    expect(await inProcess(body, large())).toEqual([0, true, true]);
  });
});

it("spareBytes is a size or auto", () => {
  expect(() => configure({ spareBytes: -1 })).toThrow(/spareBytes must be/);
  expect(() => configure({ spareBytes: "auto" })).not.toThrow();
});

describe("borrowed memory", () => {
  it("is never lent twice at once", () => {
    const step = fc.record({ loan: fc.nat(3), bytes: fc.option(fc.nat(2 ** 20)) });
    const property = fc.property(fc.array(step, { maxLength: 40 }), (steps) => {
      const loans = [0, 1, 2, 3].map(() => ({ loan: new BufferPool(), taken: [] }));
      for (const { loan, bytes } of steps) {
        const holder = loans[loan];
        if (bytes === null) {
          holder.loan.end();
          holder.taken = [];
          continue;
        }
        const buffer = holder.loan.take(bytes);
        expect(buffer.byteLength).toBeGreaterThanOrEqual(bytes);
        expect(loans.some(({ taken }) => taken.includes(buffer))).toBe(false);
        holder.taken.push(buffer);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it("lends a large buffer again once its call has ended, and not before", () => {
    const take = (pool) => pool.takeLarge(3 * 2 ** 20, () => new ArrayBuffer(3 * 2 ** 20));
    const [first, second, third] = [0, 1, 2].map(() => new BufferPool());
    const buffer = take(first);
    expect(take(second) === buffer).toBe(false);
    first.end();
    expect([take(third) === buffer, take(third) === buffer]).toEqual([true, false]);
  });

  it("keeps small files apart when they run together, fail or are aborted", async () => {
    const paths = Array.from({ length: 24 }, (_, i) => tempFile("a.edf", edf(3, 6 + (i % 5), { shift: i })));
    const expected = [];
    for (const path of paths) expected.push((await preprocess(await openRaw(readFileSync(path)))).data);
    const cut = tempFile("cut.edf", readFileSync(paths[0]).subarray(0, 300));
    const results = await Promise.all(
      paths.map(async (path, i) => {
        const controller = new AbortController();
        const other =
          i % 2
            ? preprocess(cut)
            : preprocess(path, { signal: controller.signal, onProgress: () => controller.abort() });
        await expect(other).rejects.toThrow(i % 2 ? /cut\.edf/ : /aborted/);
        return preprocess(path);
      }),
    );
    for (const [i, { data }] of results.entries()) expectSameBits(data, expected[i]);
  });
});
