// cli.json holds the commands, flags and JSON keys of release 0.1.0. Never write it again.
import { join } from "node:path";
import { expect, it } from "vitest";
import { exg } from "../batch/support";
import { flagsIn, keysIn } from "./help";
import { frozen, ROOT } from "./surface";

const { commands, infoJson } = frozen("cli.json");
const missing = (released, found) => released.filter((name) => !found.includes(name));

it.each(Object.entries(commands))("`%s` has every released flag", async (command, flags) => {
  const { status, stdout } = await exg(ROOT, ...command.split(" ").slice(1), "--help").done;
  expect(status).toBe(0);
  expect(stdout).toContain(`Usage: ${command} `);
  expect(missing(flags, flagsIn(stdout))).toEqual([]);
});

it("`exg info --json` has every released key", async () => {
  const { stdout } = await exg(ROOT, "info", join(import.meta.dirname, "annotated.edf"), "--json").done;
  expect(missing(infoJson, keysIn(JSON.parse(stdout)))).toEqual([]);
});
