import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { openRaw } from "../lib";
import { tempFolder } from "./support/files";

const guide = readFileSync("docs/guides/clean-a-headset.md", "utf8");
const blocks = (language) =>
  [...guide.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map((match) => match[1]);

it("the cleaning guide's programs print what it shows, and its commands work", async () => {
  const cwd = tempFolder();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(resolve("."), join(cwd, "node_modules/exg-native"));
  symlinkSync(resolve("examples"), join(cwd, "examples"));
  const node = async (...args) => (await promisify(execFile)(process.execPath, args, { cwd })).stdout;
  const printed = await Promise.all(
    blocks("js").map((program) => node("--input-type=module", "-e", program)),
  );
  expect(printed).toEqual(blocks("text"));
  const commands = blocks("sh")[0].trim().split("\n");
  await Promise.all(commands.map((line) => node(resolve("dist/cli.js"), ...line.split(" ").slice(2))));
  const stored = await openRaw(join(cwd, "clean_raw.fif"));
  stored.close();
  expect(stored.annotations.map(({ description }) => description)).toEqual(Array(5).fill("BAD_artifact"));
  const page = readFileSync(join(cwd, "report.html"), "utf8");
  expect(page).toMatch(/Learnt the pattern of 11 blinks: negative, and largest on TP/);
  expect(page).toContain("<h2>Removed</h2>");
}, 60_000);
