import { type Command, Option } from "commander";
import { type PipelineSteps, writeSteps } from "../formats/safetensors/steps";
import {
  type Epochs,
  type FullRecording,
  type OpenOptions,
  openRaw,
  presetSteps,
  runPipeline,
} from "../index";
import type { CallOptions } from "../model/options";
import { allocate } from "../model/samples";
import { segmentsOf } from "../model/segments";
import { show, suggestion } from "../model/text";
import { pipelineSchema } from "../package-files";
import { preprocessSchema } from "../pipeline/presets/default";
import { oldFlag, positiveNumber, resolveInput } from "./flags";
import { summarize } from "./preprocess";
import { addReadingFlags, readingOptions } from "./reading";
import { helpOf, listLines, stepLines } from "./step-help";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags {
  fif?: string;
  output?: string;
  sfreq: number;
  lFreq?: number;
  hp?: number;
  epochDur: number;
  dataNorm: number;
}

/** The steps layout has the segments between gaps end to end. */
function joined(recording: FullRecording): FullRecording {
  const [nChan, times] = recording.shape;
  const segments = segmentsOf(recording);
  const total = segments.reduce((sum, { length }) => sum + length, 0);
  if (total === times) return recording;
  const data = allocate("float64", nChan * total);
  for (let c = 0, at = 0; c < nChan; c++) {
    for (const { start, length } of segments) {
      data.set(recording.data.subarray(c * times + start, c * times + start + length), at);
      at += length;
    }
  }
  return { ...recording, data, shape: [nChan, total] };
}

/** The default pipeline, one float64 step at a time. */
async function runSteps(
  input: string,
  reading: OpenOptions,
  flags: Flags,
  call: CallOptions,
): Promise<PipelineSteps> {
  const { sfreq: targetSfreq, lFreq, hp: hpFreq, epochDur, dataNorm } = flags;
  const file = await openRaw(input, { ...reading, ...call });
  const raw = await runPipeline(file, [{ step: "pickSignals" }], call).finally(() => file.close());
  const after: Record<string, FullRecording & Epochs & { mean: number; std: number }> = {};
  let value = raw as (typeof after)[string];
  for (const step of presetSteps("default", { targetSfreq, lFreq, hpFreq, epochDur, dataNorm })) {
    if (step.step !== "pickSignals") value = (await runPipeline(value, [step], call)) as typeof value;
    after[step.step] = value;
  }
  const { resample, filter, setReference, zscore, baselineCorrect, scale } = after;
  const continuous = {
    raw,
    resample: joined(resample),
    hp: joined(filter),
    ref: joined(setReference),
    zscore: joined(zscore),
  };
  return { continuous, mean: zscore.mean, std: zscore.std, epochs: baselineCorrect, final: scale };
}

function printHelp(name: string | undefined, command: Command): void {
  const steps = helpOf(JSON.parse(pipelineSchema()));
  const step = steps.find((each) => each.name === name);
  if (name !== undefined && !step) {
    const hint = suggestion(
      name,
      steps.map((each) => each.name),
    );
    command.error(
      `error: no step is named ${show(name)}.${hint} To write a recording's intermediate arrays, add --output.`,
    );
  }
  printLines(step ? stepLines(step) : listLines(steps));
}

async function run(file: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { output } = flags;
  if (output === undefined) return printHelp(file ?? flags.fif, command);
  const input = resolveInput(command, { file, flag: "--fif", flagged: flags.fif, output });
  const { epochs } = await runInterruptibly("steps", async (call) => {
    const steps = await runSteps(input, readingOptions(command), flags, { signal: call.signal });
    await writeSteps(steps, output, call);
    return steps;
  });
  printWarnings(epochs.warnings);
  printLines([`${summarize(epochs, output)}, with every step before them`]);
}

export function addSteps(program: Command): void {
  const { targetSfreq, lFreq, epochDur, dataNorm } = preprocessSchema.parse({});
  const highPass = new Option("--l-freq <hz>", `the high-pass edge (default: ${lFreq})`).argParser(
    positiveNumber,
  );
  const command = program
    .command("steps")
    .description(
      "describe the steps of a pipeline or, with --output, write the default one's intermediate arrays",
    )
    .argument("[name]", "a step's name or, with --output, the recording")
    .option("--fif <file>", "the recording, in any format, instead of the argument")
    .option("-o, --output <file>", "the safetensors file to write")
    .option("--sfreq <hz>", "the rate to resample to", positiveNumber, targetSfreq)
    .addOption(highPass)
    .option("--epoch-dur <seconds>", "the length of an epoch", positiveNumber, epochDur)
    .option("--data-norm <divisor>", "what the z-scores are divided by", positiveNumber, dataNorm)
    .action(run);
  addReadingFlags(command);
  command.addOption(oldFlag("--hp", highPass));
}
