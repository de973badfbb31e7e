// What `exg batch` and `openQueue` of the releases left behind, under /tmp/exg-release. Never write it again.
import { createHash } from "node:crypto";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Queue } from "bullmq";
import { expect, it, onTestFinished } from "vitest";
import { readBatch, runtime } from "../../lib";
import { openQueue, startWorker } from "../../lib/queue";
import { exg, hasRedis, manifest, startRedis, tree } from "../batch/support";
import { expectClose, PREPROCESS } from "../support/compare";
import { edf } from "./inputs";

const OLD_ROOT = "/tmp/exg-release";
const OUTPUT = join(import.meta.dirname, "manifest-1.safetensors");
const movedTo = (root, name) =>
  readFileSync(join(import.meta.dirname, name), "utf8").replaceAll(OLD_ROOT, root);
/** The release named an output after its input's path. */
const digest = (path) => createHash("sha256").update(JSON.stringify(path)).digest("hex").slice(0, 16);

/** The released run's folders in a new place: only the paths and the files' times differ. */
function restoreRun() {
  const root = tree({
    "in/good.edf": edf(),
    "in/broken.edf": edf().subarray(0, 300),
    "out/manifest.jsonl": "",
  });
  const id = digest(join(root, "in/good.edf"));
  const output = join(root, `out/good.${id}.safetensors`);
  writeFileSync(output, readFileSync(OUTPUT));
  const text = movedTo(root, "manifest-1.jsonl")
    .replaceAll(digest(`${OLD_ROOT}/in/good.edf`), id)
    .replace(/"([^"]+)":"(\d+)@\d+"/g, (_, path, size) => {
      return `"${path}":"${size}@${statSync(path, { bigint: true }).mtimeNs}"`;
    });
  writeFileSync(join(root, "out/manifest.jsonl"), text);
  return { root, output, text };
}

it("resumes from a released manifest: keeps its lines, skips finished work and retries the failed", async () => {
  const { root, output, text } = restoreRun();
  const [failed, finished] = manifest(join(root, "out"));
  writeFileSync(failed.input, edf());
  const run = await exg(root, "batch", "in", "-o", "out", "--target-sfreq", "32", "--epoch-dur", "2").done;
  expect(run.status, run.stderr).toBe(0);
  expect(readFileSync(join(root, "out/manifest.jsonl"), "utf8").slice(0, text.length)).toBe(text);
  const added = manifest(join(root, "out")).slice(2);
  expect(Object.keys(added[0])).toEqual(expect.arrayContaining(Object.keys(finished)));
  // Another version does all work again, since its results may differ.
  if (runtime().version !== "0.1.0") return expect(run.stdout).toContain("2 written, 0 up to date, 0 failed");
  expect(run.stdout).toContain("1 written, 1 up to date, 0 failed");
  expect(added).toMatchObject([{ input: failed.input, status: "ok" }]);
  expect(readFileSync(output).equals(readFileSync(OUTPUT))).toBe(true);
});

it.skipIf(!hasRedis && !process.env.CI)("finishes jobs that the release queued", async () => {
  const root = tree({ "in/good.edf": edf(), "in/full.edf": edf(4, 21), "out/.keep": "" });
  const { redis, port } = await startRedis();
  const released = new Queue("exg", { connection: { host: "127.0.0.1", port, password: "s3cr@t" } });
  onTestFinished(() => released.close());
  const jobs = ["jobs-1.json", "jobs-2.json"].flatMap((name) => JSON.parse(movedTo(root, name)));
  const ids = [];
  for (const { name, data, opts } of jobs) ids.push((await released.add(name, data, opts)).id);
  const worker = await startWorker({ redis, read: [join(root, "in")], write: [join(root, "out")] });
  onTestFinished(() => worker.close());
  const queue = await openQueue({ redis });
  onTestFinished(() => queue.close());
  expect(await queue.result(ids[0])).toMatchObject({ shape: [2, 3, 64], sfreq: 32 });
  expect(await queue.result(ids[1])).toMatchObject({ shape: [2, 22, 512], sfreq: 256 });
  expect(await queue.result(ids[2])).toMatchObject({ shape: [2, 3, 64], quality: expect.anything() });
  expect(await queue.result(ids[3])).toMatchObject({ shape: [2, 3, 5] });
  expect(await queue.result(ids[4])).toMatchObject({ shape: [2, 21, 400], sfreq: 200 });
  for (const { data } of [jobs[0], jobs[2]])
    expectClose((await readBatch(data.output)).data, (await readBatch(OUTPUT)).data, PREPROCESS);
});
