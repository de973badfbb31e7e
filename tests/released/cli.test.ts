// cli.json holds the commands, flags and JSON keys of the first release, and cli-2.json what the second added.
// Never write them again.
import { join } from "node:path";
import { expect, it } from "vitest";
import { exg } from "../batch/support";
import { flagsIn, keysIn } from "./help";
import { frozen, ROOT } from "./surface";

const RELEASES = [frozen("cli.json"), frozen("cli-2.json")];
const infoJson = RELEASES.flatMap((release) => release.infoJson);
const commands = [...new Set(RELEASES.flatMap((release) => Object.keys(release.commands)))];
const missing = (released, found) => released.filter((name) => !found.includes(name));

it.each(commands)("`%s` has every released flag", async (command) => {
  const flags = RELEASES.flatMap((release) => release.commands[command] ?? []);
  const { status, stdout } = await exg(ROOT, ...command.split(" ").slice(1), "--help").done;
  expect(status).toBe(0);
  expect(stdout).toContain(`Usage: ${command} `);
  expect(missing(flags, flagsIn(stdout))).toEqual([]);
});

it("`exg info --json` has every released key", async () => {
  const { stdout } = await exg(ROOT, "info", join(import.meta.dirname, "annotated.edf"), "--json").done;
  expect(missing(infoJson, keysIn(JSON.parse(stdout)))).toEqual([]);
});

it("`exg check --json` has every released key", async () => {
  const { stdout } = await exg(ROOT, "check", join(ROOT, "examples/sample_raw.fif"), "--json").done;
  expect(missing(RELEASES[1].checkJson, keysIn(JSON.parse(stdout)))).toEqual([]);
});
