import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { simulateP300 } from "../examples/simulated-p300";
import { writeRaw } from "../lib";
import { tempFolder } from "./support/files";

const node = (cwd, ...args) => promisify(execFile)(process.execPath, args, { cwd });
const guide = readFileSync("docs/guides/train-a-decoder.md", "utf8");
const blocks = (kind) =>
  [...guide.matchAll(new RegExp(`\`\`\`${kind}\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);

it("the guide's code prints what the guide shows, and its command does the same", async () => {
  const folder = tempFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/exg-native"));
  await writeRaw(simulateP300(180, 1), join(folder, "calibration.edf"));
  await writeRaw(simulateP300(10, 2), join(folder, "session.edf"));
  const program = `${blocks("js").join("")}await writeFile("steps.json", JSON.stringify(steps));`;
  writeFileSync(join(folder, "guide.mjs"), program);
  const { stdout } = await node(folder, "guide.mjs");
  expect(stdout).toBe(blocks("text").join(""));

  const stored = () => JSON.parse(readFileSync(join(folder, "decoder.json"), "utf8"));
  const byCode = stored();
  const command = await node(folder, resolve("dist/cli.js"), ...guide.match(/`exg (fit .*?)`/)[1].split(" "));
  expect(stored()).toEqual(byCode);
  expect(Number(command.stdout.match(/AUC (.*)/)[1])).toBeCloseTo(Number(stdout.match(/AUC (.*),/)[1]), 1);
  expect(command.stdout).toMatch(
    new RegExp(
      `target +${stdout
        .match(/\[ (\d+), (\d+) \] \]/)
        .slice(1)
        .join(" +")}\n`,
    ),
  );
}, 60_000);

it("the example stores a decoder that tells targets from other flashes live", async () => {
  const { stdout } = await node(
    ".",
    "--import",
    "tsx",
    "examples/decoder.ts",
    join(tempFolder(), "model.json"),
  );
  const [targets, others] = stdout
    .match(/Mean probability: (\S+) for \d+ targets, (\S+)/)
    .slice(1)
    .map(Number);
  expect(targets).toBeGreaterThan(0.6);
  expect(others).toBeLessThan(0.15);
}, 60_000);
