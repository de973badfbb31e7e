import { type Command, Option } from "commander";
import { filesOf, LAYOUTS, type Layout } from "../formats/epochs/layouts";
import { writeEpochs } from "../formats/epochs/write";
import { writeRawLayout } from "../formats/safetensors/raw";
import { FORMAT_VERSION } from "../formats/safetensors/write";
import {
  type CallOptions,
  type Epochs,
  type FullRecording,
  openRaw,
  type PipelineStep,
  preprocessToFile,
  type Raw,
  runPipeline,
  type Samples,
  type Tensor,
  type Warning,
  writeSafetensors,
} from "../index";
import { invalid } from "../model/errors";
import { isSamples } from "../model/samples";
import { stageOf } from "../native/jobs";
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
  layout?: Layout;
  threads?: number;
  json?: boolean;
}

/** The share of the progress that a config's steps take; writing has the rest. */
const PIPELINE_SHARE = 0.8;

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

/** Epochs go into `layout` and a recording into the raw one. Features keep their own fields. */
async function writeResult(
  result: Tensor & Partial<Written>,
  { output, layout }: Flags,
  call: CallOptions,
): Promise<Written> {
  const { data, shape, warnings = [], ...fields } = result;
  const isFeatures = "freqs" in fields || "bands" in fields;
  if (layout && (isFeatures || shape.length === 2))
    throw invalid(
      "--layout is for epochs, and these steps give none. Remove it, or end them with an epoch step.",
    );
  if (isFeatures) {
    const axes = Object.entries<unknown>(fields).filter((entry): entry is [string, Samples] =>
      isSamples(entry[1]),
    );
    const tensors = Object.fromEntries(
      axes.map(([name, axis]) => [name, { data: axis, shape: [axis.length] }]),
    );
    const rest = Object.entries(fields).filter(([, value]) => !isSamples(value));
    const metadata = {
      exg_format_version: FORMAT_VERSION,
      ...Object.fromEntries(rest.map(([name, value]) => [name, JSON.stringify(value)])),
      ...(warnings.length > 0 && { warnings: JSON.stringify(warnings) }),
    };
    await writeSafetensors(output, { ...tensors, data: { data, shape } }, { ...call, metadata });
    return { shape, warnings };
  }
  if (shape.length === 2)
    warnings.push(...(await writeRawLayout("preprocess", result as FullRecording, output, call)));
  else await writeEpochs("preprocess", layout ?? "batch", result as Epochs, output, call);
  return { shape, sfreq: result.sfreq, warnings };
}

type Pipeline = (input: Raw, call: CallOptions) => Promise<Written>;

async function choosePipeline(flags: Flags, command: Command): Promise<Pipeline> {
  const { preset = "default", config, output, layout } = flags;
  const options = await presetOptions(command, config === undefined ? preset : "config");
  if (config !== undefined) {
    for (const path of filesOf(layout ?? "batch", output)) protectInput(command, config, path);
    const steps = (await readJson(config)) as PipelineStep[];
    return async (input, call) =>
      writeResult(
        await runPipeline(input, steps, stageOf(call, 0, PIPELINE_SHARE)),
        flags,
        stageOf(call, PIPELINE_SHARE, 1),
      );
  }

  return (input, call) => preprocessToFile(input, output, { ...options, ...call, preset, layout });
}

async function run(file: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { output, threads } = flags;
  const input = resolveInput(command, { file, flag: "--input", flagged: flags.input, output });
  const pipeline = await choosePipeline(flags, command);
  const written = await runInterruptibly("preprocess", async (call) => {
    const raw = await openRaw(input, { ...readingOptions(command), signal: call.signal });
    return pipeline(raw, { ...call, threads });
  });
  printWarnings(written.warnings);
  const { shape, sfreq, warnings } = written;
  printLines([flags.json ? JSON.stringify({ output, shape, sfreq, warnings }) : summarize(written, output)]);
}

export function addPreprocess(program: Command): void {
  const command = program
    .command("preprocess")
    .description("turn a recording into model-ready epochs, in a safetensors or NumPy file")
    .argument("[file]", "the recording")
    .option("-i, --input <file>", "the recording, instead of the argument")
    .requiredOption("-o, --output <file>", "the file to write")
    .addOption(
      new Option("--preset <name>", "the pipeline to run (default: default)").choices(["default", "luna"]),
    )
    .addOption(
      new Option("--config <file>", "a JSON array of steps, to run instead of a preset").conflicts("preset"),
    )
    .addOption(
      new Option(
        "--layout <name>",
        "how epochs are stored (default: batch, or luna for that preset)",
      ).choices(LAYOUTS),
    )
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .option("--json", "print the shape, rate and warnings of the result as JSON")
    .action(run);
  addReadingFlags(command);
  addPresetFlags(command);
}
