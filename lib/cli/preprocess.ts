import { type Command, Option } from "commander";
import { stageOf } from "../core/jobs";
import { writeRawLayout } from "../formats/safetensors/raw";
import {
  type CallOptions,
  type Epochs,
  exportLunaEpochs,
  type FullRecording,
  openRaw,
  type PipelineStep,
  preprocess,
  preprocessLuna,
  type Raw,
  runPipeline,
  writeBatch,
} from "../index";
import { NAMED_MONTAGES } from "../steps/montage/pairs";
import { positiveInteger, protectInput, resolveInput } from "./flags";
import { readJson } from "./json";
import { addPresetFlags, type Preset, presetOptions } from "./presets";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags {
  input?: string;
  output: string;
  preset?: Preset;
  config?: string;
  threads?: number;
}

type Result = Epochs | FullRecording;
type Pipeline = (input: Raw, call: CallOptions) => Promise<Result>;

/** The share of the progress that the pipeline takes; writing has the rest. */
const PIPELINE_SHARE = 0.8;

export function summarize({ shape, sfreq }: Result, output: string): string {
  const what = shape.length === 2 ? "a recording" : `${shape[0]} ${shape[0] === 1 ? "epoch" : "epochs"}`;
  return `Wrote ${what} of ${shape.slice(-2).join(" × ")} at ${sfreq} Hz to ${output}`;
}

async function choosePipeline(
  { preset = "default", config, output }: Flags,
  command: Command,
): Promise<Pipeline> {
  const options = presetOptions(command, config === undefined ? preset : "config");
  const load = (path: string): Promise<unknown> => {
    protectInput(command, path, output);
    return readJson(path);
  };
  if (config !== undefined) {
    const steps = (await load(config)) as PipelineStep[];
    return (input, call) => runPipeline(input, steps, call);
  }
  if (typeof options.montage === "string" && !NAMED_MONTAGES.has(options.montage))
    options.montage = await load(options.montage);
  return (input, call) => (preset === "luna" ? preprocessLuna : preprocess)(input, { ...options, ...call });
}

async function write(result: Result, { preset, output }: Flags, call: CallOptions): Promise<void> {
  if ("onsets" in result) await (preset === "luna" ? exportLunaEpochs : writeBatch)(result, output, call);
  else result.warnings.push(...(await writeRawLayout("preprocess", result, output, call)));
}

async function run(file: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { output, threads } = flags;
  const input = resolveInput(command, { file, flag: "--input", flagged: flags.input, output });
  const pipeline = await choosePipeline(flags, command);
  const written = await runInterruptibly("preprocess", async (call) => {
    const raw = await openRaw(input, { ...readingOptions(command), signal: call.signal });
    const result = await pipeline(raw, stageOf({ ...call, threads }, 0, PIPELINE_SHARE));
    await write(result, flags, stageOf(call, PIPELINE_SHARE, 1));
    return result;
  });
  printWarnings(written.warnings);
  printLines([summarize(written, output)]);
}

export function addPreprocess(program: Command): void {
  const command = program
    .command("preprocess")
    .description("turn a recording into model-ready epochs, in a safetensors file")
    .argument("[file]", "the recording")
    .option("-i, --input <file>", "the recording, instead of the argument")
    .requiredOption("-o, --output <file>", "the safetensors file to write")
    .addOption(
      new Option("--preset <name>", "the pipeline to run (default: default)").choices(["default", "luna"]),
    )
    .addOption(
      new Option("--config <file>", "a JSON array of steps, to run instead of a preset").conflicts("preset"),
    )
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .action(run);
  addReadingFlags(command);
  addPresetFlags(command);
}
