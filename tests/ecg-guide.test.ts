import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { writeRaw } from "../lib";
import { corpusPath, hasCorpus } from "./support/corpus";
import { makeEcg } from "./support/ecg";
import { tempFolder } from "./support/files";

const [, program, output] = /```js\n(.*?)```.*?```text\n(.*?)```/s.exec(
  readFileSync("docs/guides/a-day-of-ecg.md", "utf8"),
);

async function run(cwd, path) {
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(resolve("."), join(cwd, "node_modules/exg-native"));
  writeFileSync(join(cwd, "day.mjs"), program);
  return (await promisify(execFile)(process.execPath, ["day.mjs", path], { cwd })).stdout;
}

it("the ECG guide's program measures a simulated heart, of which one lead comes loose", async () => {
  // Two minutes at 75 beats a minute, whose intervals have an RMSSD of 50 √2 sin(18°) = 22 ms. Five of those make each lead.
  const { rec, beats } = makeEcg({ interval: (k) => 0.8 + 0.05 * Math.sin(0.2 * Math.PI * k) }, 250);
  const times = 5 * rec.data.length;
  const data = Float64Array.from({ length: 2 * times }, (_, i) =>
    i > 50_000 && i < 70_000 ? 0 : 1e-3 * rec.data[i % rec.data.length],
  );
  const folder = tempFolder();
  const leads = { data, shape: [2, times], sfreq: 250, chNames: ["ECG1", "ECG2"], chTypes: ["ecg", "ecg"] };
  await writeRaw(leads, join(folder, "holter.edf"));
  const printed = await run(folder, "holter.edf");
  expect(Number.parseInt(printed, 10)).toBe(5 * beats.length);
  expect(printed).toMatch(/ beats\n10 of 10 windows: 75 a minute, RMSSD 22 ms\npr: \d+ ms/);
  expect(readFileSync(join(folder, "beats.csv"), "utf8")).toContain("r,pOnset,qrsOnset,qrsOffset,tOffset");
}, 60_000);

it.skipIf(!hasCorpus)(
  "the ECG guide's program prints what the guide shows",
  async () => expect(await run(tempFolder(), corpusPath("wfdb", "100.hea"))).toBe(output),
  60_000,
);
