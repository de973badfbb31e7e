import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, renameSync, truncateSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { buildFif } from "../support/fif-writer";
import { countingRows, expectCoded, tempFile, tempFolder } from "../support/files";

const bytes = buildFif({
  sfreq: 100,
  channels: [{ name: "A" }, { name: "B" }],
  rows: countingRows(2, 300),
  bads: ["A"],
});

describe("openRaw", () => {
  it("says that a URL in a string is no path, and shows none of its secrets", async () => {
    const url = "http://me:secret@localhost/a.edf?token=1";
    await expectCoded(
      openRaw(url),
      "EXG_INVALID_ARGUMENT",
      /"http:\/\/localhost\/a.edf" is a URL.*httpSource/,
    );
    await expectCoded(openRaw("file:///a.edf"), "EXG_INVALID_ARGUMENT", /new URL/);
  });

  it("takes a file: URL, and no other", async () => {
    expect((await openRaw(pathToFileURL(tempFile("a.fif", bytes)))).nTimes).toBe(300);
    await expectCoded(openRaw(new URL("data:,a")), "EXG_INVALID_ARGUMENT", /file: URL/);
  });

  it("still reads after the working folder has changed", async () => {
    const home = process.cwd();
    process.chdir(dirname(tempFile("a.fif", bytes)));
    const raw = await openRaw("a.fif").finally(() => process.chdir(home));
    expect((await raw.read()).shape).toEqual([2, 300]);
  });

  it("excludes the bad channels on request", async () => {
    expect((await openRaw(bytes, { exclude: "bads" })).info.chNames).toEqual(["B"]);
  });

  it("says what is wrong with an input", async () => {
    await expectCoded(openRaw(Buffer.from([1, 2, 3])), "EXG_UNSUPPORTED", /fif.*safetensors/);
    await expectCoded(openRaw(tempFile("a.FIF", "not a recording")), "EXG_FORMAT", /not a FIF/);
    await expectCoded(openRaw(tempFile("a.fif", "")), "EXG_FORMAT", /empty/);
    await expectCoded(openRaw(join(tempFolder(), "a.fif")), "EXG_IO", /no such file/);
    await expectCoded(openRaw(tempFolder()), "EXG_IO", /folder/);
    await expectCoded(openRaw(7), "EXG_INVALID_ARGUMENT", /got 7/);
    await expectCoded(openRaw(bytes, { pick: [] }), "EXG_INVALID_ARGUMENT", /Did you mean "picks"/);
  });

  it.skipIf(process.platform === "win32")("refuses a FIFO without waiting", async () => {
    const path = join(tempFolder(), "a.fif");
    execFileSync("mkfifo", [path]);
    await expectCoded(openRaw(path), "EXG_IO", /not a regular file/);
  });

  it("notices a file that shrank or was replaced, and bytes that were transferred", async () => {
    const path = tempFile("a.fif", bytes);
    const raw = await openRaw(path);
    truncateSync(path, 1000);
    await expectCoded(raw.read(), "EXG_IO", /shrank/);
    renameSync(tempFile("b.fif", bytes, dirname(path)), path);
    await expectCoded(raw.read(), "EXG_IO", /changed/);
    const copy = Uint8Array.from(bytes);
    const fromBytes = await openRaw(copy);
    structuredClone(copy, { transfer: [copy.buffer] });
    await expectCoded(fromBytes.read(), "EXG_IO", /transferred/);
  });

  it.skipIf(!existsSync("/proc/self/fd"))("keeps no descriptor, after success or failure", async () => {
    const paths = [tempFile("a.fif", bytes), tempFile("b.fif", bytes.subarray(0, 999)), tempFolder()];
    const before = readdirSync("/proc/self/fd").length;
    await Promise.allSettled(paths.map((path) => openRaw(path)));
    expect(readdirSync("/proc/self/fd")).toHaveLength(before);
  });

  it("rejects with an AbortError when cancelled", async () => {
    const signal = AbortSignal.abort();
    await expect(openRaw(bytes, { signal })).rejects.toMatchObject({ name: "AbortError" });
    await expect((await openRaw(bytes)).read({ signal })).rejects.toMatchObject({ name: "AbortError" });
  });
});
