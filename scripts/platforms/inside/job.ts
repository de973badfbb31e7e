// The main job as a user runs it, with what differs between systems: paths, renames, threads and the pin.
// Usage: job.js FOLDER. It leaves recordings in FOLDER/in for a batch.
import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, truncateSync } from "node:fs";
import { join, resolve } from "node:path";
import { Worker } from "node:worker_threads";
import * as exg from "exg-native";
import { root } from "../../build/shell";

const SAMPLE = join(root, "examples/sample_raw.fif");

// Tells when a job has gone to the pool, which may be turns of the event loop after its call began.
const jobs = new EventEmitter();
const addon = require("node-gyp-build")(join(require.resolve("exg-native/package.json"), ".."));
function start(...args: unknown[]): unknown {
  jobs.emit("start");
  return addon.start(...args);
}
for (const entry of Object.values(require.cache))
  if (entry && entry.exports === addon) entry.exports = Object.create(addon, { start: { value: start } });

function copyInto(folder: string, name: string): string {
  mkdirSync(folder, { recursive: true });
  copyFileSync(SAMPLE, join(folder, name));
  return join(folder, name);
}

async function checkFiles(folder: string, expected: exg.Epochs): Promise<void> {
  const unicode = copyInto(join(folder, "in"), "Müller 脳波 🧠_raw.fif");
  const pastMaxPath = copyInto(resolve(folder, "a".repeat(140), "b".repeat(140)), "long_raw.fif");
  copyInto(join(folder, "in"), "plain_raw.fif");
  for (const path of [unicode, pastMaxPath])
    assert.deepEqual((await exg.preprocess(path)).data, expected.data, path);

  mkdirSync(join(folder, "写"));
  const output = join(folder, "写", "époques.safetensors");
  await exg.writeBatch(expected, output);
  // Over the file that is there now.
  await exg.preprocessToFile(unicode, output);
  assert.deepEqual((await exg.readBatch(output)).data, expected.data);
  assert.deepEqual(readdirSync(join(folder, "写")), ["époques.safetensors"]);

  const raw = await exg.openRaw(pastMaxPath);
  truncateSync(pastMaxPath, 4096);
  await assert.rejects(raw.read(), { code: "EXG_IO" });
  rmSync(pastMaxPath);
  await assert.rejects(raw.read(), { code: "EXG_IO" });
  await (await exg.openRaw(join(root, "vectors/data/eeglab/hdf5.set"))).read();
}

/** The addon's threads live on when the only JavaScript thread that loaded it ends. */
async function checkWorker(): Promise<void> {
  const code = `
    const { parentPort, workerData: [main, path] } = require("node:worker_threads");
    require(main).preprocess(path).then(({ shape }) => parentPort.postMessage(shape));`;
  const worker = new Worker(code, { eval: true, workerData: [require.resolve("exg-native"), SAMPLE] });
  const [[shape]] = await Promise.all([once(worker, "message"), once(worker, "exit")]);
  assert.equal(shape.length, 3);
}

/** Where the pin holds, a call whose input is taken away and collected ends rightly. Elsewhere it may reject. */
async function checkPin(): Promise<void> {
  const { pinsBuffers } = addon;
  assert.equal(pinsBuffers, process.platform !== "win32");
  const recording = (): exg.Recording => ({
    data: Float64Array.from({ length: 2_000_000 }, (_, i) => (i * 7919) % 1013),
    shape: [4, 500_000],
    sfreq: 250,
  });
  const expected = await exg.filter(recording(), { lFreq: 1 });
  const input = recording();
  const started = once(jobs, "start");
  const call = exg.filter(input, { lFreq: 1 });
  await started;
  try {
    structuredClone(null, { transfer: [input.data.buffer as ArrayBuffer] });
  } catch (error) {
    assert(!pinsBuffers, error as Error);
  }
  globalThis.gc?.();
  const result = await call.catch((error: unknown) => assert(error instanceof exg.ExgError));
  if (result) assert.deepEqual(result.data, expected.data);
  else assert(!pinsBuffers || /^2[123]\./.test(process.versions.node), "A pinned call was refused.");
}

async function main(folder: string): Promise<void> {
  await checkWorker();
  const epochs = await exg.preprocess(readFileSync(SAMPLE));
  await checkFiles(folder, epochs);
  await checkPin();
  const { isa, threads } = exg.runtime();
  console.log(
    `The main job made ${epochs.shape.join(" x ")} on Node ${process.version}, ${isa}, ${threads} threads`,
  );
}

main(process.argv[2]);
