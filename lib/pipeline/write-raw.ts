// Writes a recording, as it is or through steps, in a format that other programs open.

import * as z from "zod/mini";
import type { Header } from "../engine/contract";
import { openPipeline } from "../engine/open";
import { originOf } from "../engine/rows/rows";
import type { ParsedStep } from "../engine/steps";
import { isRaw, type Raw } from "../formats/raw";
import { mixedRateWarnings } from "../formats/raw-channels";
import { inTimeOrder } from "../formats/shared/annotations";
import { isSameFile } from "../formats/shared/file-bytes";
import { type FileOutput, type Target, withOutput } from "../formats/shared/output";
import type { RawDescription, RawSource, RawStretch, RawWriter } from "../formats/shared/raw-writer";
import { isFileInput } from "../formats/shared/receive";
import { notStored, UnstorableSample } from "../formats/shared/write-frames";
import { WRITERS } from "../formats/writers";
import { cropAnnotations } from "../model/annotations";
import { channelFields } from "../model/channel-fields";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import { checkExpansion, type Limits, limitsSchema } from "../model/limits";
import { type CallOptions, callShape, oneOf, parseOptions } from "../model/options";
import { show } from "../model/text";
import type { Recording, Warning } from "../model/types";

import { parsePipeline } from "./parse";

import type { PipelineStep } from "./step-types";
import { computeStretches, readStretches, slowerTracks } from "./write-source";

const CALLER = "writeRaw";

export interface WriteRawOptions extends CallOptions {
  /** Default: by the path's extension, which is .fif, .edf, .bdf or .vhdr. A stream needs it. */
  format?: "fif" | "edf" | "bdf" | "brainvision";
  /** The time of the first sample, or null to leave it out. Default: an open file's own; samples have none. */
  measDate?: Date | null;
  /**
   * Steps to run on the way, in float64, which must give a recording. `crop` moves the stored start, and `filter`
   * narrows the stored band. Default: none.
   */
  steps?: readonly PipelineStep[] | "clean";
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
}

export interface WrittenRaw {
  /** Every file that was written, the one to open first. A stream leaves it empty. */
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

function writerFor(target: Target, format?: string): RawWriter {
  const path = typeof target === "string" ? target : "";
  if (!path && !format)
    throw invalid(`${CALLER}: a stream has no extension. Give the format: "fif", "edf" or "bdf".`);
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

/** The acquisition's number for the first sample that is left after the steps. */
function firstSampOf(raw: Raw | undefined, steps: readonly ParsedStep[], sfreq: number): number {
  let start = raw ? raw.firstSamp / raw.info.sfreq : 0;
  for (const { name, fields } of steps) if (name === "crop") start += (fields as { tmin?: number }).tmin ?? 0;
  return Math.round(start * sfreq);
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

/** Writes FIF, EDF+, BDF+ or BrainVision, in memory that doesn't grow with an open file. Files appear whole or not at all. */
export function writeRaw(
  input: Raw | Recording,
  output: FileOutput,
  options?: WriteRawOptions,
): Promise<WrittenRaw> {
  return withOutput(CALLER, output, options, (target) => writeTo(target, input, options));
}

async function writeTo(
  target: Target,
  input: Raw | Recording,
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
  const writer = writerFor(target, format);
  const steps = parseSteps(given);
  if (isFileInput(input))
    throw invalid(`${CALLER}: it takes a recording or an open file. Pass await openRaw(input).`);
  const raw = isRaw(input) ? input : undefined;
  const call = { signal, threads };
  const opening = {
    ...call,
    limits,
    takes: ["recording"],
    mode: "parts",
    beside: typeof target === "string" ? target : undefined,
  } as const;
  const opened = await openPipeline(CALLER, input, steps, opening);
  try {
    const {
      program,
      input: { data, file, paths = [], storedBytes },
    } = opened;
    const header = program.planned as unknown as Header;
    const { shape, sfreq, annotations } = header;
    const [nChan, nTimes] = shape;
    const remedy = "Gaps and slower channels are filled in; crop the recording, or pick fewer channels.";
    checkExpansion(4 * nChan * nTimes, storedBytes, `${CALLER}: the samples`, opened.input.limits, remedy);
    const losses = clockWarnings(header);
    const origins = range(nChan).map((c) => program.rows && originOf(program.rows[c]));
    const description: RawDescription = {
      ...{ nTimes, sfreq, ...channelFields(header), dtype: program.dtype },
      annotations: await inTimeOrder(cropAnnotations(annotations, { nTimes, sfreq }, losses), signal),
      measDate: measDate === undefined ? (raw?.info.measDate ?? null) : measDate,
      firstSamp: measDate ? 0 : firstSampOf(raw, steps, sfreq),
      nyquist: Math.min(header.lowestSfreq ?? sfreq, sfreq) / 2,
      stored: origins.map((origin) => origin && file?.storedAs(origin.channel)),
    };
    const stretches = (only?: readonly number[]): AsyncIterable<RawStretch> | RawStretch[] => {
      if (steps.length > 0) return computeStretches((only && program.only?.(only)) ?? program);
      return data ? [{ data, start: 0, length: nTimes }] : readStretches(raw as Raw, only, call);
    };
    let done = 0;
    async function* pass(only?: readonly number[]): AsyncGenerator<RawStretch> {
      for await (const stretch of stretches(only)) {
        yield stretch;
        done += stretch.length;
        if (done < nTimes * writer.passes) onProgress?.(done / (nTimes * writer.passes));
      }
    }
    const slower = file && writer.keepsRates ? slowerTracks(file, origins, nTimes, call) : [];
    const { files, warnings } = await writeWith(writer, target, { description, pass, slower, call }, paths);
    let own = (await program.describe()).warnings;
    if (raw && file && slower.length > 0) {
      const kept = new Set(slower.flatMap(({ channels }) => channels.map((c) => origins[c]?.channel)));
      const raised = file.picked.filter((channel) => !kept.has(channel));
      const rest = mixedRateWarnings(raw.info, raised, file.header.sfreq);
      own = own.flatMap((warning) => (warning.code === "RATES_MIXED" ? rest : [warning]));
    }
    onProgress?.(1);
    return { files, warnings: [...own, ...losses, ...warnings] };
  } finally {
    opened.close();
  }
}

async function writeWith(
  writer: RawWriter,
  target: Target,
  source: RawSource,
  inputs: readonly string[],
): Promise<WrittenRaw> {
  const files = typeof target === "string" ? (writer.filesOf?.(target, source.description) ?? [target]) : [];
  const clash = files.find((file) => inputs.some((input) => isSameFile(input, file)));
  if (clash) throw invalid(`${CALLER}: ${show(clash)} would replace the input. Choose another path.`);
  try {
    return { files, warnings: await writer.write(target, source) };
  } catch (error) {
    if (writer.wider && error instanceof UnstorableSample)
      return writeWith(writer.wider, target, source, inputs);
    throw error;
  }
}
