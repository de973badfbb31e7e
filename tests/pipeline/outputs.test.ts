import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, describe, expect, it, vi } from "vitest";
import * as exg from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { TemporaryFile } from "../../lib/formats/shared/temporary";
import { expectClose, expectRejection, STEP } from "../support/compare";
import { buildFif } from "../support/fif-writer";
import { tempFile, tempFolder } from "../support/files";
import { makeRecording } from "../support/signals";

const SAMPLES = 5000;
const recording = makeRecording({ channels: 4, samples: SAMPLES, sfreq: 100 });
const fif = buildFif({
  sfreq: 100,
  channels: ["C3", "C4", "O1", "O2"].map((name) => ({ name, cal: 1 })),
  rows: [0, 1, 2, 3].map((c) => [...recording.data.subarray(c * SAMPLES, (c + 1) * SAMPLES)]),
  sampleType: "double",
  bufferSamples: 1000,
});
const FILTER = { step: "filter", lFreq: 1, hFreq: 30 };
const EPOCHS = [FILTER, { step: "epoch", duration: 2 }];
const POWER = [...EPOCHS, { step: "psd", fmin: 1, fmax: 30 }];
const events = Array.from({ length: 23 }, (_, i) => ({ sample: 200 + 200 * i, id: 1 + (i % 3) }));
const spiked = { ...recording, data: recording.data.slice() };
for (const i of [0, 4, 5, 6, 22]) spiked.data[events[i].sample + 10] = 1;
const REJECTING = [{ step: "epochEvents", events, tmin: -0.2, tmax: 0.5, reject: { eeg: 0.1 } }];

const usual = { ...tuning };
beforeEach(() => {
  Object.assign(tuning, { heldBytes: 0, tileBytes: 20_000, blockBytes: 20_000 });
  return () => Object.assign(tuning, usual);
});

async function collect(batches) {
  const all = [];
  for await (const batch of batches) all.push(batch);
  return all;
}
const joined = (batches, field) => batches.flatMap((batch) => [...batch[field]]);

describe("pipelineBatches", () => {
  it.each([
    ["epochs", EPOCHS],
    ["spectra", POWER],
  ])("gives %s in float32 batches that each own their memory", async (_, steps) => {
    const whole = await exg.runPipeline(fif, steps);
    const batches = await collect(exg.pipelineBatches(fif, steps, { batchSize: 7 }));
    expect(batches.map(({ shape }) => shape)).toEqual([7, 7, 7, 4].map((n) => [n, ...whole.shape.slice(1)]));
    expectClose(Float32Array.from(joined(batches, "data")), whole.data, STEP);
    expect(joined(batches, "onsets")).toEqual([...whole.onsets]);
    expect(new Set(batches.map(({ data }) => data.buffer)).size).toBe(4);
    for (const { data, warnings } of batches)
      expect([data.buffer.byteLength, warnings]).toEqual([4 * data.length, whole.warnings]);
  });

  it("fills every batch but the last after drops, and keeps each epoch's event", async () => {
    const batches = await collect(exg.pipelineBatches(spiked, REJECTING, { batchSize: 5 }));
    expect(batches.map(({ data }) => data.buffer.byteLength / (4 * 4 * 71))).toEqual([5, 5, 5, 3]);
    expect(joined(batches, "events")).toEqual(events.filter((_, i) => ![0, 4, 5, 6, 22].includes(i)));
  });

  it("keeps the events on batches of band power", async () => {
    const steps = [...REJECTING, { step: "bandPower", bands: { beta: [13, 30] } }];
    const batches = await collect(exg.pipelineBatches(recording, steps, { batchSize: 5 }));
    expect(joined(batches, "events")).toEqual(events);
  });

  it("fills out, and refuses one that is too short", async () => {
    const out = new Float64Array(10 * 4 * 200);
    const values = [];
    for await (const { data } of exg.pipelineBatches(fif, EPOCHS, { batchSize: 10, out })) {
      expect(data.buffer).toBe(out.buffer);
      values.push(...data);
    }
    expectClose(Float64Array.from(values), (await exg.runPipeline(fif, EPOCHS)).data, STEP);
    await expectRejection(
      collect(exg.pipelineBatches(fif, EPOCHS, { out })),
      "EXG_INVALID_ARGUMENT",
      /at least/,
    );
  });

  it("removes its temporary file when the loop is left", async () => {
    const remove = vi.spyOn(TemporaryFile.prototype, "remove");
    const steps = [{ step: "resample", sfreq: 80 }, ...EPOCHS];
    for await (const _ of exg.pipelineBatches(fif, steps, { batchSize: 1 })) {
      expect(remove).not.toHaveBeenCalled();
      break;
    }
    expect(remove).toHaveBeenCalledOnce();
    remove.mockRestore();
  });

  it("refuses a pipeline that cuts no epochs before it opens the file", () =>
    expectRejection(
      collect(exg.pipelineBatches("absent.edf", [FILTER])),
      "EXG_INVALID_ARGUMENT",
      /cuts none/,
    ));
});

describe("preprocessToFile with steps", () => {
  const target = () => join(tempFolder(), "out.safetensors");

  it.each(["batch", "luna", "stacked", "npy"])("writes what is left after drops: %s", async (layout) => {
    const path = target();
    await exg.preprocessToFile(spiked, path, { steps: REJECTING, layout, dtype: "float64" });
    const expected = await exg.encodeEpochs(await exg.runPipeline(spiked, REJECTING), { layout });
    expect(readFileSync(path).equals(expected)).toBe(true);
  });

  it("writes a recording in the raw layout", async () => {
    const path = target();
    await exg.preprocessToFile(fif, path, { steps: [FILTER] });
    const stored = await (await exg.openRaw(path)).read({ dtype: "float32" });
    expect(stored.chNames).toEqual(["C3", "C4", "O1", "O2"]);
    expectClose(stored.data, (await exg.runPipeline(fif, [FILTER])).data, STEP);
  });

  it.each([
    [undefined, Float32Array],
    ["float64", Float64Array],
  ])("writes the spectra of the kept epochs with their axes, dtype %s", async (dtype, Type) => {
    const [path, steps] = [target(), [...REJECTING, { step: "psd" }]];
    await exg.preprocessToFile(spiked, path, { steps, dtype });
    const { data, shape, freqs, onsets } = await exg.runPipeline(spiked, steps);
    const { tensors } = await exg.readSafetensors(path);
    expect([tensors.data.shape, tensors.freqs.data, tensors.onsets.data]).toEqual([shape, freqs, onsets]);
    expect(tensors.data.data).toBeInstanceOf(Type);
    expectClose(tensors.data.data, data, STEP);
  });

  it.each([
    [{ steps: EPOCHS, preset: "luna" }, /got both/],
    [{ steps: POWER, layout: "npy" }, /layout is for epochs/],
    [{ steps: EPOCHS, hpFreq: 1 }, /hpFreq/],
    [{ steps: "lunar" }, /"luna"/],
  ])("refuses options that contradict each other (%#)", (options, message) =>
    expectRejection(exg.preprocessToFile(fif, target(), options), "EXG_INVALID_ARGUMENT", message),
  );

  it("never replaces a file that an open recording reads", async () => {
    const path = tempFile("a.fif", fif);
    const raw = await exg.openRaw(path);
    await expectRejection(exg.preprocessToFile(raw, path), "EXG_INVALID_ARGUMENT", /replace the input/);
  });
});

describe("explainPipeline", () => {
  it.each([
    ["default", [10, 4, 1280], 256],
    [[FILTER], [4, SAMPLES], 100],
    [
      [
        { step: "resample", sfreq: 50 },
        { step: "epoch", duration: 5 },
      ],
      [10, 4, 250],
      50,
    ],
  ])("gives the shape and rate of %j", async (pipeline, shape, sfreq) =>
    expect(await exg.explainPipeline(fif, pipeline)).toMatchObject({ shape, sfreq, heldWhole: [] }),
  );

  it("counts a pass for a statistic, and names a step that needs everything", async () => {
    const plain = await exg.explainPipeline(fif, [FILTER]);
    const scored = await exg.explainPipeline(fif, [FILTER, { step: "zscore" }]);
    const cleaned = await exg.explainPipeline(fif, [FILTER, { step: "ica" }]);
    expect([plain.passes, scored.passes, cleaned.heldWhole]).toEqual([1, 2, ["ica"]]);
    expect(cleaned.peakBytes).toBeGreaterThan(plain.peakBytes + 4 * 4 * SAMPLES);
  });
});
