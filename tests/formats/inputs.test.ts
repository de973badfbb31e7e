import { once } from "node:events";
import { createReadStream, openAsBlob, readdirSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { afterEach, describe, expect, it, vi } from "vitest";
import { encodeEpochs, openRaw, preprocess, readBatch, readEvents, runPipeline } from "../../lib";
import { brainVision, edf, tree, until } from "../batch/support";
import { buildEdf, tal } from "../support/edf-writer";

const small = Buffer.from(edf(1));
const KINDS = {
  ArrayBuffer: (bytes) => new Uint8Array(bytes).buffer,
  Blob: (bytes) => new Blob([bytes]),
  "web stream": (bytes) => new Blob([bytes]).stream(),
  "Node stream": (bytes) => Readable.from([bytes.subarray(0, 7), bytes.subarray(7)]),
};
const code = (name) => ({ code: `EXG_${name}` });

describe.each(Object.entries(KINDS))("as input, %s", (_, wrap) => {
  it("is read as its bytes are, by each kind of call", async () => {
    const epochs = await preprocess(small);
    expect(await preprocess(wrap(small))).toEqual(epochs);
    expect((await readBatch(wrap(await encodeEpochs(epochs)))).data).toEqual(epochs.data);
    expect((await readEvents(wrap(Buffer.from("10 0 3\n")))).events).toEqual([{ sample: 10, id: 3 }]);
  });

  it("can be a companion", async () => {
    const files = { "C:\\data\\a.eeg": wrap(new Uint8Array(Int16Array.of(1, 2, 3, 4).buffer)) };
    const { data } = await (await openRaw(wrap(Buffer.from(brainVision("a.eeg"))), { files })).read();
    expect(Array.from(data, (volts) => Math.round(volts * 1e6))).toEqual([1, 3, 2, 4]);
  });
});

it("finds a header by a File's name", async () => {
  const files = { "a.vhdr": Buffer.from(brainVision("a.eeg")) };
  expect((await openRaw(new File([new Uint8Array(8)], "a.eeg"), { files })).nTimes).toBe(2);
});

it("cancels an endless stream at the limit", async () => {
  const cancel = vi.fn();
  const endless = new ReadableStream({ pull: (queue) => queue.enqueue(new Uint8Array(1000)), cancel });
  await expect(openRaw(endless, { limits: { maxBytes: 1e4 } })).rejects.toMatchObject(code("LIMIT"));
  expect(cancel).toHaveBeenCalledOnce();
});

it("aborts while streams are stalled, and destroys them", async () => {
  const [main, other] = [new PassThrough(), new PassThrough()];
  const call = openRaw(main, { files: { other }, signal: AbortSignal.timeout(10) });
  await expect(call).rejects.toMatchObject({ name: "AbortError" });
  expect([main.destroyed, other.destroyed]).toEqual([true, true]);
});

it("names a stream that fails, gives text or was read", async () => {
  await expect(preprocess(createReadStream(join(tree({}), "none")))).rejects.toMatchObject(code("IO"));
  await expect(openRaw(Readable.from(["text"]))).rejects.toThrow(/must give bytes/);
  const used = Readable.from([small]).resume();
  await once(used, "end");
  await expect(openRaw(used)).rejects.toThrow(/read already/);
});

describe.runIf(process.platform === "linux").each(["linux", "darwin"])("a long stream on %s", (platform) => {
  const long = Buffer.from(edf(1, 3000, 1000));
  afterEach(() => {
    vi.unstubAllEnvs();
    Object.defineProperty(process, "platform", { value: "linux" });
  });

  it("is in a temporary file only while it is in use", async () => {
    const folder = tree({});
    const path = join(tree({ long }), "long");
    const end = { start: 2_999_000 };
    const expected = (await (await openRaw(long)).read(end)).data;
    vi.stubEnv("TMPDIR", folder);
    Object.defineProperty(process, "platform", { value: platform });
    const isOurs = (fd) => {
      try {
        return readlinkSync(`/proc/self/fd/${fd}`).startsWith(folder);
      } catch {
        return false;
      }
    };
    const held = () => readdirSync("/proc/self/fd").filter(isOurs).length + readdirSync(folder).length;

    const raw = await openRaw(await openAsBlob(path));
    expect(held()).toBe(platform === "linux" ? 1 : 2);
    const underWay = raw.read(end);
    raw[Symbol.dispose]();
    expect((await underWay).data).toEqual(expected);
    await expect(raw.read()).rejects.toThrow(/closed/);
    expect(held()).toBe(0);

    await runPipeline(createReadStream(path), [{ step: "pickChannels", picks: [0] }]);
    await expect(preprocess(Readable.from([long]), { picks: ["none"] })).rejects.toThrow(/none/);
    await expect(readBatch(Readable.from([long]))).rejects.toMatchObject(code("FORMAT"));
    const limits = { maxBytes: long.length };
    await expect(openRaw(Readable.from([long, small]), { limits })).rejects.toMatchObject(code("LIMIT"));
    expect(held()).toBe(0);

    await openRaw(Readable.from([long])).then(() => {});
    setFlagsFromString("--expose-gc");
    const collect = runInNewContext("gc");
    await until(() => collect() ?? held() === 0);
  }, 60_000);
});

describe("out", () => {
  const calls = {
    read: async (input, out) => (await openRaw(input)).read({ dtype: "float32", out }),
    preprocess: (input, out) => preprocess(input, { out, badChannels: ["C3"] }),
    runPipeline: (input, out) => runPipeline(input, [{ step: "zscore" }], { dtype: "float32", out }),
  };
  it.each(Object.entries(calls))("of %s is filled from its start, and checked", async (_, call) => {
    const expected = await call(small);
    const out = new Float32Array(expected.data.length + 2).fill(7);
    const result = await call(small, out.subarray(1));
    expect(result).toEqual(expected);
    expect(result.data.buffer).toBe(out.buffer);
    expect([out[0], out.at(-1)]).toEqual([7, 7]);
    await expect(call(small, out.subarray(3))).rejects.toThrow(/out must hold at least/);
    await expect(call(small, new Float64Array(1e5))).rejects.toThrow(/out must be a Float32Array/);
    const shared = new Uint8Array(1e5);
    shared.set(small);
    const overlapping = call(shared.subarray(0, small.length), new Float32Array(shared.buffer));
    await expect(overlapping).rejects.toThrow(/shares memory/);
  });

  it("keeps nothing stale in a gap", async () => {
    const signals = [{ label: "Cz", samples: Int16Array.of(1, 2, 3, 4) }];
    const raw = await openRaw(
      buildEdf({ signals, records: 2, reserved: "EDF+D", annotations: [[tal(0), tal(2)]] }),
    );
    const { data } = await raw.read({ out: new Float64Array(6).fill(7) });
    expect(Array.from(data, (volts) => Math.round(volts * 1e6))).toEqual([1, 2, 0, 0, 3, 4]);
  });
});
