import type { Command } from "commander";
import type { CallOptions } from "../core/options";
import { allocate } from "../core/samples";
import { segmentsOf } from "../core/segments";
import { type PipelineSteps, writeSteps } from "../formats/safetensors/steps";
import {
  baselineCorrect,
  epoch,
  type FullRecording,
  filter,
  type OpenOptions,
  openRaw,
  type Recording,
  resample,
  setReference,
  zeroChannels,
  zscore,
} from "../index";
import { pipelineChannels } from "../pipelines/preprocess";
import { planWindows } from "../pipelines/windows";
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

const SAME_RATE_HZ = 1e-3;

/** Resamples each segment between gaps alone, and joins them with cuts that the later steps respect. */
async function resampleSegments(
  whole: FullRecording,
  sfreq: number,
  call: CallOptions,
): Promise<FullRecording> {
  const [nChan, times] = whole.shape;
  const isSameRate = Math.abs(whole.sfreq - sfreq) <= SAME_RATE_HZ;
  const parts: Recording[] = [];
  for (const { start, length } of segmentsOf(whole)) {
    const data = allocate("float64", nChan * length);
    for (let c = 0; c < nChan; c++)
      data.set(whole.data.subarray(c * times + start, c * times + start + length), c * length);
    const part = { data, shape: [nChan, length], sfreq: whole.sfreq, chNames: whole.chNames };
    parts.push(isSameRate ? part : await resample(part, sfreq, call));
  }
  const total = parts.reduce((sum, { shape }) => sum + shape[1], 0);
  const joined: FullRecording = {
    ...whole,
    data: allocate("float64", nChan * total),
    shape: [nChan, total],
    sfreq,
    annotations: [],
  };
  let at = 0;
  for (const { data, shape } of parts) {
    for (let c = 0; c < nChan; c++)
      joined.data.set(data.subarray(c * shape[1], (c + 1) * shape[1]), c * total + at);
    joined.annotations.push({ onset: at / sfreq, duration: 0, description: "EDGE boundary" });
    at += shape[1];
  }
  return joined;
}

/** The default pipeline, one float64 step at a time. */
async function runSteps(
  input: string,
  reading: OpenOptions,
  flags: Flags,
  call: CallOptions,
): Promise<PipelineSteps> {
  const { info } = await openRaw(input, { ...reading, annotations: false, ...call });
  const file = await openRaw(input, { ...reading, picks: pipelineChannels(info, undefined), ...call });
  const raw = await file.read(call);
  // The pipeline references every picked channel, whatever its type, zeroed ones included.
  const uniform = { ...raw, bads: [], chTypes: raw.chTypes.map(() => "eeg") };
  const zeroed = raw.bads.length > 0 ? await zeroChannels(uniform, raw.bads, call) : uniform;
  const resampled = await resampleSegments(zeroed, flags.sfreq, call);
  const hp = await filter(resampled, { lFreq: flags.hp, hFreq: null, ...call });
  const ref = await setReference(hp, "average", call);
  const scored = await zscore(ref, call);
  const windows = await epoch(scored, {
    duration: flags.epochDur,
    ...call,
  });
  // The joined segments have lost their place in time; the pipeline's own plan has it.
  const { onsets } = planWindows(
    { sfreq: raw.sfreq, segments: segmentsOf(raw) },
    { targetSfreq: flags.sfreq, epochDur: flags.epochDur, resampleMethod: "fft", nonFinite: "error" },
    {},
  );
  const epochs = { ...(await baselineCorrect(windows, call)), chTypes: raw.chTypes, onsets };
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
