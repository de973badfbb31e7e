import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { Queue } from "bullmq";
import { describe, expect, it, onTestFinished } from "vitest";
import { preprocessToFile, readBatch, readSafetensors, runPipeline } from "../../lib";
import { parseJob, runJob } from "../../lib/batch/job";
import { openQueue, startWorker } from "../../lib/queue";
import { edf, exg, hasRedis, manifest, startRedis, tree, until } from "./support";

const STEPS = [
  { step: "filter", lFreq: 1, hFreq: 40 },
  { step: "setReference", reference: "average" },
  { step: "resample", sfreq: 100 },
  { step: "zscore" },
  { step: "epoch", duration: 2, overlap: 1 },
];
const folder = (steps = STEPS) => tree({ "in/a.edf": edf(1, 20), "steps.json": JSON.stringify(steps) });
const batch = (root, out, ...flags) =>
  exg(root, "batch", "in", "-o", out, "--config", "steps.json", ...flags).done;
const outputOf = (root, out) => manifest(join(root, out)).at(-1).output;
const npySamples = (path) => new Float32Array(new Uint8Array(readFileSync(path).subarray(128)).buffer);

describe("exg batch --config", () => {
  it("redoes the files for other steps or a lost sidecar, but not for other spacing", async () => {
    const root = folder();
    const again = async () => (await batch(root, "out", "--layout", "npy")).stdout.slice(0, 9);
    expect(await again()).toBe("1 written");
    writeFileSync(join(root, "steps.json"), JSON.stringify(STEPS, null, 2));
    expect(await again()).toBe("0 written");
    rmSync(`${outputOf(root, "out")}.json`);
    expect(await again()).toBe("1 written");
    writeFileSync(join(root, "steps.json"), JSON.stringify(STEPS.with(4, { step: "epoch", duration: 5 })));
    expect(await again()).toBe("1 written");
    expect(JSON.parse(readFileSync(`${outputOf(root, "out")}.json`, "utf8")).onsets).toEqual([0, 5, 10, 15]);
    expect(readdirSync(join(root, "out"))).toHaveLength(3);
  });

  it.each([
    ["a recording", STEPS.slice(0, 3), [3, 2000]],
    ["features", [...STEPS, { step: "bandPower", bands: { alpha: [8, 13] } }], [19, 3, 1]],
  ])("writes %s", async (_, steps, shape) => {
    const root = folder(steps);
    expect(await batch(root, "out")).toMatchObject({ status: 0 });
    expect(manifest(join(root, "out"))).toMatchObject([{ status: "ok", shape }]);
    const { tensors } = await readSafetensors(outputOf(root, "out"));
    expect(tensors.data.shape).toEqual(shape);
  });

  it.each([
    ["a mistyped step", [{ step: "filtr" }], [], /Did you mean "filter"/],
    ["a layout for a recording", STEPS.slice(0, 3), ["--layout", "luna"], /layout/],
  ])("refuses %s before it starts", async (_, steps, flags, message) => {
    const root = folder(steps);
    expect((await batch(root, "out", ...flags)).stderr).toMatch(message);
    expect(existsSync(join(root, "out"))).toBe(false);
  });
});

describe("a job", () => {
  const paths = { input: "/in/a.edf", output: "/out/a.safetensors" };

  it("has one form, wherever its pipeline stands", () => {
    const job = parseJob({ ...paths, steps: STEPS, layout: "stacked" });
    expect(parseJob({ ...paths, options: { steps: STEPS, layout: "stacked" } })).toEqual(job);
    expect(parseJob(JSON.parse(JSON.stringify(job)))).toEqual(job);
    expect(parseJob({ ...paths, steps: "luna", layout: "luna" })).toEqual(
      parseJob({ ...paths, options: { preset: "luna" } }),
    );
  });

  it.each([
    [{ steps: STEPS, options: { steps: STEPS } }, /both in the job and in its options/],
    [{ steps: STEPS, options: { preset: "luna" } }, /either preset or steps/],
    [{ steps: STEPS, options: { epochDur: 2 } }, /unknown option "epochDur"/],
    [{ steps: null }, /array of one or more/],
    [{ steps: "steps.json" }, /steps must be one of/],
    [{ steps: STEPS, options: { limits: { maxBytes: 2 ** 50 } } }, /limits is not an option of a job/],
    [{ steps: [{ step: "preprocess", limits: { maxBytes: 2 ** 50 } }] }, /limits is set for the whole/],
    [{ steps: [{ step: "preprocess", files: { a: "b" } }] }, /files is set for the whole/],
    [{ steps: [{ step: "zscore", out: [] }] }, /out is set for the whole/],
    [{ steps: [{ step: "bipolar", montage: "/in/pairs.json" }] }, /montage must be/],
    [{ steps: [{ step: "renameChannels", mapping: (name) => name }] }, /travel as JSON/],
    [{ layout: "npy" }, /ends in \.npy/],
    [{ output: "/out/a.npy" }, /add layout: "npy"/],
  ])("is refused with %j", (fields, message) => {
    expect(() => parseJob({ ...paths, ...fields })).toThrow(message);
  });

  it("keeps its sidecar under the worker's folders, and the old one if the array can't be written", async () => {
    const root = tree({ "in/a.edf": edf(1), "other.json": "other", "out/b.npy.json": "old" });
    const roots = { read: [join(root, "in")], write: [join(root, "out")] };
    const run = (name) =>
      runJob({ input: join(root, "in/a.edf"), output: join(root, "out", name), layout: "npy" }, {}, roots);
    symlinkSync(join(root, "other.json"), join(root, "out/a.npy.json"));
    await expect(run("a.npy")).rejects.toThrow(/outside the folders/);
    mkdirSync(join(root, "out/b.npy"));
    await expect(run("b.npy")).rejects.toMatchObject({ code: "EXG_IO" });
    expect(readFileSync(join(root, "out/b.npy.json"), "utf8")).toBe("old");
    expect(readdirSync(join(root, "out")).sort()).toEqual(["a.npy.json", "b.npy", "b.npy.json"]);
  });
});

describe.skipIf(!hasRedis && !process.env.CI)("with redis-server", () => {
  it("one JSON file gives equal numbers in memory, in a file, in a batch and through a worker", async () => {
    const root = folder();
    const [input, direct] = [join(root, "in/a.edf"), join(root, "direct.safetensors")];
    const steps = JSON.parse(readFileSync(join(root, "steps.json"), "utf8"));
    const { data: precise, shape } = await runPipeline(input, steps);
    const data = Float32Array.from(precise);
    expect(shape).toEqual([19, 3, 200]);
    await preprocessToFile(input, direct, { steps, dtype: "float64" });
    const { redis } = await startRedis();
    const worker = exg(root, "worker", "--redis", redis);
    await until(() => worker.stdout.includes("Ready"));
    await Promise.all([batch(root, "local"), batch(root, "queued", "--redis", redis, "--layout", "npy")]);
    expect((await readBatch(direct)).data).toEqual(data);
    expect((await readBatch(outputOf(root, "local"))).data).toEqual(data);
    expect(npySamples(outputOf(root, "queued"))).toEqual(data);
  });

  it("has the worker check steps that no client has checked", async () => {
    const root = folder();
    const { redis, port } = await startRedis();
    const worker = await startWorker({ redis, read: [root], write: [root] });
    const queue = await openQueue({ redis });
    const bare = new Queue("exg", { connection: { host: "127.0.0.1", port, password: "s3cr@t" } });
    onTestFinished(() => Promise.all([bare.close(), queue.close(), worker.close()]));
    const paths = { input: join(root, "in/a.edf"), output: join(root, "a.safetensors") };
    const send = async (fields) => queue.result((await bare.add("preprocess", { ...paths, ...fields })).id);
    await expect(send({ steps: STEPS, options: { limits: { maxBytes: 2 ** 50 } } })).rejects.toMatchObject({
      code: "EXG_INVALID_ARGUMENT",
    });
    expect(existsSync(paths.output)).toBe(false);
    expect(await send({ options: { steps: STEPS } })).toMatchObject({ shape: [19, 3, 200], sfreq: 100 });
  });
});
