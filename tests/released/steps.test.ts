// steps-2.jsonl holds what the second release gave for each step, in each way that it could run. Never write it again.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { it } from "vitest";
import * as exg from "../../lib";
import { OTHER_CASES, runCase } from "./step-cases";
import { expectReleased } from "./summary";

const lines = readFileSync(join(import.meta.dirname, "steps-2.jsonl"), "utf8")
  .trimEnd()
  .split("\n");

for (const { name, modes, result } of lines.map((line) => JSON.parse(line))) {
  if (!modes) it(`${name} is as released`, async () => expectReleased(await OTHER_CASES[name](exg), result));
  for (const mode of modes ?? [])
    it(`${name} by ${mode} is as released`, async () =>
      expectReleased(await runCase(exg, name, mode), result));
}
