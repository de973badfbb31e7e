import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { preprocessToFile } from "../../lib";
import { openQueue, startWorker } from "../../lib/queue";
import { expectCoded } from "../support/files";
import { objectStore, SIGNATURE } from "../support/object-store";
import { brainVision, edf, exg, hasRedis, startRedis, tree, until } from "./support";

const FILES = {
  "a.edf": edf(0, 120),
  "b.vhdr": Buffer.from(brainVision("b.eeg")),
  "b.eeg": edf(1, 120).subarray(1024),
};

async function setUp() {
  const [store, { redis }, root] = [await objectStore({ ...FILES }), await startRedis(), tree(FILES)];
  const queue = await openQueue({ redis });
  onTestFinished(() => queue.close());
  const errors = [];
  const work = async (places = { readOrigins: [store.origin], writeOrigins: [store.origin] }) => {
    const worker = await startWorker({ redis, ...places, onError: (error) => errors.push(error) });
    onTestFinished(() => worker.close());
  };
  const job = {
    input: { url: store.presign("GET", "a.edf") },
    output: { url: store.presign("PUT", "out/a.safetensors") },
  };
  const local = async (name) => {
    await preprocessToFile(join(root, name), join(root, "local.safetensors"));
    return readFileSync(join(root, "local.safetensors"));
  };
  const isStored = async (name) => store.objects["out/a.safetensors"].equals(await local(name));
  return { store, redis, root, queue, errors, work, job, local, isStored };
}

describe.skipIf(!hasRedis && !process.env.CI)("a job by URL", () => {
  it("fetches its input once, and puts back what a local run writes, though the first PUT fails", async () => {
    const { store, queue, work, job, isStored } = await setUp();
    await work();
    store.fault = ({ method }, response) => {
      if (method !== "PUT") return false;
      store.fault = undefined;
      return response.writeHead(503).end();
    };
    expect(await queue.run({ ...job, check: true })).toMatchObject({ sfreq: 256, stamps: {} });
    expect(await isStored("a.edf")).toBe(true);
    expect(store.sent).toBe(FILES["a.edf"].length);
  });

  it("takes the other files of a set, and mixes with paths", async () => {
    const { store, root, queue, work, job, local, isStored } = await setUp();
    await work({ read: [root], write: [root], readOrigins: [store.origin], writeOrigins: [store.origin] });
    const input = { url: store.presign("GET", "b.vhdr"), files: { "b.eeg": store.presign("GET", "b.eeg") } };
    await queue.run({ input, output: join(root, "b.safetensors") });
    expect(readFileSync(join(root, "b.safetensors")).equals(await local("b.vhdr"))).toBe(true);
    await queue.run({ ...job, input: join(root, "a.edf") });
    expect(await isStored("a.edf")).toBe(true);
  });

  it("reaches no origin that the worker was not given, not even by a redirect", async () => {
    const { store, root, queue, work, job, errors } = await setUp();
    const other = await objectStore({ ...FILES });
    await work();
    const elsewhere = other.presign("GET", "a.edf");
    const refuses = (changes, message) =>
      expectCoded(queue.run({ ...job, ...changes }), "EXG_INVALID_ARGUMENT", message);
    await refuses({ input: { url: elsewhere } }, /origins that this worker may read/);
    await refuses({ input: { ...job.input, files: { "a.nev": elsewhere } } }, /may read/);
    await refuses({ output: { url: other.presign("PUT", "a.safetensors") } }, /may write/);
    await refuses({ input: join(root, "a.edf") }, /outside the folders/);
    expect(store.requests).toEqual([]);
    store.fault = (_, response) => response.writeHead(307, { location: elsewhere }).end();
    await refuses({}, /may read/);
    store.fault = ({ method }, response) =>
      method === "PUT" && response.writeHead(307, { location: other.presign("PUT", "a.safetensors") }).end();
    await expectCoded(queue.run(job), "EXG_IO", /redirects/);
    expect(other.requests).toEqual([]);
    expect(errors.map(({ stack }) => stack).join()).not.toContain(SIGNATURE);
  });

  it("may not write to an origin that is allowed only for reading", async () => {
    const { store, root, queue, work, job } = await setUp();
    await work({ readOrigins: [store.origin], write: [root] });
    await expectCoded(queue.run(job), "EXG_INVALID_ARGUMENT", /--write-origin/);
  });

  it("is checked before it is queued, as are a worker's origins, with no signature in the message", async () => {
    const { store, queue, work, job } = await setUp();
    const refuses = async (promise, message) => {
      await expectCoded(promise, "EXG_INVALID_ARGUMENT", message);
      expect(await promise.catch((error) => error.message)).not.toContain(SIGNATURE);
    };
    await refuses(queue.add({ ...job, input: job.input.url }), /Pass it as input: \{ url \}/);
    await refuses(queue.add({ ...job, input: { url: `ftp://a/b?${SIGNATURE}` } }), /input.url must be a URL/);
    await refuses(
      queue.add({ ...job, output: { url: store.presign("PUT", "a.bin") } }),
      /ends in .safetensors/,
    );
    await refuses(queue.add({ ...job, layout: "npy" }), /two files/);
    await refuses(
      queue.add({ ...job, input: { url: store.presign("GET", "out/a.safetensors") } }),
      /replace the input/,
    );
    await refuses(work({ readOrigins: [job.input.url], writeOrigins: [store.origin] }), /with a path/);
    await refuses(work({ readOrigins: [store.origin] }), /write must be/);
  });

  it("runs on exg worker, which with origins alone gets no folder", async () => {
    const { store, redis, root, queue, job, isStored } = await setUp();
    const run = exg(
      root,
      "worker",
      "--redis",
      redis,
      "--read-origin",
      store.origin,
      "--write-origin",
      store.origin,
    );
    await until(() => run.stdout.includes("Ready"));
    await queue.run(job);
    expect(await isStored("a.edf")).toBe(true);
    await expectCoded(queue.run({ ...job, input: join(root, "a.edf") }), "EXG_INVALID_ARGUMENT", /outside/);
  });
});
