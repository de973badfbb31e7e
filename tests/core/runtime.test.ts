import { execFile } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { MessageChannel, Worker } from "node:worker_threads";
import { afterEach, describe, expect, it, vi } from "vitest";
import { configure, filter, preprocess, resample, runtime } from "../../lib";
import * as native from "../../lib/native/addon";
import { runJob } from "../../lib/native/jobs";
import { plainRows } from "../../lib/native/rows";
import { expectRejection, expectSameBits } from "../support/compare";
import { makeRecording } from "../support/signals";

const DIST = JSON.stringify(resolve("dist/index.js"));
const long = () => {
  const { data } = makeRecording({ channels: 1, samples: 300_007, sfreq: 250 }, "float32");
  const all = new Float32Array(32 * data.length);
  for (let row = 0; row < 32; row++)
    all.set(
      data.map((value) => value * (row + 1)),
      row * data.length,
    );
  return { data: all, shape: [32, data.length], sfreq: 250 };
};
const BUSY = `
  const exg = require(${DIST});
  const data = new Float32Array(16 * 500000).map((_, i) => Math.sin(i));
  for (let i = 0; i < 8; i++) exg.preprocess({ data, shape: [16, 500000], sfreq: 250 });
`;
const node = (script) => promisify(execFile)(process.execPath, ["--expose-gc", "-e", script]);

describe("runtime and configure", () => {
  const { threads } = runtime();
  afterEach(() => configure({ threads, limits: { maxBytes: 2 ** 33 } }));

  it("uses the baseline when EXG_ISA asks for it", async () => {
    const { stdout } = await node(
      `process.env.EXG_ISA = "baseline"; console.log(require(${DIST}).runtime().isa)`,
    );
    expect(stdout.trim()).toBe(process.arch === "arm64" ? "neon" : "baseline");
  });

  it("gives the same bits on a pool of any size", async () => {
    const rec = long();
    const expected = await preprocess(rec);
    for (const size of [1, 7, 2]) {
      configure({ threads: size });
      expect(runtime().threads).toBe(size);
      expectSameBits((await preprocess(rec)).data, expected.data);
    }
  });

  it("refuses a result above the limit", async () => {
    configure({ limits: { maxBytes: 1000 } });
    await expectRejection(preprocess(long()), "EXG_LIMIT", /maxBytes/);
  });

  it("refuses an unknown setting", () => {
    expect(() => configure({ thread: 2 })).toThrow(/Did you mean "threads"/);
  });
});

describe("a call in flight", () => {
  it("rejects with an AbortError that carries the reason", async () => {
    const controller = new AbortController();
    const call = preprocess(long(), { signal: controller.signal });
    setImmediate(() => controller.abort("enough"));
    await expect(call).rejects.toMatchObject({ name: "AbortError", cause: "enough" });
  });

  it("reports progress that never falls and ends at 1", async () => {
    const seen = [];
    await preprocess(long(), { threads: 1, onProgress: (fraction) => seen.push(fraction) });
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(seen.at(-1)).toBe(1);
  });

  it("rejects with what onProgress throws", async () => {
    const onProgress = () => {
      throw new RangeError("mine");
    };
    await expect(preprocess(long(), { onProgress })).rejects.toThrow("mine");
  });

  it("gives each of 64 concurrent calls its own result", async () => {
    const recordings = Array.from({ length: 64 }, (_, i) =>
      makeRecording({ channels: 3, samples: 3000 + 97 * i, sfreq: 250 }),
    );
    const together = await Promise.all(recordings.map((rec) => preprocess(rec)));
    for (const [i, rec] of recordings.entries())
      expectSameBits(together[i].data, (await preprocess(rec)).data);
  });

  // Node 21 to 23 reject instead, as transfer.test.ts checks.
  it.skipIf(/^2[123]\./.test(process.versions.node))(
    "finishes rightly when its input is transferred away and freed",
    async () => {
      const expected = await filter(long(), { lFreq: 1 });
      const rec = long();
      const { port1, port2 } = new MessageChannel();
      port2.close();
      await once(port1, "close");
      // The job may go to the pool some turns of the event loop after its call began.
      const real = native.addon();
      const jobs = new EventEmitter();
      const started = once(jobs, "start");
      const start = (...args) => {
        jobs.emit("start");
        return real.start(...args);
      };
      const spy = vi
        .spyOn(native, "addon")
        .mockReturnValue(
          Object.create(real, { start: { value: start }, run: { value: real.run.bind(real) } }),
        );
      const call = filter(rec, { lFreq: 1 });
      await started;
      spy.mockRestore();
      port1.postMessage(null, [rec.data.buffer]);
      expect(rec.data.length).toBe(0);
      expectSameBits((await call).data, expected.data);
    },
  );

  it("reads from shared memory", async () => {
    const rec = makeRecording({ channels: 2, samples: 5000, sfreq: 250 });
    const data = new Float64Array(new SharedArrayBuffer(rec.data.byteLength));
    data.set(rec.data);
    expectSameBits((await resample({ ...rec, data }, 256)).data, (await resample(rec, 256)).data);
  });

  it("refuses a buffer that could shrink", async () => {
    const data = new Float64Array(new ArrayBuffer(8e6, { maxByteLength: 9e6 }));
    await expectRejection(
      filter({ data, shape: [1, 1e6], sfreq: 250 }, { lFreq: 1 }),
      "EXG_INVALID_ARGUMENT",
      /resizable/,
    );
  });

  it("lets the process exit", async () => {
    await expect(node(`${BUSY}; setTimeout(() => process.exit(0), 15)`)).resolves.toMatchObject({
      stderr: "",
    });
  });

  it("lets its worker thread be ended", async () => {
    const script = `
      const { Worker } = require("node:worker_threads");
      (async () => {
        for (const wait of [0, 5, 30]) {
          const worker = new Worker(${JSON.stringify(`${BUSY}; require("node:worker_threads").parentPort.postMessage(0)`)}, { eval: true });
          await new Promise((done) => worker.once("message", () => setTimeout(done, wait)));
          await worker.terminate();
        }
        console.log("alive");
      })();`;
    await expect(node(script)).resolves.toEqual({ stdout: "alive\n", stderr: "" });
  });
});

describe("the addon", () => {
  it("works in several worker threads at once, and their results can be transferred", async () => {
    const rec = makeRecording({ channels: 4, samples: 20_000, sfreq: 250 });
    const script = `
      const { parentPort, workerData } = require("node:worker_threads");
      require(${DIST}).preprocess(workerData).then((epochs) => parentPort.postMessage(epochs, [epochs.data.buffer]));`;
    const workers = Array.from({ length: 4 }, () => new Worker(script, { eval: true, workerData: rec }));
    const results = await Promise.all(workers.map((worker) => once(worker, "message")));
    for (const [epochs] of results) expectSameBits(epochs.data, (await preprocess(rec)).data);
  });

  const args = (stage, length = 10) => ({
    input: { data: new Float64Array(10), times: 10, rows: plainRows([0]) },
    filters: [],
    segments: [{ start: 0, length, outStart: 0, stages: stage ? [stage] : [] }],
    out: new Float64Array(10),
    outRows: Int32Array.of(0),
    outTimes: 10,
  });

  it("checks lengths itself", () =>
    expectRejection(
      runJob("transformRows", args(undefined, 11), {}),
      "EXG_INVALID_ARGUMENT",
      /does not fit/,
    ));

  it("turns a failed allocation into a rejection", () => {
    const stage = { kind: "fft", pad: "edge", padBefore: 0, resampledLength: 11, skip: 0, outputLength: 10 };
    const call = runJob("transformRows", args({ ...stage, paddedLength: 2 ** 40 - 1 }), {});
    return expectRejection(call, "EXG_LIMIT", /allocate/);
  });
});
