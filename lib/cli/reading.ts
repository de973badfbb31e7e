// The flags that say how to read the input.

import { type Command, InvalidArgumentError, Option } from "commander";
import { voltsPer } from "../formats/shared/units";
import type { OpenOptions } from "../index";
import { CHANNEL_TYPES } from "../model/channels";
import { positiveNumber } from "./flags";

const DELIMITERS = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["space", " "],
  ["comma", ","],
  ["semicolon", ";"],
]);

function delimiter(text: string): string {
  const character = DELIMITERS.get(text.toLowerCase()) ?? text;
  if (character.length === 1) return character;
  throw new InvalidArgumentError("Expected one character, or tab, space, comma or semicolon.");
}

function unit(text: string): string {
  if (voltsPer(text) !== undefined) return text;
  throw new InvalidArgumentError("Expected V, mV, uV or nV.");
}

/** Adds NAME=TYPE pairs to those of an earlier flag. A name may hold commas, since only a type ends a pair. */
function chTypes(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const pairs = text.split(/(?<==\s*\w+\s*),/).map((pair) => {
    const [, name, type = ""] = /^\s*(\S.*?)\s*=\s*(\w+)\s*$/.exec(pair) ?? [];
    if (CHANNEL_TYPES.has(type.toLowerCase())) return [name, type.toLowerCase()];
    throw new InvalidArgumentError(
      "Expected NAME=TYPE pairs, such as HR=bio,X1=ecg, with types such as eeg, eog, ecg, emg, resp, bio, stim or misc.",
    );
  });
  return { ...earlier, ...Object.fromEntries(pairs) };
}

const hasOwnSfreq = (command: Command): boolean => command.options.some(({ long }) => long === "--sfreq");

/** Call it after the command's own flags: `--sfreq` is added only where the name is free. */
export function addReadingFlags(command: Command): void {
  const rate = hasOwnSfreq(command) ? "--input-sfreq <hz>" : "--sfreq, --input-sfreq <hz>";
  const options = [
    new Option("--bids", "apply the BIDS sidecars: types, units, bad channels, positions and events"),
    new Option(rate, "the rate of a text table or XDF (default: from the file)").argParser(positiveNumber),
    new Option("--unit <unit>", "V, mV, uV or nV, for input channels that state none").argParser(unit),
    new Option("--delimiter <character>", "what separates a table's cells, or tab or space").argParser(
      delimiter,
    ),
    new Option("--encoding <name>", "the encoding of a table, such as windows-1251"),
    new Option("--ch-types <name=type,...>", "the types of channels, such as HR=bio,X1=ecg").argParser(
      chTypes,
    ),
    new Option("--stream <name>", "an XDF stream's name, type or index (default: the EEG)").argParser(
      (text) => (/^\d+$/.test(text) ? Number(text) : text),
    ),
    new Option("--no-infer-types", "use only the channel types that the file itself states"),
    new Option(
      "--pauses <mode>",
      "split cuts at EEGLAB's boundaries too, ignore at no pause (default: auto)",
    ).choices(["auto", "split", "ignore"]),
  ];
  for (const option of options) command.addOption(option.helpGroup("Reading the input:"));
}

export function readingOptions(command: Command): OpenOptions {
  const { inputSfreq, unit, delimiter, encoding, chTypes, inferTypes, pauses, stream, bids } = command.opts();
  return { sfreq: inputSfreq, unit, delimiter, encoding, chTypes, inferTypes, pauses, stream, bids };
}
