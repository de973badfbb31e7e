// The guides that need no more than the sample recording. The others have tests of their own.
import { execFile } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { openRaw, writeRaw } from "../lib";
import { tempFolder } from "./support/files";
import { FLOAT, peakModel } from "./support/onnx";

const blocksOf = (guide, language) =>
  [...guide.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);

async function usersFolder() {
  const folder = tempFolder();
  for (const name of ["node_modules", "recordings"]) mkdirSync(join(folder, name));
  symlinkSync(resolve("."), join(folder, "node_modules/exg-native"));
  symlinkSync(resolve("node_modules/onnxruntime-node"), join(folder, "node_modules/onnxruntime-node"));
  await writeRaw(await (await openRaw("examples/sample_raw.fif")).read(), join(folder, "night.edf"));
  copyFileSync(join(folder, "night.edf"), join(folder, "recordings/first.edf"));
  writeFileSync(join(folder, "zuna.onnx"), peakModel([["x", FLOAT, ["n", "c", "t"]]]));
  return folder;
}

it.each([
  ["serve-a-model", ["report.html"]],
  ["a-live-daemon", []],
  ["a-folder-overnight", ["first.html", "epochs/index.html", "epochs/manifest.jsonl"]],
  ["coming-from-mne", []],
])("the guide %s prints what it shows, and writes %j", async (name, written) => {
  const guide = readFileSync(`docs/guides/${name}.md`, "utf8");
  const cwd = await usersFolder();
  const node = async (...args) => (await promisify(execFile)(process.execPath, args, { cwd })).stdout;
  for (const steps of blocksOf(guide, "json")) writeFileSync(join(cwd, "steps.json"), steps);
  const printed = [];
  for (const program of blocksOf(guide, "js")) printed.push(await node("--input-type=module", "-e", program));
  expect(printed).toEqual(blocksOf(guide, "text"));
  // The commands on /data need Redis and other machines.
  for (const [, command] of guide.matchAll(/^npx exg ((?:(?!\/data)[^#\n])*)$/gm))
    await node(resolve("dist/cli.js"), ...command.split(" "));
  expect(written.filter((path) => !existsSync(join(cwd, path)))).toEqual([]);
});
