import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { openRaw, overview, writeRaw } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { buildEdf, tal } from "../support/edf-writer";
import { expectCoded, tempFile, tempFolder } from "../support/files";
import { hash32 } from "../support/signals";

const noise = (stream, length) => Int16Array.from({ length }, (_, t) => hash32(t, stream));

/** By the definition, a sample at a time. */
function extremes(row: ArrayLike<number>, width: number): number[] {
  return Array.from({ length: width }, (_, k) => {
    const first = Math.floor((k * row.length) / width);
    let [low, high] = [Number.NaN, Number.NaN];
    for (let t = first; t === first || t < Math.floor(((k + 1) * row.length) / width); t++) {
      if (row[t] < low || Number.isNaN(low)) low = row[t];
      if (row[t] > high || Number.isNaN(high)) high = row[t];
    }
    return [low, high];
  }).flat();
}

function expectNear(actual: ArrayLike<number>, expected: number[]) {
  expect(actual.length).toBe(expected.length);
  const size = expected.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
  const isOff = (value, i) => !Object.is(value, actual[i]) && !(Math.abs(value - actual[i]) <= 1e-14 * size);
  expect(expected.findIndex(isOff)).toBe(-1);
}

it("takes any stretch of samples to any width, and passes over NaN", async () => {
  const values = fc.array(fc.oneof(fc.integer({ min: -99, max: 99 }), fc.constant(Number.NaN)), {
    minLength: 1,
    maxLength: 300,
    size: "max",
  });
  const types = fc.constantFrom(Float32Array, Float64Array);
  const property = fc.asyncProperty(
    values,
    fc.integer({ min: 1, max: 20 }),
    fc.nat(),
    fc.nat(),
    types,
    async (row, width, a, b, Type) => {
      const start = a % row.length;
      const stop = start + 1 + (b % (row.length - start));
      const recording = { data: Type.from([...row.map(() => 0), ...row]), shape: [2, row.length], sfreq: 10 };
      const { data, times } = await overview(recording, {
        width,
        picks: [1],
        tmin: start / 10,
        tmax: stop / 10,
      });
      expect([...data]).toEqual(extremes(row.slice(start, stop), width));
      expect([...times]).toEqual(
        [...times].map((_, k) => (start + Math.floor((k * (stop - start)) / width)) / 10),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

const signals = [
  { label: "C3", samples: noise(1, 4_800_000) },
  { label: "SpO2", unit: "%", samples: noise(2, 1200) },
  { label: "C4", samples: noise(3, 4_800_000), physical: [32_768, -32_767] as [number, number] },
];
const edf = buildEdf({ records: 1200, signals });
const calibrated = [(x) => 1e-6 * x, (x) => x, (x) => -1e-6 * x];
const expectedOf = (width, from = 0, to = 1200) =>
  signals.flatMap(({ samples }, c) => {
    const rate = samples.length / 1200;
    return extremes(new Float64Array(samples.subarray(from * rate, to * rate)).map(calibrated[c]), width);
  });

it.each([7, 2000])("gives each channel at its own rate, across tiles, in %i columns", async (width) => {
  const result = await overview(tempFile("in.edf", edf), { width });
  expect(result).toMatchObject({
    shape: [3, width, 2],
    chNames: ["C3", "SpO2", "C4"],
    chUnits: ["V", "%", "V"],
    warnings: [],
  });
  const expected = expectedOf(width);
  for (const c of [0, 1, 2])
    expectNear(
      result.data.subarray(2 * c * width, 2 * (c + 1) * width),
      expected.slice(2 * c * width, 2 * (c + 1) * width),
    );
  expect((await overview(edf, { width, threads: 1 })).data).toEqual(result.data);
});

it("takes any stretch of EDF's and BDF's records, of any length", async () => {
  const small = fc.integer({ min: 1, max: 90 });
  const property = fc.asyncProperty(
    fc.boolean(),
    small,
    small,
    fc.nat(),
    fc.nat(),
    async (bdf, rate, width, a, b) => {
      const rows = [1, 2].map((c) => Array.from(noise(c, 9 * rate), (value) => (bdf ? 251 * value : value)));
      const bytes = buildEdf({
        bdf,
        records: 9,
        signals: rows.map((samples, c) => ({ label: `C${c}`, unit: "V", samples })),
      });
      const start = a % (9 * rate);
      const stop = start + 1 + (b % (9 * rate - start));
      const { data } = await overview(bytes, { width, picks: [1, 0], tmin: start / rate, tmax: stop / rate });
      expect([...data]).toEqual([1, 0].flatMap((c) => extremes(rows[c].slice(start, stop), width)));
    },
  );
  await fc.assert(property, { seed: 1 });
});

it("decodes another format tile by tile", async () => {
  const data = new Float32Array(signals[0].samples);
  const path = join(tempFolder(), "long.fif");
  await writeRaw({ data, shape: [1, data.length], sfreq: 1000, chTypes: ["misc"] }, path);
  expect([...(await overview(path, { width: 7 })).data]).toEqual(extremes(data, 7));
});

it("notices a file that was closed or replaced", async () => {
  const path = tempFile("in.edf", edf);
  const raw = await openRaw(path);
  writeFileSync(path, edf.subarray(0, 9000));
  await expectCoded(overview(raw), "EXG_IO", /shrank/);
  raw.close();
  await expectCoded(overview(raw), "EXG_INVALID_ARGUMENT", /closed/);
});

it("fetches little more than the stretch of a reader's file, and shows a slow channel between its samples", async () => {
  let fetched = 0;
  const read = async (offset, length) => {
    fetched += length;
    return edf.subarray(offset, offset + length);
  };
  const { data } = await overview(
    { name: "in.edf", size: edf.length, read },
    { width: 4, tmin: 600, tmax: 610 },
  );
  expectNear(data, expectedOf(4, 600, 610));
  expect(fetched).toBeLessThan(edf.length / 10);
  const between = await overview(edf, { width: 1, tmin: 5.6, tmax: 5.9, picks: ["SpO2"] });
  expect([...between.data]).toEqual([signals[1].samples[5], signals[1].samples[5]]);
});

it("refuses a stretch outside the recording and a gap of months, and stops when it is aborted", async () => {
  await expectCoded(overview(edf, { tmin: 1200 }), "EXG_INVALID_ARGUMENT", /below the duration, 1200 s/);
  await expectCoded(overview(edf, { tmin: 2, tmax: 2 }), "EXG_INVALID_ARGUMENT", /above tmin/);
  const paused = buildEdf({
    records: 2,
    signals: [{ label: "C3", samples: noise(1, 200) }],
    reserved: "EDF+D",
    annotations: [[tal(0), tal(1e7)]],
  });
  await expectCoded(overview(paused), "EXG_LIMIT", /pass tmin and tmax/);
  const controller = new AbortController();
  const call = { signal: controller.signal, onProgress: () => controller.abort() };
  await expect(overview(edf, call)).rejects.toMatchObject({ name: "AbortError" });
});

it("is a command", () => {
  const command = [join(import.meta.dirname, "../../dist/cli.js"), "overview", tempFile("in.edf", edf)];
  const run = (...flags) => spawnSync(process.execPath, [...command, ...flags], { encoding: "utf8" }).stdout;
  expectNear(
    JSON.parse(run("--json", "--width", "3", "--tmin", "2", "--tmax", "9")).data,
    expectedOf(3, 2, 9),
  );
  expect(run("--picks", "C3", "--width", "4")).toMatch(/^C3 █{4} [-−]32\.8 mV to 32\.8 mV\n$/);
});

describeCorpus("real files", () => {
  it.each([
    "edf/short_psg.edf",
    "edf/edfPlusD.edf",
    "edf/Newtest17-256.bdf",
    "gdf/alltypes.gdf",
    "fif/test_elekta_3ch_raw.fif",
    "brainvision/test.vhdr",
    "xdf/clock_resets.xdf",
    "wfdb/03700181.hea",
    "cnt/scan41_short.cnt",
    "egi/example_3.mff",
  ])("agrees with the samples of %s", async (name) => {
    const { data, chNames } = await overview(corpusPath(name), { width: 50 });
    for (const c of new Set([0, 1, chNames.length - 2, chNames.length - 1])) {
      const row = await (await openRaw(corpusPath(name), { picks: [c] })).read();
      expectNear(data.subarray(100 * c, 100 * (c + 1)), extremes(row.data, 50));
    }
  });
});
