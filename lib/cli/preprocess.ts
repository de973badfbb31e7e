import type { Command } from "commander";
import { openRaw, preprocessToFile, type Warning } from "../index";
import { count } from "../model/text";
import { explainPlan, type PipelineExplanation } from "../pipeline/explain";
import { parseFileOptions } from "../pipeline/to-file";
import { positiveInteger, resolveInput } from "./flags";
import { addPipelineFlags, pipelineOptions } from "./presets";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags {
  input?: string;
  output?: string;
  explain?: boolean;
  threads?: number;
  json?: boolean;
}

interface Written {
  shape: number[];
  sfreq?: number;
  warnings: Warning[];
}

export function summarize({ shape, sfreq }: Omit<Written, "warnings">, output: string): string {
  if (sfreq === undefined) return `Wrote an array of ${shape.join(" × ")} to ${output}`;
  const what = shape.length === 2 ? "a recording" : `${shape[0]} ${shape[0] === 1 ? "epoch" : "epochs"}`;
  return `Wrote ${what} of ${shape.slice(-2).join(" × ")} at ${sfreq} Hz to ${output}`;
}

function describePlan({ shape, sfreq, passes, peakBytes, heldWhole }: PipelineExplanation): string[] {
  return [
    `Shape       ${shape.join(" × ")}`,
    `Rate        ${sfreq} Hz`,
    `Passes      ${passes}`,
    `Memory      up to about ${count(Math.ceil(peakBytes / 2 ** 20))} MiB`,
    `Held whole  ${heldWhole.length > 0 ? `for ${heldWhole.join(", ")}` : "nothing"}`,
  ];
}

async function run(file: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { output = "", threads } = flags;
  if (flags.output === undefined && !flags.explain)
    command.error("error: required option '-o, --output <file>' not specified");
  const input = resolveInput(command, { file, flag: "--input", flagged: flags.input, output });
  const options = await pipelineOptions(command);
  if (flags.explain) {
    const plan = parseFileOptions("preprocess", { ...options, threads }, output);
    const explanation = await explainPlan(await openRaw(input, readingOptions(command)), plan);
    return printLines(flags.json ? [JSON.stringify(explanation)] : describePlan(explanation));
  }
  const written = await runInterruptibly("preprocess", async (call) => {
    const raw = await openRaw(input, { ...readingOptions(command), signal: call.signal });
    return preprocessToFile(raw, output, { ...options, ...call, threads });
  });
  printWarnings(written.warnings);
  const { shape, sfreq, warnings } = written;
  printLines([flags.json ? JSON.stringify({ output, shape, sfreq, warnings }) : summarize(written, output)]);
}

export function addPreprocess(program: Command): void {
  const command = program
    .command("preprocess")
    .description(
      "turn a recording into model-ready epochs or features, in a safetensors or NumPy file or a table",
    )
    .argument("[file]", "the recording")
    .option("-i, --input <file>", "the recording, instead of the argument")
    .option("-o, --output <file>", "the file to write; required, unless with --explain")
    .option("--explain", "only print the result's shape and rate, and the passes and memory that it takes")
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .option("--json", "print the shape, rate and warnings of the result as JSON")
    .action(run);
  addReadingFlags(command);
  addPipelineFlags(command);
}
