// Temporary files, which native code opens by path while Node has them open. Only on Linux do they have no name.
// Usage: temporary.js FOLDER
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import * as exg from "../../../lib";
import { tuning } from "../../../lib/engine/tuning";
import { root } from "../../build/shell";

const SAMPLE = join(root, "examples/sample_raw.fif");
const SMALL = { tileBytes: 2 ** 14, blockBytes: 2 ** 15, heldBytes: 0, wholeSamples: 64 };
const OPTIONS = { targetSfreq: 100, lFreq: 10 };

function temporariesIn(folder: string): string[] {
  const links =
    process.platform === "linux" ? readdirSync("/proc/self/fd").map((fd) => `/proc/self/fd/${fd}`) : [];
  const open = links.filter(existsSync).map((link) => readlinkSync(link));
  return [...readdirSync(folder), ...open.filter((path) => path.startsWith(folder))].filter((name) =>
    name.includes(".exg-"),
  );
}

/** The samples are z-scores, so the bound is in σ. */
function assertClose(actual: ArrayLike<number>, expected: exg.Epochs["data"]): void {
  assert.equal(actual.length, expected.length);
  assert(
    expected.every((value, i) => Math.abs(actual[i] - value) <= 1e-5),
    "The result differs from that of the same job in memory.",
  );
}

async function main(folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  process.env.TMPDIR = process.env.TEMP = folder;
  const expected = await exg.preprocess(SAMPLE, OPTIONS);
  Object.assign(tuning, SMALL);

  assertClose((await exg.preprocess(SAMPLE, OPTIONS)).data, expected.data);
  assert.deepEqual(temporariesIn(folder), []);

  const output = join(folder, "époques.safetensors");
  await exg.preprocessToFile(SAMPLE, output, OPTIONS);
  assertClose((await exg.readBatch(output)).data, expected.data);
  assert.deepEqual(temporariesIn(folder), []);

  // Only a job that does make a temporary file is cancelled.
  const controller = new AbortController();
  const onProgress = (): void => {
    if (temporariesIn(folder).length > 0) controller.abort();
  };
  await assert.rejects(
    exg.preprocess(SAMPLE, { ...OPTIONS, signal: controller.signal, onProgress }),
    /abort|cancel/i,
  );
  assert.deepEqual(temporariesIn(folder), []);

  // A long upload goes to disk as it arrives. A reader ignores what follows a FIF file's last tag.
  let spooled = 0;
  async function* upload(): AsyncGenerator<Uint8Array> {
    yield readFileSync(SAMPLE);
    for (let mib = 0; mib < 256 && spooled === 0; mib++) {
      yield new Uint8Array(2 ** 20);
      spooled = temporariesIn(folder).length;
    }
  }
  assertClose((await exg.preprocess(upload(), OPTIONS)).data, expected.data);
  assert.equal(spooled, 1);
  assert.deepEqual(temporariesIn(folder), []);
  console.log("Jobs through temporary files match those in memory, and leave none behind");
}

main(resolve(process.argv[2], "临时 é"));
