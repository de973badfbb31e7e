// An FFT resampler takes in the filters beside it, and goes through a long file a tile at a time.
import { join } from "node:path";
import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import * as exg from "../../lib";
import { Execution } from "../../lib/engine/execution";
import { Spill } from "../../lib/engine/rows/spill";
import { tuning } from "../../lib/engine/tuning";
import { filterByDefinition, resampleByDefinition } from "../support/by-definition";
import { expectClose, expectRejection, expectSameBits, PREPROCESS, STEP } from "../support/compare";
import { tempFolder } from "../support/files";
import { DTYPES, makeRecording, type Signal } from "../support/signals";

const USUAL = { ...tuning };
const SMALL_TILES = { wholeBytes: 0, blockBytes: 2 ** 19 };

afterEach(() => {
  Object.assign(tuning, USUAL);
  vi.restoreAllMocks();
});

const rowsOf = ({ data, shape }) =>
  Array.from({ length: shape[0] }, (_, c) =>
    Float64Array.from(data.subarray(c * shape[1], (c + 1) * shape[1])),
  );

/** A FIF file, and the samples that it holds. */
async function fileOf(recording) {
  const path = join(tempFolder(), "long_raw.fif");
  await exg.writeRaw(recording, path);
  return { path, stored: await (await exg.openRaw(path)).read() };
}

function byDefinition(row, { from, to, before, after }) {
  const filtered = (x, band, sfreq) =>
    band ? filterByDefinition(x, exg.designFilter({ sfreq, ...band })) : x;
  return filtered(resampleByDefinition(filtered(row, before, from), to / from), after, to);
}

const stepsOf = ({ to, before, after }) =>
  [
    before && { step: "filter", ...before },
    { step: "resample", sfreq: to },
    after && { step: "filter", ...after },
  ].filter(Boolean);

const anyBand = fc.constantFrom(null, { lFreq: 1 }, { lFreq: 2, hFreq: 30 }, { hFreq: 20 });
const anyCase = fc.record({
  rates: fc.constantFrom([500, 200], [250, 256], [512, 256], [256, 200], [1000, 128], [100, 333], [128, 256]),
  // Just under a power of two there is hardly any padding, and just over one the most.
  samples: fc.oneof(
    fc.integer({ min: 12_000, max: 50_000 }),
    fc.integer({ min: 32_768 - 3500, max: 32_768 + 50 }),
  ),
  before: anyBand,
  after: anyBand,
  offset: fc.constantFrom(0, 1e-3),
  seed: fc.nat(1000),
});

describe("filters beside an FFT resampler", () => {
  it("give what the steps are defined to, from memory and from a file in tiles", async () => {
    Object.assign(tuning, SMALL_TILES);
    const property = fc.asyncProperty(anyCase, async ({ rates: [from, to], before, after, ...signal }) => {
      const design = { from, to, before, after };
      const { path, stored } = await fileOf(
        makeRecording({ ...signal, channels: 1, sfreq: from, drift: 1e-4 }),
      );
      const expected = byDefinition(stored.data, design);
      for (const dtype of DTYPES) {
        for (const input of [stored, path])
          expectClose((await exg.runPipeline(input, stepsOf(design), { dtype })).data, expected, STEP);
      }
    });
    await fc.assert(property, { numRuns: Number(process.env.EXG_RUNS ?? 24), seed: 19 });
  });

  // The grid that the outputs are read off is 1.7 to 2.2 times as fine as they are.
  it.each([400, 450, 470, 499])("may be left out, and a short signal still reaches %d Hz", async (to) => {
    const recording = makeRecording({ channels: 1, samples: 3000, sfreq: 1000 });
    const { data } = await exg.runPipeline(recording, stepsOf({ to }), { dtype: "float32" });
    expectClose(data, resampleByDefinition(recording.data, to / 1000), STEP);
  });

  it("leave a flat channel flat", async () => {
    const recording = { data: new Float32Array(40_000).fill(0.25), shape: [1, 40_000], sfreq: 500 };
    const steps = stepsOf({ to: 200, before: { hFreq: 40 }, after: { hFreq: 30 } });
    const { data } = await exg.runPipeline(recording, steps, { dtype: "float32" });
    expect(new Set(data)).toEqual(new Set([0.25]));
  });
});

describe("a long file through an FFT resampler", () => {
  const signal: Signal = { channels: 6, samples: 150_000, sfreq: 500, common: 1e-2, offset: 0.1 };
  const design = { from: 500, to: 200, before: { lFreq: 2, hFreq: 40 }, after: null };
  const steps = [...stepsOf(design), { step: "setReference", reference: "average" }];

  async function samplesRead(work): Promise<number> {
    const read = vi.spyOn(Execution.prototype, "read");
    read.mockClear();
    await work();
    return read.mock.calls.reduce((sum, [, rows, { length }]) => sum + rows.length * length, 0);
  }

  it("is read once, reference and all", async () => {
    const { path } = await fileOf(makeRecording(signal));
    Object.assign(tuning, SMALL_TILES);
    const read = await samplesRead(() => exg.runPipeline(path, steps, { dtype: "float32" }));
    expect(read / (6 * 150_000)).toBeGreaterThan(1);
    expect(read / (6 * 150_000)).toBeLessThan(1.5);
  });

  it("gives the same bits in one reading or several, on one thread or two", async () => {
    const { path } = await fileOf(makeRecording({ ...signal, samples: 600_000 }));
    Object.assign(tuning, SMALL_TILES);
    const cut = [...steps, { step: "epoch", duration: 0.035 }];
    const whole = await exg.runPipeline(path, cut, { dtype: "float32", threads: 1 });
    // The rows' states may take half of this.
    Object.assign(tuning, { heldBytes: 0, blockBytes: 2 ** 23 });
    const read = await samplesRead(async () =>
      expectSameBits((await exg.runPipeline(path, cut, { dtype: "float32", threads: 2 })).data, whole.data),
    );
    expect(read / (6 * 600_000)).toBeGreaterThan(2);
  });

  it("gives the same features with all of its result in memory, half of it, or none", async () => {
    const { path } = await fileOf(makeRecording(signal));
    const bands = [...steps, { step: "epoch", duration: 4, overlap: 1 }, { step: "bandPower" }];
    const expected = await exg.runPipeline(path, bands);
    for (const rows of [4.5, 1]) {
      Object.assign(tuning, { heldBytes: rows * 60_000 * 8 });
      expectClose((await exg.runPipeline(path, bands)).data, expected.data, STEP);
    }
  });

  it.each([
    [{ step: "bandPower", relative: true }],
    [{ step: "bandPower", integration: "simpson", picks: [4, 1, 2] }, { step: "log" }],
    [{ step: "psd", fmin: 8, fmax: 12 }],
  ])("gives the same features a few channels at a time, with no temporary file: %j", async (...last) => {
    const { path } = await fileOf(makeRecording(signal));
    const features = [...steps, { step: "epoch", duration: 4 }, ...last];
    const { data: expected, ...described } = await exg.runPipeline(path, features);
    Object.assign(tuning, SMALL_TILES, { heldBytes: 3.2 * 60_000 * 8 });
    const spill = vi.spyOn(Spill, "create");
    const { data, ...fields } = await exg.runPipeline(path, features);
    expectClose(data, expected, STEP);
    expect(fields).toEqual(described);
    const batches = [];
    for await (const batch of exg.pipelineBatches(path, features, { batchSize: 32, dtype: "float64" }))
      batches.push(...batch.data);
    expectClose(Float64Array.from(batches), expected, STEP);
    expect(spill).not.toHaveBeenCalled();
  });

  it("reads all channels only once for their reference, where they are made in two halves", async () => {
    const { path } = await fileOf(makeRecording({ ...signal, channels: 20 }));
    const features = [...steps, { step: "epoch", duration: 4 }, { step: "bandPower" }];
    const expected = await exg.runPipeline(path, features);
    Object.assign(tuning, SMALL_TILES, { blockBytes: 2 ** 23, heldBytes: 15 * 60_000 * 8 });
    let result: exg.Features;
    const read = await samplesRead(async () => {
      result = await exg.runPipeline(path, features);
    });
    expectClose(result.data, expected.data, STEP);
    expect(read / (20 * 150_000)).toBeGreaterThan(1.5);
    expect(read / (20 * 150_000)).toBeLessThan(2);
  });

  it("does a channel again in float64 where its hum would drown it in float32", async () => {
    const recording = makeRecording({ ...signal, channels: 3, common: 0 });
    for (let t = 0; t < 150_000; t++)
      recording.data[150_000 + t] += 0.3 * Math.sin((2 * Math.PI * 150 * t) / 500);
    const { path, stored } = await fileOf(recording);
    Object.assign(tuning, SMALL_TILES);
    const quiet = { ...design, before: null, after: { lFreq: 2 } };
    const result = rowsOf(await exg.runPipeline(path, stepsOf(quiet), { dtype: "float32" }));
    for (const [c, row] of rowsOf(stored).entries()) {
      const middle = (x) => x.subarray(5000, -5000);
      expectClose(Float32Array.from(middle(result[c])), middle(byDefinition(row, quiet)), STEP);
    }
  });

  it("gives the preset's numbers, whose z-score counts the samples after the last window too", async () => {
    const { path, stored } = await fileOf(makeRecording({ ...signal, samples: 151_234 }));
    const rows = rowsOf(stored).map((row) =>
      byDefinition(row, { from: 500, to: 256, after: { lFreq: 0.5 } }),
    );
    const mean = rows[0].map((_, t) => rows.reduce((sum, row) => sum + row[t], 0) / rows.length);
    const referenced = rows.map((row) => row.map((value, t) => value - mean[t]));
    const squares = referenced.reduce((sum, row) => row.reduce((own, value) => own + value * value, sum), 0);
    const sigma = Math.sqrt(squares / (rows.length * mean.length));
    const expected = Array.from({ length: Math.floor(mean.length / 1280) }, (_, e) =>
      referenced.flatMap((row) => {
        const window = Array.from(row.subarray(1280 * e, 1280 * (e + 1)));
        const level = window.reduce((sum, value) => sum + value) / 1280;
        return window.map((value) => (value - level) / sigma / 10);
      }),
    ).flat();
    Object.assign(tuning, SMALL_TILES);
    expectClose((await exg.preprocess(path)).data, expected, PREPROCESS);
  });

  it("names a sample that is not finite", async () => {
    const recording = makeRecording(signal, "float32");
    recording.data[3 * 150_000 + 98_765] = Number.NaN;
    const { path } = await fileOf(recording);
    Object.assign(tuning, SMALL_TILES);
    await expectRejection(exg.runPipeline(path, steps), "EXG_NON_FINITE", /"E4" has NaN at sample 98,?765/);
  });
});
