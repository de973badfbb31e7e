// An EDF file's integers go through the filters as they are stored, while the next tile is being read.
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { filterByDefinition, resampleByDefinition } from "../support/by-definition";
import { expectClose, expectSameBits, STEP } from "../support/compare";
import { tempFolder } from "../support/files";
import { DTYPES, makeRecording } from "../support/signals";

const USUAL = { ...tuning };
const CHANNELS = 9;
const BAND = { lFreq: 2, hFreq: 40 };
const FILTER = { step: "filter", ...BAND };
const REFERENCE = { step: "setReference", reference: "average" };
const RESAMPLE = { step: "resample", sfreq: 200 };

beforeEach(() => void Object.assign(tuning, { wholeBytes: 0, tileBytes: 2 ** 16, blockBytes: 2 ** 21 }));
afterEach(() => void Object.assign(tuning, USUAL));

async function edf() {
  const path = join(tempFolder(), "long.edf");
  const signal = { channels: CHANNELS, samples: 120_000, sfreq: 500, common: 1e-4, offset: 1e-3 };
  await exg.writeRaw(makeRecording(signal), path);
  const stored = await (await exg.openRaw(path)).read();
  const times = stored.shape[1];
  const rows = stored.chNames.map((_, c) => stored.data.subarray(c * times, (c + 1) * times));
  const mean = rows[0].map((_, i) => rows.reduce((sum, row) => sum + row[i], 0) / CHANNELS);
  return { path, stored, referenced: rows.map((row) => row.map((value, i) => value - mean[i])) };
}

const filtered = (row) => filterByDefinition(row, exg.designFilter({ sfreq: 500, ...BAND }));
const rowOf = ({ data, shape }, c) => data.subarray(c * shape[1], (c + 1) * shape[1]);

describe("an EDF file in tiles", () => {
  it("gives what a filter, a resampler and a reference are defined to", async () => {
    const { path, referenced } = await edf();
    const once = filtered(referenced[4]);
    const resampled = resampleByDefinition(once, 0.4);
    for (const dtype of DTYPES) {
      const run = async (...steps) => rowOf(await exg.runPipeline(path, steps, { dtype }), 4);
      expectClose(await run(FILTER, REFERENCE), once, STEP);
      expectClose(await run(FILTER, RESAMPLE, REFERENCE), resampled, STEP);
    }
  });

  it("may be cropped in the middle of a record", async () => {
    const { path, referenced } = await edf();
    const result = await exg.runPipeline(path, [{ step: "crop", tmin: 1.234 }, FILTER, REFERENCE]);
    expectClose(rowOf(result, 8), filtered(referenced[8].subarray(617)), STEP);
  });

  it("is refused if it shrinks on the way", async () => {
    const { path } = await edf();
    const onProgress = (done) => done > 0.2 && truncateSync(path, 100_000);
    await expect(exg.runPipeline(path, [FILTER], { onProgress })).rejects.toMatchObject({ code: "EXG_IO" });
  });
});

describe("batches that are made in their own arrays", () => {
  const EPOCH = { step: "epoch", duration: 2 };
  it.each([
    ["from the resampler", [FILTER, RESAMPLE, REFERENCE, EPOCH]],
    ["with a baseline", [FILTER, RESAMPLE, EPOCH, { step: "baselineCorrect" }]],
    ["after a z-score", [FILTER, RESAMPLE, { step: "zscore" }, EPOCH]],
    ["that overlap", [FILTER, RESAMPLE, { ...EPOCH, overlap: 0.5 }]],
    ["from a filter", [FILTER, REFERENCE, EPOCH]],
  ])("%s equal the whole result, and can be transferred", async (_, steps) => {
    const { path } = await edf();
    const whole = await exg.runPipeline(path, steps, { dtype: "float32" });
    let at = 0;
    const onsets = [];
    for await (const batch of exg.pipelineBatches(path, steps, { batchSize: 7 })) {
      const { length } = batch.data;
      expect(batch.shape).toEqual([Math.min(7, whole.shape[0] - onsets.length), ...whole.shape.slice(1)]);
      expect(Object.keys(batch)).not.toContain("isOwn");
      expect(batch.data.buffer.byteLength).toBe(4 * length);
      expectSameBits(batch.data, whole.data.subarray(at, at + length));
      structuredClone(batch.data, { transfer: [batch.data.buffer] });
      onsets.push(...batch.onsets);
      at += length;
    }
    expect(onsets).toEqual([...whole.onsets]);
  });
});
