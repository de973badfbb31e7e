import { Argument, type Command } from "commander";
import { PRESETS, presetSteps } from "../pipeline/presets";
import { addPresetFlags, PRESET_NAMES, type Preset, presetOptions } from "./presets";
import { printLines } from "./terminal";

function listing(json: boolean | undefined): string[] {
  const presets = PRESET_NAMES.map((name) => ({ name, summary: PRESETS[name].summary }));
  if (json) return [JSON.stringify(presets)];
  const width = Math.max(...PRESET_NAMES.map(({ length }) => length));
  return presets.map(({ name, summary }) => `${name.padEnd(width)}  ${summary}`);
}

async function run(name: Preset | undefined, flags: { json?: boolean }, command: Command): Promise<void> {
  if (name === undefined) {
    if (Object.keys(flags).some((key) => key !== "json"))
      command.error("error: name the preset that the flags are for");
    return printLines(listing(flags.json));
  }
  const steps = presetSteps(name, await presetOptions(command, name));
  const lines = steps.map((step, i) => `  ${JSON.stringify(step)}${i < steps.length - 1 ? "," : ""}`);
  printLines(["[", ...lines, "]"]);
}

export function addPresets(program: Command): void {
  const command = program
    .command("presets")
    .description("list the presets, or print one's steps as a file for --config")
    .addArgument(new Argument("[name]", "the preset to print").choices(PRESET_NAMES))
    .option("--json", "print the list as JSON; steps always are")
    .action(run);
  addPresetFlags(command);
}
