import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, beforeEach, describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { expectClose, expectRejection, PREPROCESS, STEP } from "../support/compare";
import { buildFif } from "../support/fif-writer";
import { makeRecording } from "../support/signals";

const folder = mkdtempSync(join(tmpdir(), "exg-to-file-"));
const output = join(folder, "out.safetensors");
afterEach(() => rmSync(output, { force: true }));
afterAll(() => rmSync(folder, { recursive: true }));

async function open(signal, change = (_rows) => {}) {
  const { data } = makeRecording({ channels: 21, ...signal });
  const rows = exg.STANDARD_10_20.map((_, c) => data.subarray(c * signal.samples, (c + 1) * signal.samples));
  change(rows);
  const channels = exg.STANDARD_10_20.map((name) => ({ name, cal: 1 }));
  const raw = await exg.openRaw(
    buildFif({
      sfreq: signal.sfreq,
      channels,
      rows: rows.map((row) => [...row]),
      sampleType: "double",
      bufferSamples: 1000,
    }),
  );
  for (const [start, stop] of signal.gaps ?? []) {
    raw.annotations.push({
      onset: start / signal.sfreq,
      duration: (stop - start) / signal.sfreq,
      description: "BAD_ACQ_SKIP",
    });
  }
  return raw;
}

const PRESETS = {
  default: [exg.preprocess, exg.readBatch, PREPROCESS],
  luna: [exg.preprocessLuna, exg.loadLunaEpochs, STEP],
};

async function expectInMemoryResult(raw, preset, options = {}) {
  const [run, read, tolerance] = PRESETS[preset];
  const { data, ...fields } = await run(raw, options);
  const seen = [];
  const written = await exg.preprocessToFile(raw, output, {
    preset,
    ...options,
    onProgress: (share) => seen.push(share),
  });
  const { data: stored, ...storedFields } = await read(output);
  expect(written).toEqual(fields);
  expect(storedFields).toEqual(fields);
  expectClose(stored, data, tolerance);
  expect(seen).toEqual([...seen.filter((share) => share < 1).sort((a, b) => a - b), 1]);
  expect(readdirSync(folder)).toEqual(["out.safetensors"]);
}

it("writes a small recording as writeBatch does, byte for byte", async () => {
  const raw = await open({ samples: 3000, sfreq: 250 });
  await exg.writeBatch(await exg.preprocess(raw), output);
  const expected = readFileSync(output);
  await exg.preprocessToFile(raw, output);
  expect(readFileSync(output).equals(expected)).toBe(true);
});

it("refuses to replace its input, and an option of the other preset", async () => {
  writeFileSync(output, "a recording");
  await expectRejection(exg.preprocessToFile(output, output), "EXG_INVALID_ARGUMENT", /replace the input/);
  await expectRejection(
    exg.preprocessToFile("x.fif", output, { notchFreq: 50 }),
    "EXG_INVALID_ARGUMENT",
    /notchFreq/,
  );
});

describe.each(["default", "luna"])("a recording that is done in parts, preset %s", (preset) => {
  const usual = { ...tuning };
  beforeEach(() => {
    Object.assign(tuning, { heldBytes: 0, tileBytes: 4 * 100_000, blockBytes: 8 * 100_000 });
    return () => Object.assign(tuning, usual);
  });
  const gaps = [
    [44_000, 44_300],
    [44_900, 45_000],
  ];

  it.each([
    ["filtered alone", { samples: 90_001, sfreq: 256, offset: 0.3, drift: 0.01, common: 1e-3 }, {}],
    ["with gaps", { samples: 90_001, sfreq: 256, gaps }, {}],
    ["resampled by FFT", { samples: 50_001, sfreq: 250, offset: 0.3, common: 1e-3, gaps }, {}],
    ["resampled by polyphase", { samples: 20_001, sfreq: 500 }, { resampleMethod: "polyphase" }],
    ["shorter than an epoch", { samples: 900, sfreq: 256 }, {}],
  ])("gives the in-memory result: %s", async (_, signal, options) =>
    expectInMemoryResult(await open(signal), preset, options),
  );

  it("stays accurate where one part is far louder than the rest", async () => {
    const drift = (rows) =>
      rows[3].set(
        rows[3].subarray(0, 3000).map((value, i) => value + 0.02 * Math.sin((Math.PI * i) / 3000) ** 2),
      );
    await expectInMemoryResult(await open({ samples: 90_001, sfreq: 256 }, drift), preset);
  });

  it.each([256, 250])("names a NaN by its place in the recording, or bridges it (%i Hz)", async (sfreq) => {
    const raw = await open({ samples: 60_000, sfreq }, (rows) => rows[4].fill(Number.NaN, 50_123, 58_000));
    await expectRejection(exg.preprocessToFile(raw, output, { preset }), "EXG_NON_FINITE", /"C3"/, /50,123/);
    expect(readdirSync(folder)).toEqual([]);
    await expectInMemoryResult(raw, preset, { nonFinite: "interpolate" });
  });

  it.each([256, 250])("leaves the old file when it is cancelled (%i Hz)", async (sfreq) => {
    writeFileSync(output, "old");
    const controller = new AbortController();
    const options = {
      preset,
      signal: controller.signal,
      onProgress: (share) => share > 0.3 && controller.abort(),
    };
    await expect(
      exg.preprocessToFile(await open({ samples: 90_000, sfreq }), output, options),
    ).rejects.toMatchObject({ name: "AbortError" });
    expect([readdirSync(folder), readFileSync(output, "utf8")]).toEqual([["out.safetensors"], "old"]);
  });
});
