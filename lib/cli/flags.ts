import { statSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";

export function positiveNumber(text: string): number {
  const value = Number(text);
  if (value > 0 && Number.isFinite(value)) return value;
  throw new InvalidArgumentError("Expected a positive number.");
}

export function nonNegativeNumber(text: string): number {
  const value = Number(text);
  if (text.trim() !== "" && value >= 0 && Number.isFinite(value)) return value;
  throw new InvalidArgumentError("Expected a number, 0 or more.");
}

export function positiveInteger(text: string): number {
  const value = Number(text);
  if (value > 0 && Number.isSafeInteger(value)) return value;
  throw new InvalidArgumentError("Expected a whole number, 1 or more.");
}

/** "a, b" as two names. An empty string is an empty list. */
export function nameList(text: string): string[] {
  return text
    .split(",")
    .map((name) => name.trim())
    .filter((name) => name !== "");
}

/** A released spelling of `current`, which the help lists apart from the flags to use. */
export function oldFlag(long: string, current: Option): Option {
  const option = new Option(current.flags.replace(current.long as string, long), `now ${current.long}`);
  option.parseArg = current.parseArg;
  return option.helpGroup("Old names, which still work:");
}

function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/** The input, given either as the argument or by `flag`. The output must not replace it. */
export function resolveInput(
  command: Command,
  given: { file?: string; flag: string; flagged?: string; output: string },
): string {
  const input = given.file ?? given.flagged;
  if (!input || (given.file !== undefined && given.flagged !== undefined)) {
    command.error(`error: give one input file, as the argument or with ${given.flag}`);
  }
  protectInput(command, input, given.output);
  return input;
}

export function protectInput(command: Command, input: string, output: string): void {
  const identity = identityOf(input);
  if (identity !== undefined && identity === identityOf(output)) {
    command.error("error: the output would replace the input; choose another --output");
  }
}
