import { execFile } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { writeRaw } from "../../lib";
import { tempFolder } from "../support/files";
import { makeRecording } from "../support/signals";

it("the sleep guide's program scores a night, and compares it with a scorer's", async () => {
  const cwd = tempFolder();
  for (const folder of ["node_modules", "models"]) mkdirSync(join(cwd, folder));
  symlinkSync(resolve("."), join(cwd, "node_modules/exg-native"));
  copyFileSync("vectors/data/sleep/stager.txt", join(cwd, "models/eeg.txt"));
  const night = makeRecording({ channels: 1, samples: 120_000, sfreq: 100 }, "float64");
  await writeRaw({ ...night, chNames: ["C4-M1"] }, join(cwd, "night.edf"));
  writeFileSync(join(cwd, "scoring.txt"), "W\n".repeat(40));
  const [, program] = /```js\n(.*?)```/s.exec(readFileSync("docs/guides/a-night-of-sleep.md", "utf8"));
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program], {
    cwd,
  });
  const wake = readFileSync(join(cwd, "stages.csv"), "utf8").match(/^\d+,W,/gm).length;
  expect(stdout.split("\n")).toEqual([
    expect.stringContaining(`asleep for ${20 - wake / 2} of 20 minutes`),
    `the scorer agrees in ${wake} of 40 epochs`,
    "",
  ]);

  const guide = readFileSync("docs/guides/a-night-of-sleep.md", "utf8");
  writeFileSync(join(cwd, "events.json"), /Put `(.*?)`/.exec(guide)[1]);
  writeFileSync(join(cwd, "scoring.txt"), `${"W\n".repeat(10)}${"N2\n".repeat(30)}`);
  const command = /^npx exg (.*)/m.exec(guide)[1].split(" ");
  await promisify(execFile)(process.execPath, [resolve("dist/cli.js"), ...command], { cwd });
  expect(readFileSync(join(cwd, "night.html"), "utf8")).toMatch(/minutes: W 5,.*N2 15/);
}, 60_000);
