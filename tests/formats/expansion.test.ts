import { gzipSync } from "node:zlib";
import { afterEach, expect, test, vi } from "vitest";
import { openRaw } from "../../lib";
import { TemporaryFile } from "../../lib/formats/shared/temporary";
import { buildMat, Matrix } from "../support/mat-writer";

// Two channels that take 36 MB, which is more than is expanded into memory.
const TIMES = 4_500_000;
const samples = new Float32Array(2 * TIMES).map((_, i) => i % 4999);
const set = { srate: 100, nbchan: 2, pnts: TIMES, data: new Matrix([2, TIMES], samples) };
const gzipped = gzipSync(buildMat(set), { level: 1 });

afterEach(() => vi.restoreAllMocks());

async function expectWhole(bytes: Uint8Array, whileOpen = () => {}) {
  const raw = await openRaw(bytes);
  const { data } = await raw.read({ picks: [1] });
  expect(data.length).toBe(TIMES);
  expect(data.findIndex((value, t) => value !== samples[2 * t + 1] * 1e-6)).toBe(-1);
  whileOpen();
  raw.close();
}

test.each([
  ["gzipped file", () => gzipped],
  ["compressed EEGLAB set", () => buildMat(set, { compress: true })],
])("a large %s is read from a temporary file, which goes when it is closed", async (_, build) => {
  const remove = vi.spyOn(TemporaryFile.prototype, "remove");
  await expectWhole(build(), () => expect(remove).not.toHaveBeenCalled());
  expect(remove).toHaveBeenCalledOnce();
});

test("without a temporary folder, a large file is expanded into memory", async () => {
  vi.spyOn(TemporaryFile, "create").mockRejectedValue(new Error("read-only"));
  await expectWhole(gzipped);
});

test("if the disk fills up, the expansion goes on in memory and the temporary file is removed", async () => {
  const { write } = TemporaryFile.prototype;
  let writes = 0;
  vi.spyOn(TemporaryFile.prototype, "write").mockImplementation(async function (this: TemporaryFile, bytes) {
    await write.call(this, ++writes === 20 ? bytes.subarray(0, 7) : bytes);
    if (writes === 20) throw new Error("the disk is full");
  });
  const remove = vi.spyOn(TemporaryFile.prototype, "remove");
  await expectWhole(gzipped, () => expect(remove).toHaveBeenCalledOnce());
});

test("a large gzipped file that is cut leaves no temporary file", async () => {
  const remove = vi.spyOn(TemporaryFile.prototype, "remove");
  await expect(openRaw(gzipped.subarray(0, -100))).rejects.toMatchObject({ code: "EXG_FORMAT" });
  expect(remove).toHaveBeenCalledOnce();
});
