// The flags that choose a pipeline, and those that stand for the presets' options.

import { type Command, InvalidArgumentError, Option } from "commander";
import * as z from "zod/mini";
import { filesOf, LAYOUTS, type Layout } from "../formats/epochs/layouts";
import { aliasesIn } from "../model/aliases";
import { PRESETS } from "../pipeline/presets";
import type { PresetName } from "../pipeline/step-types";
import { FILE_FORMATS, type PreprocessToFileOptions } from "../pipeline/to-file";
import { NAMED_MONTAGES } from "../steps/montage/pairs";
import { nameList, nonNegativeNumber, oldFlag, positiveNumber, protectInput } from "./flags";
import { readJson } from "./json";

export type Preset = PresetName;

export const PRESET_NAMES = Object.keys(PRESETS) as Preset[];

/** An index is written #3, since a channel may be named 3. */
export function pickList(text: string): (string | number)[] {
  return nameList(text).map((pick) => (/^#\d+$/.test(pick) ? Number(pick.slice(1)) : pick));
}

/** "none" is 0 here, because commander turns a parser's null into "". */
function frequencyOrNone(text: string): number {
  return /^(none|null)$/i.test(text) ? 0 : nonNegativeNumber(text);
}

function notchList(text: string): "auto" | number | number[] {
  if (text === "auto") return text;
  return text.includes(",") ? nameList(text).map(positiveNumber) : frequencyOrNone(text);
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

function trueOrFalse(text: string): boolean {
  if (text === "true" || text === "false") return text === "true";
  throw new InvalidArgumentError("Expected true or false.");
}

function electrodeList(text: string): string | string[] {
  return text === "available" ? text : nameList(text);
}

function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

/** A flag for each option of any preset. Which presets take it, and their defaults, are in their schemas. */
function presetFlags(): Option[] {
  return [
    flag("--target-sfreq <hz>", "the rate to resample to", positiveNumber),
    flag("--epoch-dur <seconds>", "the length of an epoch", positiveNumber),
    choice("--resample-method <method>", "how to resample", ["fft", "polyphase"]),
    choice("--non-finite <action>", "what to do about NaN", ["error", "interpolate"]),
    flag("--data-norm <divisor>", "what the z-scores are divided by", positiveNumber),
    flag("--bads <a,b>", "channels to zero-fill, instead of those marked bad", nameList),
    flag("--picks <a,b>", "channel names, types or #indices, instead of the EEG", pickList),
    flag("--l-freq <hz>", "the lower band edge, or none", frequencyOrNone),
    flag("--h-freq <hz>", "the upper band edge, or none", frequencyOrNone),
    flag("--freqs <hz>", "the frequencies to notch out, auto for the mains, or none", notchList),
    flag("--montage <montage>", "tcp, double-banana or a JSON file of pairs", montageSource),
    choice("--units <unit>", "the unit of the result", ["uV", "V"]),
    new Option("--normalize", "z-score each channel of each epoch, as the network expects"),
    flag("--electrodes <a,b>", "the electrodes to keep, or available", electrodeList),
    new Option("--eeg <name>", "the EEG channel, which must be named"),
    new Option("--eog <name>", "the EOG channel"),
    new Option("--emg <name>", "the EMG channel"),
    flag("--age <years>", "the sleeper's age", positiveNumber),
    flag("--male <true|false>", "whether the sleeper is male", trueOrFalse),
  ].filter((option) => ownersOf(option).length > 0);
}

/** A flag for each old name of an option. It is read as the current one is, and the option's schema does the rest. */
function oldFlags(): Option[] {
  const aliases = new Map(PRESET_NAMES.flatMap((name) => aliasesIn(PRESETS[name].schema)));
  const flags = new Map(presetFlags().map((option) => [option.attributeName(), option]));
  return [...aliases].map(([old, name]) => {
    const current = flags.get(name) as Option;
    return oldFlag(`--${old.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`, current);
  });
}

function ownersOf(option: Option): Preset[] {
  return PRESET_NAMES.filter((name) => option.attributeName() in PRESETS[name].schema.shape);
}

/** As in " (default: 60 for luna; 50 for labram)". */
function describeDefaults(option: Option): string {
  const owners = ownersOf(option);
  const byValue = new Map<string, Preset[]>();
  for (const name of owners) {
    const { data } = z.safeParse(PRESETS[name].schema.shape[option.attributeName()], undefined);
    if (data === undefined || data === false || (data !== null && typeof data === "object")) continue;
    const value = String(data ?? "none");
    byValue.set(value, [...(byValue.get(value) ?? []), name]);
  }
  const each = [...byValue].map(([value, names]) =>
    names.length === owners.length ? value : `${value} for ${names.join(", ")}`,
  );
  return each.length > 0 ? ` (default: ${each.join("; ")})` : "";
}

export function addPresetFlags(command: Command): void {
  for (const option of presetFlags()) {
    const owners = ownersOf(option);
    option.description += describeDefaults(option);
    command.addOption(option.helpGroup(`--preset ${owners.join(", ")}:`));
  }
  for (const option of oldFlags()) command.addOption(option);
}

/** Adds --preset, --config and the presets' flags; and for a command that writes results, --layout, --format and --dtype. */
export function addPipelineFlags(command: Command, { writes = true }: { writes?: boolean } = {}): void {
  command
    .addOption(choice("--preset <name>", "the pipeline to run (default: default)", PRESET_NAMES))
    .addOption(
      new Option("--config <file>", "a JSON array of steps, to run instead of a preset").conflicts("preset"),
    );
  if (writes) {
    const precision =
      "the precision of the work and of stored features (default: float32, or float64 with --config)";
    command
      .addOption(
        choice("--layout <name>", "how epochs are stored (default: batch, or luna for that preset)", LAYOUTS),
      )
      .addOption(
        choice(
          "--format <name>",
          "store features as a table (default: by the extension, or safetensors)",
          FILE_FORMATS,
        ),
      )
      .addOption(choice("--dtype <type>", precision, ["float32", "float64"]));
  }
  addPresetFlags(command);
}

/** Reads a JSON file that the command's output must not replace. */
function readSetting(command: Command, path: string): Promise<unknown> {
  const { output, layout = "batch" } = command.opts<{ output?: string; layout?: Layout }>();
  for (const target of output === undefined ? [] : filesOf(layout, output))
    protectInput(command, path, target);
  return readJson(path);
}

/** The options that the flags give for `preset`, with a montage file read. A flag without effect is a bad call. */
export async function presetOptions(
  command: Command,
  preset: Preset | "config",
): Promise<Record<string, unknown>> {
  const given: Record<string, unknown> = {};
  for (const option of [...presetFlags(), ...oldFlags()]) {
    const value = command.getOptionValue(option.attributeName());
    if (value === undefined) continue;
    if (preset === "config")
      command.error(`error: ${option.long} cannot be used with --config; set it in the file's steps`);
    const owners = ownersOf(option);
    if (!owners.includes(preset))
      command.error(
        `error: ${option.long} belongs to --preset ${owners.join(", ")}, not to --preset ${preset}`,
      );
    given[option.attributeName()] = value === 0 ? null : value;
  }
  if (typeof given.montage === "string" && !NAMED_MONTAGES.has(given.montage))
    given.montage = await readSetting(command, given.montage);
  return given;
}

/**
 * What the flags of `addPipelineFlags` say, as plain JSON: `{ preset, ...its options }` or `{ steps }`, with `layout`,
 * `format` and `dtype` where they matter. A config's steps work in float64, as they do in `runPipeline`.
 */
export async function pipelineOptions(command: Command): Promise<PreprocessToFileOptions> {
  const { preset = "default", config, layout, format, dtype } = command.opts();
  const own = await presetOptions(command, config === undefined ? preset : "config");
  const stored = { ...(layout && { layout }), ...(format && { format }), ...(dtype && { dtype }) };
  if (config === undefined) return { ...own, preset, ...stored };
  const steps = await readSetting(command, config);
  if (typeof steps === "string") return { steps, ...stored };
  return { steps, dtype: "float64", ...stored };
}
