import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { corpusPath, hasCorpus } from "./support/corpus";
import { tempFolder } from "./support/files";

const guide = readFileSync("docs/guides/measure-an-erp.md", "utf8");
const block = (language) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "s").exec(guide)[1];

function folderWith(recording) {
  const folder = tempFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/exg-native"));
  symlinkSync(resolve("examples"), join(folder, "examples"));
  writeFileSync(join(folder, "p300.csv.gz"), recording);
  return folder;
}
const node = async (cwd, ...args) => (await promisify(execFile)(process.execPath, args, { cwd })).stdout;
const runProgram = (folder) => node(folder, "--input-type=module", "-e", block("js"));

/** A marker each second. Every fourth is a target, which gets a dip after 90 samples, or 352 ms. */
function simulated() {
  const rows = Array.from({ length: 256 * 21 }, (_, i) => {
    const [second, sample] = [Math.floor(i / 256), (i % 256) - 100];
    const code = second % 4 === 3 ? 2 : 1;
    const level = (c) => (code === 2 ? -4 * c : -c) * Math.exp(-(((sample - 90) / 8) ** 2));
    return [1.5e9 + i / 256, ...[2, 1, 0.5, 3].map(level), sample === 0 && second < 20 ? code : 0].join();
  });
  return gzipSync(["timestamps,TP9,AF7,AF8,TP10,Marker", ...rows].join("\n"));
}

it("the ERP guide shows the example's steps", () => {
  expect(JSON.parse(block("json"))).toEqual(JSON.parse(readFileSync("examples/erp.json", "utf8")));
});

it("the ERP guide's program finds a simulated wave, and its command draws it", async () => {
  const folder = folderWith(simulated());
  const printed = await runProgram(folder);
  expect(printed).toContain("epochs: 15 and 5");
  expect(printed).toMatch(/target TP10: -1[0-2]\.\d µV at 352 ms/);
  await node(folder, resolve("dist/cli.js"), ...block("sh").trim().split(" ").slice(1));
  expect(readFileSync(join(folder, "report.html"), "utf8")).toContain("Averages: TP10");
}, 60_000);

it.skipIf(!hasCorpus)(
  "the ERP guide's program prints what the guide shows",
  async () => {
    const folder = folderWith(readFileSync(corpusPath("muse", "p300_1.csv.gz")));
    expect(await runProgram(folder)).toBe(block("text"));
  },
  60_000,
);
