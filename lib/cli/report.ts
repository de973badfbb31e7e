import { basename } from "node:path";
import { type Command, Option } from "commander";
import { writeAtomically } from "../formats/shared/atomic";
import { openRaw, readHypnogram } from "../index";
import { positiveInteger, positiveNumber, protectInput, resolveInput } from "./flags";
import { addPipelineFlags, pipelineOptions } from "./presets";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags {
  input?: string;
  output: string;
  hypnogram?: string;
  stageCodes?: "rk" | "yasa" | "dreams";
  stageDur?: number;
  threads?: number;
}

async function run(file: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { output, threads } = flags;
  const input = resolveInput(command, { file, flag: "--input", flagged: flags.input, output });
  if (flags.hypnogram !== undefined) protectInput(command, flags.hypnogram, output);
  else if (flags.stageCodes || flags.stageDur)
    command.error("error: --stage-codes and --stage-dur need --hypnogram");
  const pipeline = await pipelineOptions(command);
  const { makeReport } = await import("../report/page");
  const { headline, warnings } = await runInterruptibly("report", async (call) => {
    const reading = readingOptions(command);
    const raw = await openRaw(input, { ...reading, signal: call.signal });
    const scoring = {
      recording: raw,
      codes: flags.stageCodes,
      epochDur: flags.stageDur,
      signal: call.signal,
    };
    const hypnogram =
      flags.hypnogram === undefined ? undefined : await readHypnogram(flags.hypnogram, scoring);
    const options = { ...call, threads, title: basename(input), pipeline, hypnogram };
    const report = await makeReport(raw, options);
    await writeAtomically(output, (page) => page.write(Buffer.from(report.page), 0), call.signal);
    return report;
  });
  printWarnings(warnings);
  printLines([`${headline}. Wrote the report to ${output}`]);
}

export function addReport(program: Command): void {
  const command = program
    .command("report")
    .description("write an HTML page on a recording's quality, and on what a pipeline makes of it")
    .argument("[file]", "the recording")
    .option("-i, --input <file>", "the recording, instead of the argument")
    .requiredOption("-o, --output <file>", "the HTML file to write")
    .option(
      "--hypnogram <file>",
      "the sleep stages to draw the night with (default: the recording's annotations)",
    )
    .addOption(
      new Option("--stage-codes <name>", "what the hypnogram's numbers mean").choices([
        "rk",
        "yasa",
        "dreams",
      ]),
    )
    .option("--stage-dur <seconds>", "the length of the hypnogram's epochs", positiveNumber)
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .action(run);
  addReadingFlags(command);
  addPipelineFlags(command, { writes: false });
}
