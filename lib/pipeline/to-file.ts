import * as z from "zod/mini";
import { openPipeline } from "../engine/open";
import type { Input } from "../engine/signatures";
import type { ParsedStep } from "../engine/steps";
import { filesOf, LAYOUTS, type Layout } from "../formats/epochs/layouts";
import { isSameFile, toPath } from "../formats/shared/file-bytes";
import { type FileOutput, notOneFile, type Target, withOutput } from "../formats/shared/output";
import { TABLE_FORMATS, type TableFormat, tableFormatOf } from "../formats/tables/table";
import { invalid } from "../model/errors";
import { type CallOptions, dtype, oneOf, parseArgument, parseOptions } from "../model/options";
import { isUrl } from "../model/realms";
import type { Dtype, Epochs, FullRecording } from "../model/types";
import { kindAfter, parsePipeline, parsePreset } from "./parse";
import { PRESETS, presetName } from "./presets";
import { precisionOf, type Running, type RunPipelineOptions, runSchema } from "./run";
import type { Pipeline, PipelineStep, PresetName, PresetStepOptions, ResultOf } from "./step-types";
import { writeProgram } from "./write";

const CALLER = "preprocessToFile";

export const FILE_FORMATS = ["safetensors", ...TABLE_FORMATS] as const;

const choiceSchema = z.looseObject(
  {
    preset: z.optional(presetName),
    steps: z.optional(z.unknown()),
    layout: z.optional(oneOf(...LAYOUTS)),
    format: z.optional(oneOf(...FILE_FORMATS)),
    dtype: z.optional(dtype),
  },
  "an object",
);

export interface FileOptions extends CallOptions, Pick<RunPipelineOptions, "limits" | "files"> {
  /**
   * How epochs are stored. A file of "npy" has its metadata beside it, in `path` + ".json". Default: "luna" for that
   * preset, and else "batch".
   */
  layout?: Layout;
  /**
   * Features can be stored as a table, with a row for each epoch. Default: a table where the path ends in .parquet,
   * .arrow or .csv, and else "safetensors".
   */
  format?: "safetensors" | TableFormat;
  /** The precision of the work, and of stored features. Epochs and recordings are stored as float32. Default: "float32". */
  dtype?: Dtype;
}

export interface StepsToFileOptions<Steps extends Pipeline = Pipeline> extends FileOptions {
  /** The pipeline to run: a list of steps, or a preset's name. */
  steps: Steps;
}

interface Named<Name extends PresetName> extends FileOptions {
  /** The pipeline to run. Default: "default", which is `preprocess`. */
  preset: Name;
}

export type PreprocessToFileOptions =
  | (Partial<Named<"default">> & PresetStepOptions["default"])
  | { [Name in PresetName]: Named<Name> & PresetStepOptions[Name] }[PresetName]
  | StepsToFileOptions;

/** All about the epochs in a file but their samples. */
export type WrittenEpochs = Omit<Epochs, "data">;

type Written<Result> = Result extends unknown ? Omit<Result, "data"> & Pick<Epochs, "warnings"> : never;

export interface FilePlan {
  steps: ParsedStep[];
  layout: Layout;
  /** The format, if it is a table's. */
  table?: TableFormat;
  dtype: Dtype;
  running: Running;
}

function tableFor(
  caller: string,
  steps: ParsedStep[],
  format: FileOptions["format"],
  name: string,
): TableFormat | undefined {
  const table = format ?? tableFormatOf(name);
  if (table === undefined || table === "safetensors") return undefined;
  const kind = kindAfter(steps);
  if (kind === "features") return table;
  throw invalid(
    `${caller}: a ${table} table holds features, and this pipeline gives ${kind === "epochs" ? kind : "a recording"}. ` +
      "End it with a step such as bandPower, or write safetensors.",
  );
}

/** Checks the options of `preprocessToFile` and the output's `fileName`, without touching a recording. */
export function parseFileOptions(caller: string, options: unknown, fileName: string = ""): FilePlan {
  const parsed = parseArgument(caller, "options", choiceSchema, options ?? {});
  const { preset, steps: given, layout, format, dtype = "float32", ...own } = parsed;
  if (format && layout === "npy")
    throw invalid(`${caller}: the layout "npy" is a format of its own. Remove format.`);
  if (own.out) throw invalid(`${caller}: out is for results in memory. Remove it.`);
  if (preset !== undefined && given !== undefined)
    throw invalid(`${caller}: expected either preset or steps; got both. Remove one.`);
  if (given === undefined || typeof given === "string") {
    const name = parseArgument(caller, "steps", presetName, given ?? preset ?? "default");
    const running = parseOptions(caller, PRESETS[name].schema, own);
    const steps = parsePreset(caller, name, running);
    if (layout && kindAfter(steps) !== "epochs")
      throw invalid(
        `${caller}: layout is for epochs, and the preset "${name}" gives a recording. Remove it.`,
      );
    const table = tableFor(caller, steps, format, fileName);
    return { steps, layout: layout ?? PRESETS[name].layout, table, dtype, running };
  }
  const running = parseOptions(caller, runSchema, own);
  const steps = parsePipeline(given);
  if (layout && kindAfter(steps) !== "epochs")
    throw invalid(
      `${caller}: layout is for epochs, and these steps give none. Remove it, or end them with an epoch step.`,
    );
  return {
    steps,
    layout: layout ?? "batch",
    table: tableFor(caller, steps, format, fileName),
    dtype,
    running,
  };
}

function protectInput(paths: readonly string[], targets: readonly string[]): void {
  if (targets.some((target) => paths.some((path) => isSameFile(path, target))))
    throw invalid(`${CALLER}: the output would replace the input. Choose another path.`);
}

/**
 * Runs a preset or a list of steps into a file or a stream, in memory that doesn't grow with the recording. The file appears whole
 * or not at all. Gives all about the result but its samples; features, such as spectra, have no `sfreq`.
 */
export function preprocessToFile<const Steps extends readonly PipelineStep[]>(
  input: Input,
  output: FileOutput,
  options: StepsToFileOptions<Steps>,
): Promise<Written<ResultOf<Steps>>>;
export function preprocessToFile(
  input: Input,
  output: FileOutput,
  options: Named<"clean"> & PresetStepOptions["clean"],
): Promise<Omit<FullRecording, "data">>;
export function preprocessToFile(
  input: Input,
  output: FileOutput,
  options?: PreprocessToFileOptions,
): Promise<WrittenEpochs>;
export function preprocessToFile(input: Input, output: FileOutput, options?: unknown): Promise<unknown> {
  return withOutput(CALLER, output, options, (target) => runInto(target, input, options));
}

async function runInto(target: Target, input: Input, options: unknown): Promise<unknown> {
  const path = typeof target === "string" ? target : undefined;
  const { steps, layout, table, dtype, running } = parseFileOptions(CALLER, options, path);
  const { signal, threads, onProgress, limits, files } = running;
  if (!path && layout === "npy") throw notOneFile(CALLER, 'the layout "npy" has two', 'choose "stacked"');
  const targets = path ? filesOf(layout, path) : [];
  if (typeof input === "string" || isUrl(input)) protectInput([toPath(CALLER, input)], targets);
  const {
    program,
    input: opened,
    close,
  } = await openPipeline(CALLER, input, steps, {
    signal,
    threads,
    onProgress,
    limits,
    files,
    dtype: precisionOf(steps, { dtype }),
    mode: "parts",
    beside: path,
  });
  try {
    protectInput(opened.paths ?? [], targets);
    const written = await writeProgram(program, { caller: CALLER, target, layout, table, dtype, signal });
    onProgress?.(1);
    return written;
  } finally {
    close();
  }
}
