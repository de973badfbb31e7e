import { rename } from "node:fs/promises";
import { posix, win32 } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { isInside } from "../../lib/batch/confine";
import { renameOver } from "../../lib/formats/shared/rename";

vi.mock("node:fs/promises", async (original) => ({ ...(await original()), rename: vi.fn() }));
vi.mock("node:timers/promises", () => ({ setTimeout: async () => undefined }));

function pretend(platform) {
  const real = process.platform;
  Object.defineProperty(process, "platform", { value: platform });
  onTestFinished(() => void Object.defineProperty(process, "platform", { value: real }));
}

it.each([
  ["C:\\data\\a.edf", "c:\\data", true],
  ["C:\\data", "C:\\data", true],
  ["C:\\data\\a.edf", "C:\\", true],
  ["\\\\NAS\\Eeg\\in\\a.edf", "\\\\nas\\eeg", true],
  ["D:\\data\\a.edf", "C:\\data", false],
  ["C:\\data2\\a.edf", "C:\\data", false],
  ["C:\\Data\\a.edf", "C:\\data", false],
  ["\\\\nas\\eeg2\\a.edf", "\\\\nas\\eeg", false],
])("finds the real path %s inside %s: %s", (path, folder, expected) => {
  expect(isInside(path, folder, win32)).toBe(expected);
});

it("minds case in other systems' paths", () => {
  expect(["/data/a", "/Data/a"].map((path) => isInside(path, "/data", posix))).toEqual([true, false]);
});

it.each([
  ["win32", "EPERM", 2, "renamed"],
  ["win32", "EBUSY", 99, "EBUSY"],
  ["win32", "ENOENT", 1, "ENOENT"],
  ["linux", "EPERM", 1, "EPERM"],
])("on %s, a rename that meets %s %i times ends as %s", async (platform, code, times, expected) => {
  pretend(platform);
  let calls = 0;
  rename.mockImplementation(async () => (calls++ < times ? Promise.reject({ code }) : undefined));
  expect(
    await renameOver("a", "b").then(
      () => "renamed",
      (error) => error.code,
    ),
  ).toBe(expected);
});

it("cancels on Ctrl+Break", async () => {
  pretend("win32");
  const { runInterruptibly } = await import("../../lib/cli/terminal");
  const during = await runInterruptibly("", async ({ signal }) => {
    // Only Windows has a number for SIGBREAK, so the listener is told of another signal.
    process.emit("SIGBREAK", "SIGINT");
    return signal.aborted;
  });
  process.exitCode = undefined;
  expect(during).toBe(true);
});
