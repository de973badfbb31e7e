import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { openRaw, readBatch, readSafetensors, writeBatch, writeSafetensors } from "../../lib/formats";
import { buildSafetensors, countingRows, expectCoded, tempFile, tempFolder } from "../support/files";
import { describeReader } from "./reader-suite";

const entry = (dtype, shape, start, end) => ({ dtype, shape, data_offsets: [start, end] });
const newPath = () => join(tempFolder(), "out.safetensors");
const rows = countingRows(3, 200);
const rawHeader = {
  data: entry("F32", [3, 200], 0, 2400),
  sfreq: entry("F32", [1], 2400, 2404),
  ch_names: entry("U8", [6], 2404, 2410),
};
const rawBytes = buildSafetensors(
  rawHeader,
  Float32Array.from(rows.flat()),
  Float32Array.of(250),
  Buffer.from("A\nµ\nC"),
);

describeReader("The raw layout", {
  name: "a.safetensors",
  bytes: rawBytes,
  sfreq: 250,
  chNames: ["A", "µ", "C"],
  rows,
});

describe("readSafetensors", () => {
  it("widens every F16 and BF16 exactly", async () => {
    const bits = Uint16Array.from({ length: 65_536 }, (_, i) => i);
    const header = { half: entry("F16", [65_536], 0, 131_072), brain: entry("BF16", [2], 131_072, 131_076) };
    const { tensors } = await readSafetensors(buildSafetensors(header, bits, Uint16Array.of(0x3f80, 0xc020)));
    const ieee = (i) => {
      const [sign, exponent, fraction] = [i >> 15 ? -1 : 1, (i >> 10) & 31, (i & 1023) / 1024];
      if (exponent === 31) return fraction ? NaN : sign * Infinity;
      return sign * (exponent ? 2 ** (exponent - 15) * (1 + fraction) : 2 ** -14 * fraction);
    };
    expect(tensors.half.data.findIndex((value, i) => !Object.is(value, ieee(i)))).toBe(-1);
    expect(Array.from(tensors.brain.data)).toEqual([1, -2.5]);
  });

  it.each([
    ["a shape that doesn't fit", { a: entry("F32", [3], 0, 8) }, "EXG_FORMAT", /needs 12 bytes/],
    ["data past the end", { a: entry("U8", [2 ** 40], 0, 2 ** 40) }, "EXG_FORMAT", /truncated/],
    [
      "tensors that overlap",
      { a: entry("U8", [8], 0, 8), b: entry("U8", [4], 4, 8) },
      "EXG_FORMAT",
      /overlap/,
    ],
    ["an unknown dtype", { a: entry("F8_E4M3", [8], 0, 8) }, "EXG_UNSUPPORTED", /F8_E4M3/],
    ["broken JSON", '{"a":', "EXG_FORMAT", /JSON/],
    ["deep nesting", `{"a":${"[".repeat(100)}`, "EXG_LIMIT", /maxNesting/],
  ])("names %s", (_, header, code, message) =>
    expectCoded(readSafetensors(buildSafetensors(header, new Uint8Array(8))), code, message),
  );
});

describe("writeSafetensors", () => {
  it("writes the bytes that the format lays down, widest type first", async () => {
    const path = newPath();
    await writeSafetensors(path, {
      b: { data: Uint8Array.of(7), shape: [] },
      a: { data: Float64Array.of(1.5), shape: [1] },
    });
    const json = JSON.stringify({ a: entry("F64", [1], 0, 8), b: entry("U8", [], 8, 9) });
    const padded = json.padEnd(8 * Math.ceil(json.length / 8));
    expect(readFileSync(path)).toEqual(buildSafetensors(padded, Float64Array.of(1.5), Uint8Array.of(7)));
  });

  it("round-trips every dtype, awkward names and metadata", async () => {
    const tensors = Object.fromEntries([
      ["__proto__", { data: BigInt64Array.of(-(2n ** 62n)), shape: [1] }],
      ['q"},\\', { data: Int16Array.of(1, 2, 3, 4).subarray(1), shape: [3] }],
      ["empty", { data: new Int32Array(0), shape: [0, 5] }],
      ["long", { data: Float32Array.from({ length: 300_001 }, (_, i) => i), shape: [300_001] }],
    ]);
    const path = newPath();
    await writeSafetensors(path, tensors, { metadata: { note: "µ" } });
    const back = await readSafetensors(path);
    expect(back.metadata).toEqual({ note: "µ" });
    expect(new Map(Object.entries(back.tensors))).toEqual(new Map(Object.entries(tensors)));
  });

  it("leaves the old file and nothing else when aborted in mid-write", async () => {
    const path = tempFile("out.safetensors", "old");
    const controller = new AbortController();
    const tensors = { a: { data: new Float32Array(2 ** 20), shape: [2 ** 20] } };
    const writing = writeSafetensors(path, tensors, {
      signal: controller.signal,
      onProgress: () => controller.abort(),
    });
    await expect(writing).rejects.toMatchObject({ name: "AbortError" });
    expect(readdirSync(dirname(path))).toEqual(["out.safetensors"]);
    expect(readFileSync(path, "utf8")).toBe("old");
  });

  it("says what is wrong with a tensor or a path", async () => {
    await expectCoded(
      writeSafetensors(newPath(), { a: { data: new Float32Array(2), shape: [3] } }),
      "EXG_INVALID_ARGUMENT",
      /needs 3/,
    );
    await expectCoded(
      writeSafetensors(newPath(), { a: { data: [1], shape: [1] } }),
      "EXG_INVALID_ARGUMENT",
      /Float32Array/,
    );
    await expectCoded(writeSafetensors(join(newPath(), "a"), {}), "EXG_IO", /no such/);
    await expectCoded(writeSafetensors(tempFolder(), {}), "EXG_IO", /not a regular file/);
  });
});

describe("the batch layout", () => {
  const epochsOf = (n) => ({
    data: Float32Array.from({ length: n * 6 }, (_, i) => i),
    shape: [n, 2, 3],
    sfreq: 200.5,
    chNames: ["A", "B"],
    chTypes: ["eeg", "ecg"],
    chPos: { data: Float64Array.of(0.1, 0.2, 0.3, 0, 0, 0), shape: [2, 3] },
    onsets: Float64Array.from({ length: n }, (_, i) => i / 3),
    tmin: -0.2,
    warnings: [{ code: "A", message: "b" }],
  });

  it.each([0, 2, 5000])("gives back %i epochs as they were", async (n) => {
    const path = newPath();
    await writeBatch(epochsOf(n), path);
    expect(await readBatch(path)).toEqual(epochsOf(n));
  });

  it("has the layout's keys only, in float32", async () => {
    const path = newPath();
    await writeBatch({ ...epochsOf(1), data: Float64Array.of(0.1, 1, 2, 3, 4, 5) }, path);
    expect((await readSafetensors(path)).tensors).toEqual({
      eeg_0: { data: Float32Array.of(0.1, 1, 2, 3, 4, 5), shape: [2, 3] },
      chan_pos_0: { data: Float32Array.of(0.1, 0.2, 0.3, 0, 0, 0), shape: [2, 3] },
      n_samples: { data: Int32Array.of(1), shape: [1] },
    });
    await expectCoded(openRaw(path), "EXG_FORMAT", /readBatch/);
  });

  it("opens another program's batch, and warns that the rate is assumed", async () => {
    const header = { n_samples: entry("I32", [1], 0, 4), eeg_0: entry("F32", [1, 2], 4, 12) };
    const bytes = buildSafetensors(header, Int32Array.of(1), Float32Array.of(3, 4));
    expect(await readBatch(bytes)).toMatchObject({
      data: Float32Array.of(3, 4),
      sfreq: 256,
      warnings: [{ code: "SFREQ_ASSUMED" }],
    });
    expect(await readBatch(bytes, { sfreq: 100 })).toMatchObject({ sfreq: 100, warnings: [] });
    await expectCoded(
      readBatch(buildSafetensors(header, Int32Array.of(2), Float32Array.of(3, 4))),
      "EXG_FORMAT",
      /eeg_1/,
    );
  });
});

it("keeps the bad channels of a batch", async () => {
  const path = newPath();
  await writeBatch({ data: new Float32Array(4), shape: [1, 2, 2], sfreq: 10, bads: ["1"] }, path);
  expect((await readBatch(path)).bads).toEqual(["1"]);
});
