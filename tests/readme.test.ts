import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { afterAll, expect, it } from "vitest";

const readme = readFileSync("README.md", "utf8");
const folder = mkdtempSync(join(tmpdir(), "exg-readme-"));
mkdirSync(join(folder, "node_modules"));
symlinkSync(resolve("."), join(folder, "node_modules/exg-native"));
symlinkSync(resolve("examples"), join(folder, "examples"));
afterAll(() => rmSync(folder, { recursive: true }));

const node = (...args) => promisify(execFile)(process.execPath, args, { cwd: folder });
const programs = [...readme.matchAll(/```js\n(.*?)```/gs)].map((match, i) => [i + 1, match[1]]);
const commands = [...readme.matchAll(/^npx exg ([^#\n]*)/gm)].map((match) => match[1].trim());

it.each(programs)("runs the README's example %i", async (_, program) => {
  const { stdout, stderr } = await node("--input-type=module", "-e", program);
  expect(stderr).toBe("");
  expect(stdout).toMatch(/\d/);
  expect(stdout).not.toMatch(/undefined|NaN/);
});

it.each(commands)("runs the README's exg %s", async (command) => {
  const { stdout } = await node(resolve("dist/cli.js"), ...command.split(/\s+/));
  const output = /(?:-o|^convert \S+) (\S+)/.exec(command)[1];
  expect(stdout).toContain(output);
  expect(statSync(join(folder, output)).size).toBeGreaterThan(1000);
});
