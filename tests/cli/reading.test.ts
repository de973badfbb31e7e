import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { tempFile, tempFolder } from "../support/files";

const exg = (...args) =>
  spawnSync(process.execPath, [join(import.meta.dirname, "../../dist/cli.js"), ...args], {
    encoding: "utf8",
  });
const rows = Array.from({ length: 2500 }, (_, t) => `${Math.sin(t)}\t${Math.cos(t)}`);
const table = () => tempFile("table.tsv", `C3\tC4\n${rows.join("\n")}`);

it("names the flag that a table without a rate needs", () => {
  expect(exg("info", table())).toMatchObject({ status: 1, stderr: expect.stringContaining("--input-sfreq") });
});

it.each(["--sfreq", "--input-sfreq"])("describes a table with %s and the other reading flags", (flag) => {
  const flags = `${flag} 250 --unit mV --delimiter tab --encoding utf-8 --json`.split(" ");
  const info = JSON.parse(exg("info", table(), ...flags).stdout);
  expect(info).toMatchObject({ sfreq: 250, nTimes: 2500, channels: [{ gain: 1e-3 }, { gain: 1e-3 }] });
});

it.each([
  ["preprocess", "--sfreq 250 --target-sfreq 128"],
  ["steps", "--input-sfreq 250 --sfreq 128"],
])("keeps the input's rate apart from the target in exg %s", (command, flags) => {
  const { stdout } = exg(command, table(), "-o", join(tempFolder(), "out.safetensors"), ...flags.split(" "));
  expect(stdout).toMatch(/2 epochs of 2 × 640 at 128 Hz/);
});
