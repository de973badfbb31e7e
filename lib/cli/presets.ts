// The flags that stand for the options of the two pipelines.

import { type Command, InvalidArgumentError, Option } from "commander";
import { NAMED_MONTAGES } from "../steps/montage/pairs";
import { nameList, nonNegativeNumber, positiveNumber, protectInput } from "./flags";
import { readJson } from "./json";

export type Preset = "default" | "luna";

/** An index is written #3, since a channel may be named 3. */
function pickList(text: string): (string | number)[] {
  return nameList(text).map((pick) => (/^#\d+$/.test(pick) ? Number(pick.slice(1)) : pick));
}

/** "none" is 0 here, because commander turns a parser's null into "". */
function frequencyOrNone(text: string): number {
  return /^(none|null)$/i.test(text) ? 0 : nonNegativeNumber(text);
}

function montageSource(text: string): string {
  if (NAMED_MONTAGES.has(text) || /[./\\]/.test(text)) return text;
  throw new InvalidArgumentError(
    `Expected ${[...NAMED_MONTAGES.keys()].join(", ")} or the path of a JSON file.`,
  );
}

function flag(flags: string, description: string, parse: (text: string) => unknown): Option {
  return new Option(flags, description).argParser(parse);
}

const FLAGS: Record<Preset | "both", Option[]> = {
  both: [
    flag("--target-sfreq <hz>", "the rate to resample to (default: 256)", positiveNumber),
    flag("--epoch-dur <seconds>", "the length of an epoch (default: 5)", positiveNumber),
    new Option("--resample-method <method>", "how to resample (default: fft)").choices(["fft", "polyphase"]),
    new Option("--non-finite <action>", "what to do about NaN (default: error)").choices([
      "error",
      "interpolate",
    ]),
  ],
  default: [
    flag("--hp-freq <hz>", "the high-pass edge, or none (default: 0.5)", frequencyOrNone),
    flag("--data-norm <divisor>", "what the z-scores are divided by (default: 10)", positiveNumber),
    flag("--bad-channels <a,b>", "channels to zero-fill (default: those marked bad)", nameList),
    flag("--picks <a,b>", "channel names, types or #indices (default: EEG)", pickList),
  ],
  luna: [
    flag("--bandpass-low <hz>", "the lower band edge, or none (default: 0.1)", frequencyOrNone),
    flag("--bandpass-high <hz>", "the upper band edge, or none (default: 75)", frequencyOrNone),
    flag("--notch-freq <hz>", "the mains frequency, or none (default: 60)", frequencyOrNone),
    flag("--montage <montage>", "tcp, double-banana or a JSON file of pairs (default: tcp)", montageSource),
    new Option("--units <unit>", "the unit of the result (default: uV)").choices(["uV", "V"]),
  ],
};

export function addPresetFlags(command: Command): void {
  for (const [owner, options] of Object.entries(FLAGS)) {
    const heading = owner === "both" ? "Both presets:" : `--preset ${owner}:`;
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
}

/** The options that the flags give for `preset`, with a montage file read. A flag without effect is a bad call. */
export async function presetOptions(
  command: Command,
  preset: Preset | "config",
): Promise<Record<string, unknown>> {
  const given: Record<string, unknown> = {};
  for (const [owner, options] of Object.entries(FLAGS)) {
    for (const option of options) {
      const value = command.getOptionValue(option.attributeName());
      if (value === undefined) continue;
      if (preset === "config")
        command.error(`error: ${option.long} cannot be used with --config; set it in the file's steps`);
      if (owner !== "both" && owner !== preset)
        command.error(`error: ${option.long} belongs to --preset ${owner}, not to --preset ${preset}`);
      given[option.attributeName()] = value === 0 ? null : value;
    }
  }
  if (typeof given.montage === "string" && !NAMED_MONTAGES.has(given.montage)) {
    const output: string | undefined = command.getOptionValue("output");
    if (output !== undefined) protectInput(command, given.montage, output);
    given.montage = await readJson(given.montage);
  }
  return given;
}
