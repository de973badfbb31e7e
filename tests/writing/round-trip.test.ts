// Any recording, written in each format and read back, has what it had, or a warning names what was lost.

import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { openRaw, runPipeline, writeRaw } from "../../lib";
import { buildEdf, tal } from "../support/edf-writer";
import { tempFolder } from "../support/files";

const signal = fc.record({
  kind: fc.constantFrom("EEG", "EOG", "ECG", "Resp", "SpO2", "Temp", "Aux"),
  unit: fc.constantFrom("uV", "mV", "nV", "%", "bpm", "uS", "degC", "mmHg", "m/s²", ""),
  type: fc.option(fc.constantFrom("eeg", "seeg", "emg", "misc", "gsr")),
  perRecord: fc.constantFrom(1, 3, 10, 25, 64),
  physical: fc.constantFrom([-500, 500], [0, 100], [3.2767, -3.2768], [34, 40]),
  prefilter: fc.constantFrom("", "HP:0.1Hz", "HP:0.05Hz LP:0.2Hz"),
});
const cases = fc.record({
  signals: fc.array(signal, { minLength: 1, maxLength: 6 }),
  records: fc.integer({ min: 4, max: 12 }),
  duration: fc.constantFrom(0.5, 1, 2),
  marks: fc.array(fc.tuple(fc.nat(99), fc.nat(99), fc.constantFrom("apnea", "BAD_x", "a:b, µ/脑")), {
    maxLength: 3,
  }),
  steps: fc.constantFrom(
    [],
    [{ step: "scale", factor: 2, picks: [0] }],
    [{ step: "zscore", scope: "channel", picks: [0] }],
    [{ step: "crop", tmin: 1 }],
    [{ step: "resample", sfreq: 40 }],
  ),
  isInMemory: fc.boolean(),
});

function open({ signals, records, duration, marks }) {
  const labels = signals.map(({ kind }, c) => `${kind} ${c + 1}x`);
  const lists = Array.from({ length: records }, (_, r) => tal(r * duration));
  for (const [at, length, text] of marks) lists[0] += tal(1 + at / 400, [text], length / 400);
  const file = buildEdf({
    records,
    duration,
    annotations: [lists],
    signals: signals.map((each, c) => ({
      ...each,
      label: labels[c],
      samples: Array.from({ length: records * each.perRecord }, (_, t) =>
        Math.round(3e4 * Math.sin(t * t + c)),
      ),
    })),
  });
  const chTypes = Object.fromEntries(signals.flatMap(({ type }, c) => (type ? [[labels[c], type]] : [])));
  return openRaw(file, { chTypes });
}

it.each([
  ["fif", 2 ** -23],
  ["vhdr", 2 ** -23],
  ["edf", 2 ** -14],
  ["bdf", 2 ** -21],
])("any recording survives %s, or a warning names the loss", async (extension, precision) => {
  const path = join(tempFolder(), `a.${extension}`);
  const property = fc.asyncProperty(cases, async ({ steps, isInMemory, ...spec }) => {
    const raw = await open(spec);
    const expected =
      steps.length > 0 ? await runPipeline(raw, steps, { dtype: "float64" }) : await raw.read();
    const { warnings } = await (isInMemory ? writeRaw(expected, path) : writeRaw(raw, path, { steps }));
    const back = await openRaw(path);
    const [, times] = expected.shape;
    const got = await back.read({ stop: times });
    expect([got.chNames, got.sfreq]).toEqual([expected.chNames, expected.sfreq]);
    const isWarned = (code, topic, name) =>
      warnings.some((each) => each.code === code && topic.test(each.message) && each.message.includes(name));

    expected.chNames.forEach((name, c) => {
      const [own, stored] = [raw, back].map(({ info }) => info.channels[c].sfreq);
      if (stored !== own && expected.sfreq === raw.info.sfreq)
        expect(isWarned("RATES_MIXED", /./, name), name).toBe(true);
      if (got.chTypes[c] !== expected.chTypes[c])
        expect(isWarned("NOT_STORED", /types/, name), name).toBe(true);
      if (got.chUnits[c].replace("°", "deg") !== expected.chUnits[c])
        expect(isWarned("NOT_STORED", /units/, name), name).toBe(true);
      const [row, wanted] = [got, expected].map(({ data }) => data.subarray(c * times, (c + 1) * times));
      // A slower voltage is resampled over the whole file, so after a crop only its own samples are the same.
      // Nor are the others where a channel without a unit has lost the type that made it a voltage.
      const isResampledAnew =
        stored < got.sfreq &&
        (steps[0]?.step === "crop" || (got.chUnits[c] === "" && got.chTypes[c] !== expected.chTypes[c]));
      const most = precision * Math.max(...wanted.map(Math.abs));
      const isWrong = (value, t) =>
        (!isResampledAnew || Number.isInteger((t * stored) / got.sfreq)) &&
        !(Math.abs(value - wanted[t]) <= most);
      expect(row.findIndex(isWrong), name).toBe(-1);
    });
    const marksOf = (list) =>
      list
        .filter(({ description }) => description !== "BAD_ACQ_SKIP")
        .map(
          ({ onset, duration, description }) => `${onset.toFixed(7)} ${duration.toFixed(7)} ${description}`,
        )
        .sort();
    if (!warnings.some(({ code }) => code.startsWith("ANNOTATIONS")))
      expect(marksOf(back.annotations)).toEqual(marksOf(expected.annotations));
  });
  await fc.assert(property, { numRuns: 60, seed: 23 });
});
