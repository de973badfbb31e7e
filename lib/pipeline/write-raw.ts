// Writes a recording, as it is or through steps, in a format that other programs open.

import * as z from "zod/mini";
import { isRaw, type Raw } from "../formats/raw";
import { inTimeOrder } from "../formats/shared/annotations";
import { isSameFile, toPath } from "../formats/shared/file-bytes";
import type { RawDescription, RawSource, RawStretch, RawWriter } from "../formats/shared/raw-writer";
import { isFileInput } from "../formats/shared/receive";
import { notStored, UnstorableSample } from "../formats/shared/write-frames";
import { WRITERS } from "../formats/writers";
import { cropAnnotations } from "../model/annotations";
import { invalid } from "../model/errors";
import { checkExpansion, type Limits, limitsSchema } from "../model/limits";
import { type CallOptions, callShape, oneOf, parseOptions } from "../model/options";
import { show } from "../model/text";
import type { Recording, Warning } from "../model/types";
import type { Header } from "../steps/shared/operations";
import { type OpenPipeline, openPipeline } from "./open";
import { type ParsedStep, parsePipeline } from "./parse";
import type { PipelineStep } from "./step-types";

const CALLER = "writeRaw";
/** Few enough to stay in the processor's cache between decoding and encoding. */
const STRETCH_SAMPLES = 2 ** 19;

export interface WriteRawOptions extends CallOptions {
  /** Default: by the path's extension, which is .fif, .edf, .bdf or .vhdr. */
  format?: "fif" | "edf" | "bdf" | "brainvision";
  /** The time of the first sample, or null to leave it out. Default: an open file's own; samples have none. */
  measDate?: Date | null;
  /** Steps to run on the way, which must give a recording. Default: none. */
  steps?: readonly PipelineStep[];
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
}

export interface WrittenRaw {
  /** Every file that was written, the one to open first. */
  files: string[];
  /** Those of the recording and the steps, and then what the format could not keep. */
  warnings: Warning[];
}

const schema = z.strictObject({
  format: z.optional(oneOf(...WRITERS.map(({ name }) => name))),
  measDate: z.optional(z.nullable(z.date("a valid Date, or null"))),
  steps: z.optional(z.unknown()),
  limits: z.optional(limitsSchema),
  ...callShape,
});

function writerFor(path: string, format?: string): RawWriter {
  const writer = WRITERS.find(({ name, extension }) =>
    format ? name === format : path.toLowerCase().endsWith(extension),
  );
  if (writer) return writer;
  const known = WRITERS.map(({ extension }) => extension).join(", ");
  throw invalid(
    `${CALLER}: the path must end in one of ${known}; got ${show(path)}. Change it, or give the format.`,
  );
}

function parseSteps(given: unknown): ParsedStep[] {
  if (given === undefined || (Array.isArray(given) && given.length === 0)) return [];
  const steps = parsePipeline(given);
  const last = steps.filter(({ definition }) => definition.gives !== "same").at(-1);
  if (!last || last.definition.gives === "recording") return steps;
  throw invalid(
    `${CALLER}: the steps must give a recording, and ${show(last.name)} gives ${last.definition.gives}. ` +
      "Remove it, or use preprocessToFile.",
  );
}

type History = Pick<RawDescription, "measDate" | "firstSamp" | "highpass" | "lowpass">;

/** The start and the band after the steps. A filter counts, as in MNE-Python, if it passes a band of all the data. */
function historyOf(raw: Raw | undefined, steps: readonly ParsedStep[], sfreq: number): History {
  let { highpass, lowpass } = raw?.info ?? { highpass: 0, lowpass: sfreq / 2 };
  let start = raw ? raw.firstSamp / raw.info.sfreq : 0;
  for (const { name, fields } of steps) {
    const {
      tmin = 0,
      lFreq,
      hFreq,
      picks,
    } = fields as { tmin?: number; lFreq?: number; hFreq?: number; picks?: unknown };
    if (name === "crop") start += tmin;
    if (name !== "filter" || picks !== undefined || (lFreq && hFreq && lFreq > hFreq)) continue;
    highpass = Math.max(highpass, lFreq ?? 0);
    lowpass = Math.min(lowpass, hFreq ?? lowpass);
  }
  const measDate = raw?.info.measDate ?? null;
  return { measDate, firstSamp: Math.round(start * sfreq), highpass, lowpass: Math.min(lowpass, sfreq / 2) };
}

/** Segments that were resampled alone begin at times of their own, and these formats have one even clock. */
function clockWarnings({ sfreq, segmentStarts = [] }: Header): Warning[] {
  const lag = segmentStarts.reduce(
    (most, { sample, time }) => Math.max(most, Math.abs(time * sfreq - sample)),
    0,
  );
  if (lag <= 0.5) return [];
  const shift = `annotations lie up to ${Number(lag.toFixed(1))} samples from where they belong`;
  return [notStored(`The true start times of the resampled segments were not written, so ${shift}.`)];
}

async function* readStretches(raw: Raw, call: CallOptions): AsyncGenerator<RawStretch> {
  const { nChan } = raw.info;
  const step = Math.min(Math.ceil(STRETCH_SAMPLES / nChan), raw.nTimes);
  const out = new Float64Array(step * nChan);
  for (let start = 0; start < raw.nTimes; start += step) {
    const stop = Math.min(start + step, raw.nTimes);
    yield { data: (await raw.read({ start, stop, out, ...call })).data, start, length: stop - start };
  }
}

async function* computeStretches({ program }: OpenPipeline): AsyncGenerator<RawStretch> {
  let start = 0;
  for await (const { data, shape } of program.parts()) {
    yield { data, start, length: shape[1] };
    start += shape[1];
  }
}

/** Writes FIF, EDF+, BDF+ or BrainVision, in memory that doesn't grow with an open file. Files appear whole or not at all. */
export async function writeRaw(
  input: Raw | Recording,
  path: string | URL,
  options?: WriteRawOptions,
): Promise<WrittenRaw> {
  const {
    format,
    measDate,
    steps: given,
    limits,
    signal,
    threads,
    onProgress,
  } = parseOptions(CALLER, schema, options);
  const target = toPath(CALLER, path);
  const writer = writerFor(target, format);
  const steps = parseSteps(given);
  if (isFileInput(input))
    throw invalid(`${CALLER}: it takes a recording or an open file. Pass await openRaw(input).`);
  const raw = isRaw(input) ? input : undefined;
  const call = { signal, threads };
  const opening = {
    ...call,
    limits,
    dtype: "float64",
    keepsDtype: true,
    mode: "parts",
    beside: target,
  } as const;
  const opened = await openPipeline(CALLER, input, steps, opening);
  try {
    const {
      program,
      input: { data, paths = [], storedBytes },
    } = opened;
    const header = program.planned as unknown as Header;
    const { shape, sfreq, chNames, chTypes, chPos, bads, annotations } = header;
    const [nChan, nTimes] = shape;
    const remedy = "Gaps and slower channels are filled in; crop the recording, or pick fewer channels.";
    checkExpansion(4 * nChan * nTimes, storedBytes, `${CALLER}: the samples`, opened.input.limits, remedy);
    const losses = clockWarnings(header);
    const description: RawDescription = {
      ...{ nTimes, sfreq, chNames, chTypes, chPos, bads, dtype: program.dtype },
      annotations: await inTimeOrder(cropAnnotations(annotations, { nTimes, sfreq }, losses), signal),
      ...historyOf(raw, steps, sfreq),
      ...(measDate !== undefined && { measDate }),
      ...(measDate && { firstSamp: 0 }),
      stored: steps.length === 0 ? raw?.info.channels : undefined,
    };
    let done = 0;
    async function* pass(): AsyncGenerator<RawStretch> {
      const plain = data ? [{ data, start: 0, length: nTimes }] : readStretches(raw as Raw, call);
      for await (const stretch of steps.length > 0 ? computeStretches(opened) : plain) {
        yield stretch;
        done += stretch.length;
        if (done < nTimes * writer.passes) onProgress?.(done / (nTimes * writer.passes));
      }
    }
    const { files, warnings } = await writeWith(writer, target, { description, pass, call }, paths);
    const own = (await program.describe()).warnings;
    onProgress?.(1);
    return { files, warnings: [...own, ...losses, ...warnings] };
  } finally {
    opened.close();
  }
}

async function writeWith(
  writer: RawWriter,
  path: string,
  source: RawSource,
  inputs: readonly string[],
): Promise<WrittenRaw> {
  const files = writer.filesOf?.(path, source.description) ?? [path];
  const clash = files.find((file) => inputs.some((input) => isSameFile(input, file)));
  if (clash) throw invalid(`${CALLER}: ${show(clash)} would replace the input. Choose another path.`);
  try {
    return { files, warnings: await writer.write(path, source) };
  } catch (error) {
    if (writer.wider && error instanceof UnstorableSample)
      return writeWith(writer.wider, path, source, inputs);
    throw error;
  }
}
