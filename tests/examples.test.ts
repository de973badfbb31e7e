import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";

const daemon = (seconds) =>
  promisify(execFile)(process.execPath, ["--import", "tsx", "examples/daemon.ts", seconds], {
    timeout: 50_000,
  });

it("the daemon takes every chunk, removes the common mode, prints its latency and stops", async () => {
  const { stdout, stderr } = await daemon("0.3");
  expect(stderr).toBe("");
  expect(stdout).toContain("300 chunks of 30 samples, 256 channels at 30000 Hz");
  const [before, after] = stdout
    .match(/([\d.]+) in, ([\d.]+) out/)
    .slice(1)
    .map(Number);
  expect(before).toBeCloseTo(2000 / Math.SQRT2, -1);
  // The channels' own noise is 11.5, of which the band keeps a little over half. Unaligned, over 200 would be left.
  expect(after).toBeGreaterThan(5);
  expect(after).toBeLessThan(8);
  expect(stdout).toContain("Signal delay: 0.533 ms");
  expect(stdout).toMatch(/median \d+ µs, 99\.9th percentile \d+ µs/);
}, 60_000);

it("the daemon refuses a duration that is no number", async () => {
  await expect(daemon("soon")).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining("got soon"),
  });
}, 60_000);

it("the source example finds the sample's alpha behind the ears", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    "--import",
    "tsx",
    "examples/peak-source.ts",
  ]);
  const [, y] = stdout
    .match(/at (.*) mm/)[1]
    .split(", ")
    .map(Number);
  expect(y).toBeLessThan(0);
}, 60_000);
