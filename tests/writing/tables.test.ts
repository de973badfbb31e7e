import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromIPC } from "@uwdata/flechette";
import fc from "fast-check";
import { parquetMetadata, parquetReadObjects } from "hyparquet";
import { expect, it } from "vitest";
import { preprocessToFile, runPipeline, writeTable } from "../../lib";
import { parseJob, runJob } from "../../lib/batch/job";
import { edf, tree } from "../batch/support";

const BINARY = ["parquet", "arrow"];

async function read(path) {
  const file = new Uint8Array(readFileSync(path)).buffer;
  if (path.endsWith(".arrow")) {
    const table = tableFromIPC(file, { useBigInt: true, useDate: true });
    const plain = (value) => (ArrayBuffer.isView(value) ? [...value] : value);
    const rows = table
      .toArray()
      .map((row) => Object.fromEntries(table.names.map((key) => [key, plain(row[key])])));
    return { rows, metadata: Object.fromEntries(table.schema.metadata) };
  }
  const pairs = parquetMetadata(file).key_value_metadata.map(({ key, value }) => [key, value]);
  const filled = (row) => Object.fromEntries(Object.entries(row).map(([key, value]) => [key, value ?? null]));
  return { rows: (await parquetReadObjects({ file })).map(filled), metadata: Object.fromEntries(pairs) };
}

async function written(input, format, options) {
  const path = join(tree({}), `x.${format}`);
  await writeTable(input, path, options);
  return format === "csv" ? readFileSync(path, "utf8") : read(path);
}

const features = {
  data: Float64Array.of(1, 2, 3, 4, 0.1, NaN, -Infinity, 1e-300),
  shape: [2, 2, 2],
  dims: ["epoch", "channel", "band"],
  chNames: ["C3", "Fp1."],
  bands: ["alpha", "beta"],
  onsets: Float64Array.of(0.5, 30),
  events: [
    { sample: 50, id: 2 },
    { sample: 3000, id: 7 },
  ],
  eventId: { "left, µ": 2 },
};

it.each(BINARY)("gives each epoch a row with its label, in %s", async (format) => {
  const { rows, metadata } = await written(features, format, { batchRows: 1 });
  const names = ["onset", "event", "label", "C3/alpha", "C3/beta", "Fp1./alpha", "Fp1./beta"];
  expect(rows.map(Object.keys)).toEqual([names, names]);
  expect(rows.map(Object.values)).toEqual([
    [0.5, 2n, "left, µ", 1, 2, 3, 4],
    [30, 7n, "7", 0.1, NaN, -Infinity, 1e-300],
  ]);
  expect(metadata).toMatchObject({
    exg_format_version: "1",
    bands: '["alpha","beta"]',
    event_id: '{"left, µ":2}',
  });
});

it("keeps a wide table's columns in one row group, though they are encoded a few at a time", async () => {
  const path = join(tree({}), "x.parquet");
  const data = Float64Array.from({ length: 700 * 300 }, (_, i) => i);
  await writeTable({ data, shape: [700, 300], dims: ["epoch", "feature"] }, path, { batchRows: 600 });
  const file = new Uint8Array(readFileSync(path)).buffer;
  const { num_rows, row_groups } = parquetMetadata(file);
  expect([num_rows, ...row_groups.map((group) => [group.num_rows, group.columns.length])]).toEqual([
    700n,
    [600n, 301],
    [100n, 301],
  ]);
  const rows = await parquetReadObjects({ file, columns: ["0", "299"] });
  expect(rows).toEqual(Array.from({ length: 700 }, (_, i) => ({ 0: 300 * i, 299: 300 * i + 299 })));
});

it("writes a classifier's choice, a summary's one row, and the heading of no epochs", async () => {
  const classified = { data: Float64Array.of(0.25, 0.75), shape: [1, 2], dims: ["epoch", "class"] };
  expect(await written({ ...classified, classes: [3, 5], predicted: [5] }, "csv")).toBe(
    "onset,predicted,3,5\n0,5,0.25,0.75\n",
  );
  const summary = {
    ...classified,
    dims: ["channel", "freq"],
    chNames: ["Cz"],
    freqs: Float64Array.of(1, 1.5),
  };
  expect(await written(summary, "csv")).toBe("Cz/1,Cz/1.5\n0.25,0.75\n");
  expect(await written({ ...classified, data: new Float64Array(0), shape: [0, 2] }, "csv")).toBe(
    "onset,0,1\n",
  );
});

it.each(BINARY)("gives any rows back from %s, however they are batched", async (format) => {
  const words = fc.string({ unit: "grapheme" }).filter((text) => !text.startsWith("\ufeff"));
  const values = {
    number: fc.double().map((value) => value + 0),
    integer: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    string: words,
    boolean: fc.boolean(),
    date: fc.date({ min: new Date("1900"), max: new Date("2100"), noInvalidDate: true }),
    "string[]": fc.array(words),
    "number[]": fc.array(fc.integer()),
  };
  const columns = Object.fromEntries(Object.keys(values).map((type) => [type, type]));
  const row = fc.record(
    Object.fromEntries(Object.entries(values).map(([key, each]) => [key, fc.option(each)])),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(row, { maxLength: 40, size: "max" }),
      fc.integer({ min: 1, max: 30 }),
      async (rows, batchRows) => {
        expect((await written(rows.values(), format, { columns, batchRows })).rows).toEqual(rows);
      },
    ),
    { seed: 1, numRuns: 15 },
  );
});

it.each(BINARY)(
  "finds the columns of rows that differ, and copies a row that is reused, in %s",
  async (format) => {
    async function* rows() {
      const row = { onset: 0, rate: null, chNames: [] };
      yield row;
      row.chNames.push("C3");
      yield Object.assign(row, { onset: 1, note: { by: "x" } });
      yield { onset: 2 };
    }
    expect((await written(rows(), format)).rows).toEqual([
      { onset: 0, rate: null, chNames: [], note: null },
      { onset: 1, rate: null, chNames: ["C3"], note: '{"by":"x"}' },
      { onset: 2, rate: null, chNames: null, note: null },
    ]);
  },
);

it("quotes CSV as RFC 4180 does, and leaves a spreadsheet nothing to run", async () => {
  const texts = ["=1+1", "+", "-a", "@SUM(A1)", "\t=1", " =1", "a;=1", 'a,"b"\nc', "", "-1", "a-b", null];
  expect(
    await written(
      texts.map((text) => ({ "=x": text, n: -1 })),
      "csv",
    ),
  ).toBe(
    `'=x,n\n${["'=1+1", "'+", "'-a", "'@SUM(A1)", "'\t=1", "' =1", `"a;'=1"`, '"a,""b""\nc"', '""', "-1", "a-b", ""].join(",-1\n")},-1\n`,
  );
  expect(await written([{ a: ["C3", "=1"] }, { a: null }], "csv")).toBe('a\n"[""C3"",""=1""]"\n""\n');
});

it("refuses what it would lose, closes the rows, and leaves the old file", async () => {
  const folder = tree({ "x.csv": "old" });
  const refuses = (input, message, options, code = "EXG_INVALID_ARGUMENT") =>
    expect(writeTable(input, join(folder, "x.csv"), options)).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  const late = [{ a: 1 }, { a: 2, b: "x" }];
  await refuses(late.values(), /row 1 has "b".*columns/, { batchRows: 1 });
  expect(await written(late.values(), "csv", { batchRows: 1, columns: { b: "string" } })).toBe(
    "b,a\n,1\nx,2\n",
  );
  expect(await written(late, "csv", { batchRows: 1 })).toBe("a,b\n1,\n2,x\n");
  await refuses([{ a: 1 }, { a: "1" }], /"a" is of the type number, and row 1/);
  await refuses([{ a: [] }, { a: 1 }].values(), /"a" is of the type list/);
  await refuses([{ a: 0.5 }], /integer/, { columns: { a: "integer" } });
  await refuses([1], /row 0 must be a plain object/);
  await refuses({ data: new Float32Array(2), shape: [1, 2], sfreq: 1 }, /bandPower/);
  await refuses({ ...features, chNames: ["C3", "C3"] }, /two columns/);
  const wide = { data: new Float64Array(100_001), shape: [100_001], dims: ["freq"] };
  await refuses(wide, /100,000 columns/, {}, "EXG_LIMIT");

  const aborter = new AbortController();
  let isClosed = false;
  async function* endless() {
    try {
      for (;;) yield { a: 1 };
    } finally {
      isClosed = true;
    }
  }
  setTimeout(() => aborter.abort(), 20);
  await refuses(endless(), /aborted/, { signal: aborter.signal }, "ABORT_ERR");
  await expect.poll(() => isClosed).toBe(true);
  expect([readdirSync(folder), readFileSync(join(folder, "x.csv"), "utf8")]).toEqual([["x.csv"], "old"]);
});

const steps = [{ step: "epoch", duration: 2 }, { step: "bandPower" }];

it.each([...BINARY, "csv"])("writes a pipeline's features as %s, also as a job", async (format) => {
  const folder = tree({ "in.edf": edf(1) });
  const [input, ours, theirs] = ["in.edf", `a.${format}`, `b.${format}`].map((name) => join(folder, name));
  await writeTable(await runPipeline(input, steps), theirs);
  expect(await preprocessToFile(input, ours, { steps, dtype: "float64" })).toMatchObject({
    shape: [5, 3, 5],
  });
  expect(readFileSync(ours).equals(readFileSync(theirs))).toBe(true);
  writeFileSync(ours, "");
  await runJob(parseJob(parseJob({ input, output: ours, steps, options: { dtype: "float64" } })), {});
  expect(readFileSync(ours).equals(readFileSync(theirs))).toBe(true);
});

it("refuses a table of epochs before it opens the input", async () => {
  await expect(preprocessToFile("missing.edf", "x.parquet")).rejects.toThrow(/gives epochs.*bandPower/);
  expect(() => parseJob({ input: "/a.edf", output: "/a.csv" })).toThrow(/gives epochs/);
  expect(() => parseJob({ input: "/a.edf", output: "/a.csv", steps, format: "arrow" })).toThrow(
    /ends in .arrow/,
  );
});
