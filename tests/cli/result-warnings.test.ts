import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, it } from "vitest";
import { readSafetensors } from "../../lib";
import { tempFile, tempFolder } from "../support/files";

const CLI = resolve(import.meta.dirname, "../../dist/cli.js");
const rows = Array.from({ length: 2000 }, (_, t) => [(17 * t) % 31, (7 * t) % 29, 1000 * ((3 * t) % 37)]);

function exg(command, output, ...flags) {
  const input = tempFile("loud.csv", ["C3,C4,Cz", ...rows].join("\n"));
  const args = [CLI, command, input, "-o", output, "--input-sfreq", "256", "--unit", "uV", ...flags];
  return spawnSync(process.execPath, args, { encoding: "utf8" });
}

it("prints a doubt on stderr and in --json, and still succeeds", () => {
  const output = join(tempFolder(), "out.safetensors");
  const { status, stdout, stderr } = exg("preprocess", output, "--json");
  expect([status, stderr]).toEqual([
    0,
    expect.stringMatching(/^warning: "Cz" holds.*\[DOMINANT_CHANNEL\]\n$/),
  ]);
  expect(JSON.parse(stdout)).toMatchObject({
    output,
    shape: [1, 3, 1280],
    warnings: [{ code: "DOMINANT_CHANNEL" }],
  });
});

it("keeps a doubt in a file of features", async () => {
  const output = join(tempFolder(), "out.safetensors");
  exg("preprocess", output, "--config", tempFile("steps.json", '[{"step":"setReference"},{"step":"psd"}]'));
  expect(JSON.parse((await readSafetensors(output)).metadata.warnings)).toMatchObject([
    { code: "DOMINANT_CHANNEL" },
  ]);
});

it("keeps a doubt in a batch's manifest", () => {
  const folder = tempFolder();
  exg("batch", folder);
  expect(readFileSync(join(folder, "manifest.jsonl"), "utf8")).toContain("DOMINANT_CHANNEL");
});
