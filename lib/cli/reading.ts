// The flags that say how to read the input.

import { type Command, InvalidArgumentError, Option } from "commander";
import { voltsPer } from "../formats/units";
import type { OpenOptions } from "../index";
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

const hasOwnSfreq = (command: Command): boolean => command.options.some(({ long }) => long === "--sfreq");

/** Call it after the command's own flags: `--sfreq` is added only where the name is free. */
export function addReadingFlags(command: Command): void {
  const rate = hasOwnSfreq(command) ? "--input-sfreq <hz>" : "--sfreq, --input-sfreq <hz>";
  const options = [
    new Option(rate, "the rate of a text table (default: from the file)").argParser(positiveNumber),
    new Option("--unit <unit>", "V, mV, uV or nV, for input channels that state none").argParser(unit),
    new Option("--delimiter <character>", "what separates a table's cells, or tab or space").argParser(
      delimiter,
    ),
    new Option("--encoding <name>", "the encoding of a table, such as windows-1251"),
  ];
  for (const option of options) command.addOption(option.helpGroup("Reading the input:"));
}

export function readingOptions(command: Command): OpenOptions {
  const { inputSfreq, unit, delimiter, encoding } = command.opts();
  return { sfreq: inputSfreq, unit, delimiter, encoding };
}
