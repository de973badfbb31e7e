import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { encodeEpochs, preprocess, preprocessToFile } from "../../lib";
import { LAYOUTS } from "../../lib/formats/epochs/layouts";
import { writeEpochFile } from "../../lib/formats/epochs/write";
import { edf, tree } from "../batch/support";

it.each(LAYOUTS)("encodes the bytes of a file in the %s layout", async (layout) => {
  const path = join(tree({}), "x");
  for (const seconds of [1, 10]) {
    await preprocessToFile(edf(1, seconds), path, { layout });
    const bytes = await encodeEpochs(await preprocess(edf(1, seconds)), { layout });
    expect(readFileSync(path).equals(bytes)).toBe(true);
  }
});

it.each(LAYOUTS)("writes the same %s file whatever count was expected", async (layout) => {
  const path = join(tree({}), "x");
  const { data, ...described } = await preprocess(edf(1));
  const size = 3 * 1280;
  const some = (n) => ({ ...described, shape: [n, 3, 1280], onsets: new Float64Array(n).map((_, i) => i) });
  const long = new Float32Array(600 * size).map((_, i) => i);
  const bytes = await encodeEpochs({ ...some(600), data: long }, { layout });
  for (const guess of [0, 900]) {
    await writeEpochFile("test", layout, some(guess), path, {}, async (sink) => {
      await sink.append(long.subarray(0, size));
      await sink.append(long.subarray(size));
      return some(600);
    });
    expect(readFileSync(path).equals(bytes)).toBe(true);
  }
});

it("leaves the old JSON if the array cannot take its name", async () => {
  const folder = tree({ "x.npy.json": "old" });
  const path = join(folder, "x.npy");
  const { data, ...described } = await preprocess(edf(1));
  const writing = writeEpochFile("test", "npy", described, path, {}, async (sink) => {
    await sink.append(data);
    mkdirSync(path);
  });
  await expect(writing).rejects.toMatchObject({ code: "EXG_IO" });
  expect(readdirSync(folder).sort()).toEqual(["x.npy", "x.npy.json"]);
  expect(readFileSync(`${path}.json`, "utf8")).toBe("old");
});
