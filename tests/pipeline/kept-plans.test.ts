// A preset's plan is kept for the next input with the same header. `onProgress` makes a call plan afresh.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeEach, describe, expect, it, vi } from "vitest";
import { openRaw, preprocess, runPipeline, STANDARD_10_20, writeRaw } from "../../lib";
import { Compiler } from "../../lib/engine/compile";

const folder = mkdtempSync(join(tmpdir(), "kept-plans-"));
afterAll(() => rmSync(folder, { recursive: true }));

const compiled = vi.spyOn(Compiler.prototype, "program");
const AFRESH = { onProgress() {} };
const CH_NAMES = [...STANDARD_10_20].slice(0, 6);
let times = 2800;
// No test finds the plans of another.
beforeEach(() => {
  times += 256;
});

function noise(seed: number, { sfreq = 256, chNames = CH_NAMES, length = times } = {}) {
  const data = Float64Array.from({ length: chNames.length * length }, (_, i) => {
    const mixed = Math.sin(i * 12.9898 + seed * 78.233) * 43758.5453;
    return 4e-5 * (mixed - Math.floor(mixed) - 0.5) * (1 + seed / 4);
  });
  return { data, shape: [chNames.length, length], sfreq, chNames: [...chNames] };
}

/** The call's result, and whether it got by without compiling. */
async function watch<T>(call: () => Promise<T>): Promise<[T, boolean]> {
  compiled.mockClear();
  const result = await call();
  return [result, compiled.mock.calls.length === 0];
}

async function expectAsAfresh(input, isKept: boolean, options = {}) {
  const [result, wasKept] = await watch(() => preprocess(input, options));
  const expected = await preprocess(input, { ...options, ...AFRESH });
  expect(result).toStrictEqual(expected);
  expect(Object.keys(result)).toEqual(Object.keys(expected));
  expect(wasKept).toBe(isKept);
  return result;
}

async function saved(name: string, recording): Promise<string> {
  const path = join(folder, `${times}-${name}`);
  await writeRaw(recording, path);
  return path;
}

describe("other samples under the same header get the bits of a fresh plan", () => {
  it.each([256, 200, 500])("in memory at %d Hz", async (sfreq) => {
    await preprocess(noise(1, { sfreq }));
    await expectAsAfresh(noise(2, { sfreq }), true);
  });

  it("in a FIF file", async () => {
    await preprocess(await saved("a_raw.fif", noise(1)));
    await expectAsAfresh(await saved("b_raw.fif", noise(2)), true);
  });

  it("in an EDF file", async () => {
    // The same samples in another order have the same range, and so the same calibration.
    const first = noise(1, { length: 3840 });
    const second = { ...first, data: first.data.slice() };
    for (let c = 0; c < CH_NAMES.length; c++) second.data.subarray(c * 3840, (c + 1) * 3840).reverse();
    await preprocess(await saved("a.edf", first));
    await expectAsAfresh(await saved("b.edf", second), true);
    await expectAsAfresh(await saved("louder.edf", noise(40, { length: 3840 })), false);
  });

  it("with bad channels, picks, annotations and a gap", async () => {
    const annotations = [
      { onset: 1, duration: 0.5, description: "BAD_blink" },
      { onset: 6, duration: 0.25, description: "BAD_ACQ_SKIP" },
    ];
    const options = { picks: CH_NAMES.slice(1).reverse(), epochDur: 2 };
    const more = { annotations, bads: [CH_NAMES[2]] };
    await preprocess({ ...noise(1), ...more }, options);
    await expectAsAfresh({ ...noise(2), ...more }, true, options);
  });

  it.each(["luna", "biot", "cbramod", "labram"] as const)("through the preset %s", async (preset) => {
    const shape = { chNames: [...STANDARD_10_20, "T1", "T2"], length: 6000 };
    await runPipeline(noise(1, shape), preset);
    expect(await runPipeline(noise(2, shape), preset)).toStrictEqual(
      await runPipeline(noise(2, shape), preset, AFRESH),
    );
  });

  it("in calls that run at once, and into out", async () => {
    await preprocess(noise(0));
    const out = new Float32Array(CH_NAMES.length * times);
    const results = await Promise.all(
      [1, 2, 3].map((seed) => preprocess(noise(seed), seed === 2 ? { out } : {})),
    );
    for (const [i, result] of results.entries())
      expect(result).toStrictEqual(await preprocess(noise(i + 1), AFRESH));
    expect(results[1].data.buffer).toBe(out.buffer);
    await expect(preprocess(noise(1), { out: new Float32Array(5) })).rejects.toThrow(/out must hold/);
  });
});

it.each([
  ["a name", { chNames: ["X", ...CH_NAMES.slice(1)] }],
  ["a type", { chTypes: CH_NAMES.map((_, i) => (i ? "eeg" : "eog")) }],
  ["a bad channel", { bads: [CH_NAMES[0]] }],
  ["the rate", { sfreq: 250 }],
  ["an annotation", { annotations: [{ onset: 1, duration: 1, description: "BAD_ACQ_SKIP" }] }],
  ["a position", { chPos: { data: new Float64Array(18).fill(0.01), shape: [6, 3] } }],
])("a header that differs in %s gets its own plan", async (_, change) => {
  await preprocess(noise(1));
  await expectAsAfresh({ ...noise(1), ...change }, false);
});

it("other options, limits and sample types get their own plan", async () => {
  const recording = noise(1);
  await preprocess(recording);
  await expectAsAfresh(recording, false, { lFreq: 1 });
  await expectAsAfresh({ ...recording, data: Float32Array.from(recording.data) }, false);
  await expect(preprocess(recording, { limits: { maxBytes: 1000 } })).rejects.toThrow(/maxBytes/);
});

it("an open file's annotations count as they are at each call", async () => {
  const raw = await openRaw(await saved("open_raw.fif", noise(1)));
  await preprocess(raw);
  await expectAsAfresh(raw, true);
  raw.annotations.push({ onset: 1, duration: 1, description: "BAD_new" });
  await expectAsAfresh(raw, false);
  raw.annotations[0].onset = 2;
  await expectAsAfresh(raw, false);
});

it("what a caller does to a result changes no later one", async () => {
  const spoil = (value): void => {
    for (const key in value) {
      if (typeof value[key] === "object") spoil(value[key]);
      else value[key] = "?";
    }
  };
  const more = {
    annotations: [{ onset: 1, duration: 1, description: "BAD_a" }],
    warnings: [{ code: "A", message: "a" }],
  };
  const input = (seed: number) => structuredClone({ ...noise(seed), ...more });
  for (const seed of [1, 2]) spoil(await preprocess(input(seed)));
  await expectAsAfresh(input(3), true);
});

it("warnings and errors follow each call's samples", async () => {
  const changed = (change: (data: Float64Array) => void) => {
    const recording = noise(2);
    change(recording.data);
    return recording;
  };
  await preprocess(noise(1));
  const loud = changed((data) => data.set(data.subarray(0, times).map((value) => 1000 * value)));
  expect((await expectAsAfresh(loud, false)).warnings).toMatchObject([{ code: "DOMINANT_CHANNEL" }]);
  const flat = changed((data) => data.fill(1e-5));
  expect((await expectAsAfresh(flat, false)).warnings).toMatchObject([{ code: "ZERO_RESULT" }]);
  const broken = changed((data) => data.fill(Number.NaN, times + 9, times + 10));
  await expect(preprocess(broken)).rejects.toThrow(`channel "${CH_NAMES[1]}" has NaN at sample 9`);
  expect((await expectAsAfresh(noise(3), true)).warnings).toEqual([]);
});

it("only the last eight plans are kept", async () => {
  const nth = (i: number) => noise(1, { length: times + i });
  for (let i = 0; i < 9; i++) await preprocess(nth(i));
  await expectAsAfresh(nth(1), true);
  await expectAsAfresh(nth(0), false);
});
