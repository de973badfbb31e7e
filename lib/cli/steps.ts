import type { Command } from "commander";
import { type PipelineSteps, writeSteps } from "../formats/safetensors/steps";
import {
  baselineCorrect,
  epoch,
  type FullRecording,
  filter,
  type OpenOptions,
  openRaw,
  resample,
  setReference,
  zeroChannels,
  zscore,
} from "../index";
import type { CallOptions } from "../model/options";
import { allocate } from "../model/samples";
import { segmentsOf } from "../model/segments";
import { resampleTo } from "../pipeline/presets/preset";
import { signalChannels } from "../steps/pick-signals";
import { positiveNumber, resolveInput } from "./flags";
import { summarize } from "./preprocess";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags {
  fif?: string;
  output: string;
  sfreq: number;
  hp: number;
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
  const { info } = await openRaw(input, { ...reading, annotations: false, ...call });
  const file = await openRaw(input, { ...reading, picks: signalChannels(info, undefined), ...call });
  const raw = await file.read(call);
  // The pipeline references every picked channel, whatever its type, zeroed ones included.
  const uniform = { ...raw, bads: [], chTypes: raw.chTypes.map(() => "eeg") };
  const zeroed = raw.bads.length > 0 ? await zeroChannels(uniform, raw.bads, call) : uniform;
  const { step: _, sfreq, ...resampling } = resampleTo(flags.sfreq);
  const resampled = await resample(zeroed, sfreq, { ...resampling, ...call });
  const hp = await filter(resampled, { lFreq: flags.hp, hFreq: null, ...call });
  const ref = await setReference(hp, "average", call);
  const scored = await zscore(ref, call);
  const windows = await epoch(scored, {
    duration: flags.epochDur,
    ...call,
  });
  const epochs = { ...(await baselineCorrect(windows, call)), chTypes: raw.chTypes };
  return {
    continuous: {
      raw,
      resample: joined(resampled),
      hp: joined(hp),
      ref: joined(ref),
      zscore: joined(scored),
    },
    mean: scored.mean,
    std: scored.std,
    epochs,
    final: { data: epochs.data.map((value) => value / flags.dataNorm), shape: epochs.shape },
  };
}

async function run(file: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { output } = flags;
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
  const command = program
    .command("steps")
    .description("write every intermediate array of the default pipeline")
    .argument("[file]", "the recording")
    .option("--fif <file>", "the recording, in any format, instead of the argument")
    .requiredOption("-o, --output <file>", "the safetensors file to write")
    .option("--sfreq <hz>", "the rate to resample to", positiveNumber, 256)
    .option("--hp <hz>", "the high-pass edge", positiveNumber, 0.5)
    .option("--epoch-dur <seconds>", "the length of an epoch", positiveNumber, 5)
    .option("--data-norm <divisor>", "what the z-scores are divided by", positiveNumber, 10)
    .action(run);
  addReadingFlags(command);
}
