import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { openRaw } from "../../lib";
import { buildEdf, tal } from "../support/edf-writer";
import { tempFile } from "../support/files";

const anonymize = (...args) =>
  spawnSync(process.execPath, [join(import.meta.dirname, "../../dist/cli.js"), "anonymize", ...args], {
    encoding: "utf8",
  });

it("moves the date, and prints the texts that it kept as plain text", async () => {
  const edf = buildEdf({
    records: 1,
    signals: [{ label: "C3", samples: [1, 2] }],
    annotations: [[tal(0) + tal(0, ["Zorn\x1b[2J"])]],
    recording: "Startdate 02-MAR-2021 X Zorn X",
  });
  const input = tempFile("in.edf", edf);
  const output = input.replace("in.edf", "out.edf");
  const { stdout } = anonymize(input, output, "--days-back", "2");
  expect(stdout).toMatch(/Removed: recording, date\n.*\n {2}X\\\w+\[2J\n$/s);
  expect((await openRaw(output)).info.measDate?.toISOString()).toMatch(/^2021-02-28/);
  expect(JSON.parse(anonymize(input, output, "--annotations", "drop", "--json").stdout).kept).toEqual([]);
  expect(anonymize(input, output, "--days-back", "x").status).toBe(2);
});
