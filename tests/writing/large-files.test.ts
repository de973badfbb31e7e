import { mkdtempSync, readdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { type Positioned, writeAtomically } from "../../lib/formats/shared/atomic";

const PIECE = 2 ** 23;
let folder: string;
let path: string;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "exg-large-"));
  path = join(folder, "large.bin");
});
afterEach(() => {
  vi.restoreAllMocks();
  rmSync(folder, { recursive: true });
});

async function fill(file: Positioned) {
  for (let i = 0; i < 5; i++) await file.write(Buffer.alloc(PIECE, i + 1), i * PIECE);
}

test("a write that the disk loses while the file grows fails the call, and the old file stays", async () => {
  writeFileSync(path, "old");
  const handle = await open(path);
  await handle.close();
  vi.spyOn(Object.getPrototypeOf(handle), "datasync").mockRejectedValueOnce(new Error("lost"));
  await expect(writeAtomically(path, fill)).rejects.toMatchObject({ code: "EXG_IO" });
  expect(readdirSync(folder)).toEqual(["large.bin"]);
  expect(readFileSync(path, "utf8")).toBe("old");
});

test.runIf(process.platform === "linux")("a large file that is replaced does not stay open", async () => {
  writeFileSync(path, Buffer.alloc(3 * PIECE));
  await writeAtomically(path, fill);
  const written = readFileSync(path);
  expect([written.length, written[0], written.at(-1)]).toEqual([5 * PIECE, 1, 5]);
  const targetOf = (descriptor: string) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`);
    } catch {
      return "";
    }
  };
  const held = () => readdirSync("/proc/self/fd").filter((each) => targetOf(each).startsWith(folder));
  await expect.poll(held).toEqual([]);
});
