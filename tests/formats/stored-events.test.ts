import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import {
  encodeEpochs,
  loadLunaEpochs,
  preprocessToFile,
  readBatch,
  readSafetensors,
  runPipeline,
  writeBatch,
  writeSafetensors,
} from "../../lib";
import { tempFolder } from "../support/files";

// The second trial has a spike, and is dropped only once its samples have been seen.
const recording = {
  data: Float64Array.from({ length: 2000 }, (_, i) => (i === 320 ? 1 : 1e-5 * Math.sin(i))),
  shape: [2, 1000],
  sfreq: 100,
  annotations: ["right", "left", "left", "right"].map((description, i) => ({
    onset: 1 + 2 * i,
    duration: 0,
    description,
  })),
};
const cut = { step: "epochEvents", events: "annotations", tmax: 1, reject: { eeg: 1e-3 } };
const eventId = { left: 1, right: 2 };
const events = [
  { sample: 100, id: 2 },
  { sample: 500, id: 1 },
  { sample: 700, id: 2 },
];

it.each([
  ["batch", [cut], readBatch],
  ["luna", [cut], loadLunaEpochs],
  ["stacked", [cut], readBatch],
  [undefined, [cut, { step: "bandPower" }]],
])("keeps the events of the epochs that are left, in the layout %s", async (layout, steps, read) => {
  const path = join(tempFolder(), "x");
  await preprocessToFile(recording, path, { steps, layout });
  const { tensors, metadata } = await readSafetensors(path);
  expect(tensors.event_ids).toEqual({ data: Int32Array.of(2, 1, 2), shape: [3] });
  expect(JSON.parse(metadata.event_id)).toEqual(eventId);
  if (!read) return expect(JSON.parse(metadata.dims)).toEqual(["epoch", "channel", "band"]);
  const stored = await read(path);
  expect(stored).toMatchObject({ events, eventId });
  expect(readFileSync(path).equals(await encodeEpochs(stored, { layout }))).toBe(true);
});

it("keeps them in the JSON beside a NumPy file", async () => {
  const path = join(tempFolder(), "x.npy");
  await preprocessToFile(recording, path, { steps: [cut], layout: "npy" });
  expect(JSON.parse(readFileSync(`${path}.json`, "utf8"))).toMatchObject({
    event_ids: [2, 1, 2],
    event_samples: [100, 500, 700],
    event_id: eventId,
  });
});

it("wraps no id, loses no name, and writes none that it could not read", async () => {
  const path = join(tempFolder(), "x");
  const epochs = await runPipeline(recording, [cut]);
  const wide = events.map(({ sample }) => ({ sample, id: 2 ** 32 - 1 }));
  await writeBatch({ ...epochs, events: wide, eventId: JSON.parse('{"__proto__": 4294967295}') }, path);
  const stored = await readBatch(path);
  expect([stored.events, Object.keys(stored.eventId)]).toEqual([wide, ["__proto__"]]);
  await expect(writeBatch({ ...epochs, eventId: { left: "1" } }, path)).rejects.toThrow(/eventId/);
});

it("adds nothing to epochs without events, and refuses a file whose ids don't fit", async () => {
  const plain = await encodeEpochs(await runPipeline(recording, [{ step: "epoch", duration: 5 }]));
  expect(Buffer.from(plain).includes("event")).toBe(false);
  expect(await readBatch(plain)).not.toHaveProperty("events");

  const path = join(tempFolder(), "x");
  const { tensors, metadata } = await readSafetensors(
    await encodeEpochs(await runPipeline(recording, [cut])),
  );
  await writeSafetensors(
    path,
    { ...tensors, event_ids: { data: Int32Array.of(1), shape: [1] } },
    { metadata },
  );
  await expect(readBatch(path)).rejects.toMatchObject({ code: "EXG_FORMAT" });
});
