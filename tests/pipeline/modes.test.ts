// Seeded random pipelines give what their steps give one by one, in every offline mode. EXG_RUNS sets how many.
import { existsSync, readdirSync, readlinkSync } from "node:fs";
import { afterEach, expect, it, vi } from "vitest";
import * as exg from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { expectRejection, sigmaOf } from "../support/compare";
import { tempFolder } from "../support/files";
import { type Case, caseOf, oneByOne } from "../support/random-pipelines";

const RUNS = Number(process.env.EXG_RUNS ?? 60);
const USUAL = { ...tuning };
const SMALL = {
  tileBytes: 2 ** 15,
  blockBytes: 2 ** 16,
  heldBytes: 2 ** 15,
  wholeSamples: 2 ** 10,
  wholeBytes: 2 ** 14,
};

afterEach(() => {
  Object.assign(tuning, USUAL);
  vi.unstubAllEnvs();
});

/** On Linux a temporary file has no name, and shows only among the process's descriptors. */
function filesIn(folder: string): string[] {
  const links =
    process.platform === "linux" ? readdirSync("/proc/self/fd").map((fd) => `/proc/self/fd/${fd}`) : [];
  const open = links.filter(existsSync).map((link) => readlinkSync(link));
  return [...readdirSync(folder), ...open.filter((path) => path.startsWith(folder))];
}

function expectSameSamples(actual, expected, share) {
  expect(actual.length).toBe(expected.data.length);
  const axis = expected.shape.length > 2 ? 1 : 0;
  const size = expected.shape.slice(axis + 1).reduce((a, b) => a * b, 1);
  const channelOf = (i) => Math.floor(i / size) % expected.shape[axis];
  for (const [channel, name] of expected.chNames.entries()) {
    const own = expected.data.filter((_, i) => channelOf(i) === channel);
    if (own.length === 0) continue;
    const worst = actual
      .filter((_, i) => channelOf(i) === channel)
      .reduce((most, value, i) => Math.max(most, Math.abs(value - own[i])), 0);
    expect(worst, name).toBeLessThanOrEqual(share * Math.max(sigmaOf(own), Math.abs(own[0])));
  }
}

async function check({ input, recording, steps }: Case, threads: number) {
  const expected = await oneByOne(recording, steps).catch((error) => error);
  if (expected instanceof Error) {
    expect(expected.name).toBe("ExgError");
    return expect(exg.runPipeline(input, steps)).rejects.toMatchObject({
      code: Reflect.get(expected, "code"),
    });
  }
  const progress: number[] = [];
  const result = await exg.runPipeline(input, steps, { threads, onProgress: (done) => progress.push(done) });
  for (const field of ["shape", "sfreq", "chNames", "bads", "onsets", "events", "dropLog"])
    expect(result[field], field).toEqual(expected[field]);
  expect(result.warnings.map(({ code }) => code)).toEqual(expected.warnings.map(({ code }) => code));
  expectSameSamples(result.data, expected, 1e-8);
  expect(result.data.buffer).not.toBe(recording.data.buffer);
  expect(progress).toEqual(progress.toSorted((a, b) => a - b));
  expect(progress.at(-1)).toBe(1);

  if (expected.shape.length < 3) return;
  const batches: number[][] = [];
  for await (const { data } of exg.pipelineBatches(input, steps, { batchSize: 3, dtype: "float64" }))
    batches.push([...data]);
  expectSameSamples(batches.flat(), expected, 1e-8);
}

it.each(Array.from({ length: RUNS }, (_, seed) => seed))("pipeline %i equals its steps", async (seed) => {
  const folder = tempFolder();
  const drawn = await caseOf(seed);
  const before = drawn.recording.data.slice();
  vi.stubEnv("TMPDIR", folder);
  if (seed % 3 > 0) Object.assign(tuning, SMALL);
  await check(drawn, 1 + (seed % 2)).catch((error) => {
    error.message += `\n${JSON.stringify(drawn.steps)}`;
    throw error;
  });
  expect(Buffer.from(before.buffer).equals(Buffer.from(drawn.recording.data.slice().buffer))).toBe(true);
  expect(filesIn(folder)).toEqual([]);
});

const LATE_STEPS = [
  { step: "regressEog" },
  { step: "applyProj" },
  { step: "emgEnvelope", lFreq: 10 },
] as const;

it.each(LATE_STEPS)("$step names a NaN by its place in the recording, not in a tile", async (step) => {
  const { recording } = await caseOf(0);
  recording.data[2400] = Number.NaN;
  Object.assign(tuning, SMALL);
  await expectRejection(
    exg.runPipeline(recording, [step]),
    "EXG_NON_FINITE",
    /"Fp1" has NaN at sample 2,?400/,
  );
});

it("leaves no temporary file when it is cancelled", async () => {
  const { bytes } = await caseOf(0);
  const folder = tempFolder();
  vi.stubEnv("TMPDIR", folder);
  Object.assign(tuning, SMALL);
  const controller = new AbortController();
  const onProgress = () => filesIn(folder).length > 0 && controller.abort();
  const steps = [{ step: "resample", sfreq: 100 }, { step: "regressEog" }] as const;
  await expect(exg.runPipeline(bytes, steps, { signal: controller.signal, onProgress })).rejects.toThrow(
    /abort|cancel/i,
  );
  expect(filesIn(folder)).toEqual([]);
});
