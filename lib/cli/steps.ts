import type { Command } from "commander";
import { dataChannels, indicesOfTypes } from "../core/channels";
import type { CallOptions } from "../core/options";
import { type PipelineSteps, writeSteps } from "../formats/safetensors/steps";
import {
  baselineCorrect,
  epoch,
  filter,
  openRaw,
  resample,
  setReference,
  zeroChannels,
  zscore,
} from "../index";
import { positiveNumber, resolveInput } from "./flags";
import { summarize } from "./preprocess";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

interface Flags {
  fif?: string;
  output: string;
  sfreq: number;
  hp: number;
  epochDur: number;
  dataNorm: number;
}

const SAME_RATE_HZ = 1e-3;

/** The default pipeline, one float64 step at a time. */
async function runSteps(input: string, flags: Flags, call: CallOptions): Promise<PipelineSteps> {
  const { info } = await openRaw(input, { annotations: false, ...call });
  const eeg = indicesOfTypes(info, ["eeg"]);
  const file = await openRaw(input, { picks: eeg.length > 0 ? eeg : dataChannels(info), ...call });
  const raw = await file.read(call);
  // The pipeline references every picked channel, whatever its type, zeroed ones included.
  const uniform = { ...raw, bads: [], chTypes: raw.chTypes.map(() => "eeg") };
  const zeroed = raw.bads.length > 0 ? await zeroChannels(uniform, raw.bads, call) : uniform;
  const isSameRate = Math.abs(raw.sfreq - flags.sfreq) <= SAME_RATE_HZ;
  const resampled = isSameRate
    ? { ...zeroed, sfreq: flags.sfreq }
    : await resample(zeroed, flags.sfreq, call);
  const hp = await filter(resampled, { lFreq: flags.hp, hFreq: null, ...call });
  const ref = await setReference(hp, "average", call);
  const scored = await zscore(ref, call);
  const windows = await epoch(scored, {
    duration: Math.floor(flags.epochDur * flags.sfreq) / flags.sfreq,
    ...call,
  });
  const epochs = { ...(await baselineCorrect(windows, call)), chTypes: raw.chTypes };
  return {
    continuous: { raw, resample: resampled, hp, ref, zscore: scored },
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
    const steps = await runSteps(input, flags, { signal: call.signal });
    await writeSteps(steps, output, call);
    return steps;
  });
  printWarnings(epochs.warnings);
  printLines([`${summarize(epochs, output)}, with every step before them`]);
}

export function addSteps(program: Command): void {
  program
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
}
