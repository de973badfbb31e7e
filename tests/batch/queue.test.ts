import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Queue } from "bullmq";
import { describe, expect, it, onTestFinished } from "vitest";
import { openQueue, startWorker } from "../../lib/queue";
import { expectCoded } from "../support/files";
import {
  brainVision,
  edf,
  exg,
  freePort,
  freezeInMidJob,
  hasRedis,
  list,
  manifest,
  many,
  ROOT,
  startRedis,
  tree,
  until,
} from "./support";

async function worker(root, redis, ...flags) {
  const run = exg(root, "worker", "--redis", redis, "--lock-seconds", "1", ...flags);
  await until(() => run.stdout.includes("Ready"));
  return run;
}

async function setUp(files) {
  const root = tree({ "out/.keep": "", "in/a.edf": edf(0), ...files });
  const { redis, port } = await startRedis();
  const errors = [];
  const queue = await openQueue({ redis });
  onTestFinished(() => queue.close());
  const work = async () => {
    const folders = { read: [join(root, "in")], write: [join(root, "out")] };
    const started = await startWorker({ redis, ...folders, jobs: 2, onError: (error) => errors.push(error) });
    onTestFinished(() => started.close());
  };
  const job = (input, output = "out/a.safetensors") => ({
    input: `${root}/${input}`,
    output: `${root}/${output}`,
  });
  return { root, port, queue, errors, work, job };
}

describe.skipIf(!hasRedis && !process.env.CI)("with redis-server", () => {
  it("finishes 200 files over two workers, one killed in mid-job, with a local run's bytes", async () => {
    const root = many(200, 10);
    const out = join(root, "out");
    const { redis } = await startRedis();
    const [victim, survivor] = await Promise.all([worker(root, redis), worker(root, redis)]);
    const run = exg(root, "batch", "in", "-o", "out", "--redis", redis);
    await until(() => list(out, ".safetensors").length >= 20);
    await freezeInMidJob(victim, out);
    victim.child.kill("SIGKILL");
    expect(await run.done).toMatchObject({ status: 0, stdout: expect.stringContaining("200 written") });
    await exg(root, "batch", "in", "-o", "local").done;
    const names = list(join(root, "local"), ".safetensors");
    expect(names).toHaveLength(200);
    expect(list(out, "").sort()).toEqual([...names, "manifest.jsonl"].sort());
    for (const name of names)
      expect(readFileSync(join(out, name)).equals(readFileSync(join(root, "local", name)))).toBe(true);
    expect(manifest(out)).toHaveLength(200);
    expect((await exg(root, "batch", "in", "-o", "out", "--redis", redis).done).stdout).toContain(
      "200 up to date",
    );
    survivor.child.kill("SIGTERM");
    expect((await survivor.done).status).toBe(0);
  });

  it("finishes the job under way on SIGTERM, and takes no other", async () => {
    const root = many(30, 120);
    const out = join(root, "out");
    const { redis } = await startRedis();
    const run = await worker(root, redis, "--lock-seconds", "30");
    const batch = exg(root, "batch", "in", "-o", "out", "--redis", redis);
    await freezeInMidJob(run, out);
    run.child.kill("SIGTERM");
    run.child.kill("SIGCONT");
    expect(await run.done).toMatchObject({ status: 0, stderr: "" });
    expect(list(out, ".tmp")).toEqual([]);
    const queue = new Queue("exg", { connection: { url: redis } });
    onTestFinished(() => queue.close());
    const completed = list(out, ".safetensors").length;
    expect(completed).toBeGreaterThan(0);
    expect(completed).toBeLessThan(30);
    expect(await queue.getJobCounts("active", "completed")).toMatchObject({ active: 0, completed });
    batch.child.kill("SIGINT");
    expect((await batch.done).status).toBe(130);
    expect(await queue.getWaitingCount()).toBe(0);
  });

  it("joins equal jobs, tries a bad file once and a missing one again", async () => {
    const { root, queue, errors, work, job } = await setUp({ "in/bad.edf": "junk" });
    const id = await queue.add(job("in/a.edf"));
    expect(await queue.add(job("in/a.edf"))).toBe(id);
    await work();
    expect((await queue.result(id)).shape).toEqual([2, 3, 1280]);
    expect(await queue.add(job("in/a.edf"))).not.toBe(id);
    await expectCoded(queue.run(job("in/bad.edf")), "EXG_FORMAT", /bad\.edf/);
    const late = queue.run(job("in/late.edf", "out/new/late.safetensors"));
    await until(() => errors.length === 2);
    writeFileSync(join(root, "in/late.edf"), edf(1));
    expect((await late).sfreq).toBe(256);
    expect(errors.map(({ code }) => code)).toEqual(["EXG_FORMAT", "EXG_IO"]);
  });

  it("reads and writes only under its folders, and checks each job itself", async () => {
    const { root, port, queue, work, job } = await setUp({
      "in2/a.edf": edf(0),
      "in2/v.eeg": Buffer.alloc(8000),
      "in2/kept.safetensors": "kept",
      "in/v.vhdr": brainVision("v.eeg"),
    });
    const links = {
      "in/link.edf": "in2/a.edf",
      "in/v.eeg": "in2/v.eeg",
      "in/dir": "in2",
      "out/dir": "in2",
      "out/link.safetensors": "in2/kept.safetensors",
    };
    for (const [link, target] of Object.entries(links)) symlinkSync(join(root, target), join(root, link));
    await work();
    for (const input of [
      "in2/a.edf",
      "in2/none.edf",
      "in/../in2/a.edf",
      "in/link.edf",
      "in/dir/a.edf",
      "in/v.vhdr",
    ])
      await expectCoded(queue.run(job(input)), "EXG_INVALID_ARGUMENT", /outside.*may read/);
    for (const output of ["in/a", "out/../a", "out/dir/new/a", "out/link"])
      await expectCoded(
        queue.run(job("in/a.edf", `${output}.safetensors`)),
        "EXG_INVALID_ARGUMENT",
        /outside.*may write/,
      );
    const bare = new Queue("exg", { connection: { host: "127.0.0.1", port, password: "s3cr@t" } });
    onTestFinished(() => bare.close());
    for (const [more, message] of [
      [{ options: { preset: "luna", montage: join(root, "in2/pairs.json") } }, /montage/],
      [{ reading: { limits: {} } }, /limits/],
      [{ output: join(root, "out/manifest.jsonl") }, /safetensors/],
    ]) {
      const { id } = await bare.add("preprocess", { ...job("in/a.edf"), ...more });
      await expectCoded(queue.result(id), "EXG_INVALID_ARGUMENT", message);
    }
    expect(list(join(root, "in2"), "").sort()).toEqual(["a.edf", "kept.safetensors", "v.eeg"]);
    expect(readFileSync(join(root, "in2/kept.safetensors"), "utf8")).toBe("kept");
  });

  it("fails on a wrong or closed address, and never prints the password", async () => {
    const root = tree({ "in/a.edf": edf(0) });
    const { port, redis } = await startRedis();
    for (const [args, status, message] of [
      [["worker", "--redis", `redis://:s3cr3t@127.0.0.1:${port}`], 1, /WRONGPASS/],
      [["worker", "--redis", `${redis}/99`], 1, /DB index/],
      [
        ["batch", "in", "-o", "out", "--redis", `redis://:s3cr3t@127.0.0.1:${await freePort()}`],
        1,
        /ECONNREFUSED/,
      ],
      [["worker", "--redis", `redis://:s3cr/t@127.0.0.1:${port}`], 1, /Expected a Redis URL/],
      [["worker", `--rediss=${redis}`], 2, /unknown option/],
    ]) {
      const result = await exg(root, ...args).done;
      expect(result).toMatchObject({ status, stderr: expect.stringMatching(message) });
      expect(result.stdout + result.stderr).not.toContain("s3cr");
    }
  });

  it("stops a worker on SIGTERM after Redis has gone", async () => {
    const { redis, server } = await startRedis();
    const run = await worker(tree({}), redis);
    server.child.kill("SIGKILL");
    await until(() => run.stderr.includes("Cannot use Redis"));
    run.child.kill("SIGTERM");
    expect((await run.done).status).toBe(0);
  });
});

it("runs a local batch without bullmq and ioredis, and names them for a worker", async () => {
  const root = tree({ "in/a.edf": edf(0) });
  for (const name of ["dist", "package.json"])
    cpSync(join(ROOT, name), join(root, name), { recursive: true });
  mkdirSync(join(root, "node_modules"));
  for (const name of [
    "build",
    "node_modules/commander",
    "node_modules/node-gyp-build",
    "node_modules/@rgrove",
  ])
    symlinkSync(join(ROOT, name), join(root, name));
  const run = (...args) =>
    spawnSync(process.execPath, ["dist/cli.js", ...args], { cwd: root, encoding: "utf8" });
  expect(run("batch", "in", "-o", "out").status).toBe(0);
  expect(run("worker", "--redis", `redis://127.0.0.1:${await freePort()}`).stderr).toContain(
    "npm install bullmq ioredis",
  );
});
