import { type Command, InvalidArgumentError, Option } from "commander";
import { WRITERS } from "../formats/writers";
import { openRaw, type WriteRawOptions, writeRaw } from "../index";
import { positiveInteger, protectInput } from "./flags";
import { readJson } from "./json";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags extends Pick<WriteRawOptions, "format" | "threads"> {
  config?: string;
  preset?: "clean";
  measDate?: Date | "none";
  json?: boolean;
}

/** A time without a zone is UTC, as the readers take it. */
function dateOrNone(text: string): Date | "none" {
  if (/^(none|null)$/i.test(text)) return "none";
  const [, day, time = "T00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(T[\d:.]+)?(Z|[+-]\d\d:\d\d)?$/.exec(text) ?? [];
  const date = new Date(`${day}${time}${zone}`);
  // February 30 would roll over.
  if (day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day)) return date;
  throw new InvalidArgumentError("Expected a time such as 2024-05-17T09:30:00Z, or none.");
}

async function run(input: string, output: string, flags: Flags, command: Command): Promise<void> {
  const { config, preset, format, threads } = flags;
  if (config !== undefined) protectInput(command, config, output);
  const steps = (config === undefined ? preset : await readJson(config)) as WriteRawOptions["steps"];
  const measDate = flags.measDate === "none" ? null : flags.measDate;
  const written = await runInterruptibly("convert", async (call) => {
    const raw = await openRaw(input, { ...readingOptions(command), signal: call.signal });
    return writeRaw(raw, output, { format, measDate, steps, threads, ...call }).finally(() => raw.close());
  });
  printWarnings(written.warnings);
  printLines([flags.json ? JSON.stringify(written) : `Wrote ${written.files.join(", ")}`]);
}

export function addConvert(program: Command): void {
  const formats = WRITERS.map(({ name }) => name);
  const command = program
    .command("convert")
    .description("write a recording as FIF, EDF+, BDF+ or BrainVision")
    .argument("<input>", "the recording")
    .argument("<output>", "the file to write: .fif, .edf, .bdf or .vhdr")
    .option("--config <file>", "a JSON array of steps to run on the way")
    .addOption(
      new Option("--preset <name>", "a preset to run on the way").choices(["clean"]).conflicts("config"),
    )
    .addOption(
      new Option("--format <name>", "the format to write (default: by the extension)").choices(formats),
    )
    .option("--meas-date <time>", "the time of the first sample, or none (default: the input's)", dateOrNone)
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .option("--json", "print the files and warnings as JSON")
    .action(run);
  addReadingFlags(command);
}
