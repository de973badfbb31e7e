import { type Command, Option } from "commander";
import { stageOf } from "../core/jobs";
import { type Epochs, type PreprocessOptions, preprocess, writeBatch } from "../index";
import { nameList, nonNegativeNumber, positiveInteger, positiveNumber, resolveInput } from "./flags";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

type Flags = PreprocessOptions & { input?: string; output: string };

/** The share of the progress that the pipeline takes; writing has the rest. */
const PIPELINE_SHARE = 0.8;

export function summarize({ shape: [epochs, channels, times], sfreq }: Epochs, output: string): string {
  return `Wrote ${epochs} ${epochs === 1 ? "epoch" : "epochs"} of ${channels} × ${times} at ${sfreq} Hz to ${output}`;
}

/** An index is written #3, since a channel may be named 3. */
function pickList(text: string): (string | number)[] {
  return nameList(text).map((pick) => (/^#\d+$/.test(pick) ? Number(pick.slice(1)) : pick));
}

async function run(file: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { input: flagged, output, ...options } = flags;
  const input = resolveInput(command, { file, flag: "--input", flagged, output });
  const epochs = await runInterruptibly("preprocess", async (call) => {
    const result = await preprocess(input, { ...stageOf(call, 0, PIPELINE_SHARE), ...options });
    await writeBatch(result, output, stageOf(call, PIPELINE_SHARE, 1));
    return result;
  });
  printWarnings(epochs.warnings);
  printLines([summarize(epochs, output)]);
}

export function addPreprocess(program: Command): void {
  program
    .command("preprocess")
    .description("turn a recording into model-ready epochs, in a safetensors batch")
    .argument("[file]", "the recording")
    .option("-i, --input <file>", "the recording, instead of the argument")
    .requiredOption("-o, --output <file>", "the batch to write")
    .option("--target-sfreq <hz>", "the rate to resample to (default: 256)", positiveNumber)
    .option("--hp-freq <hz>", "the high-pass edge, or 0 for none (default: 0.5)", nonNegativeNumber)
    .option("--epoch-dur <seconds>", "the length of an epoch (default: 5)", positiveNumber)
    .option("--data-norm <divisor>", "what the z-scores are divided by (default: 10)", positiveNumber)
    .option("--bad-channels <a,b>", "channels to zero-fill (default: those marked bad)", nameList)
    .option("--picks <a,b>", "channel names, types or #indices (default: EEG)", pickList)
    .addOption(new Option("--resample-method <method>", "how to resample (default: fft)").choices(["fft"]))
    .addOption(
      new Option("--non-finite <action>", "what to do about NaN (default: error)").choices([
        "error",
        "interpolate",
      ]),
    )
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .action(run);
}
