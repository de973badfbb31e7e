import { spawnSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { openRaw } from "../../lib";
import { tempFolder } from "../support/files";

const ROOT = join(import.meta.dirname, "../..");
const SAMPLE = join(ROOT, "examples/sample_raw.fif");
const convert = (...args) =>
  spawnSync(process.execPath, [join(ROOT, "dist/cli.js"), "convert", SAMPLE, ...args], { encoding: "utf8" });

it.each(["fif", "edf", "bdf", "vhdr"])(
  "converts to .%s through steps, without the date",
  async (extension) => {
    const folder = tempFolder();
    const [out, config] = [join(folder, `out.${extension}`), join(folder, "steps.json")];
    writeFileSync(config, JSON.stringify([{ step: "resample", sfreq: 100 }]));
    expect(convert(out, "--config", config, "--meas-date", "none").status).toBe(0);
    const { chNames } = (await openRaw(SAMPLE)).info;
    expect((await openRaw(out)).info).toMatchObject({ chNames, sfreq: 100, measDate: null });
  },
);

it("refuses an extension that it doesn't know, and writes nothing", () => {
  const folder = tempFolder();
  const { status, stderr } = convert(join(folder, "out.xyz"));
  expect(status).not.toBe(0);
  expect(stderr).toContain("vhdr");
  expect(readdirSync(folder)).toEqual([]);
});
