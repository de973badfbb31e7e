import * as z from "zod/mini";
import { openPipeline } from "../engine/open";
import type { Input } from "../engine/signatures";
import type { ParsedStep } from "../engine/steps";
import { filesOf, LAYOUTS, type Layout } from "../formats/epochs/layouts";
import { isSameFile, toPath } from "../formats/shared/file-bytes";
import { invalid } from "../model/errors";
import { type CallOptions, dtype, oneOf, parseArgument, parseOptions } from "../model/options";
import { isUrl } from "../model/realms";
import type { Dtype, Epochs } from "../model/types";
import { kindAfter, parsePipeline, parsePreset } from "./parse";
import { PRESETS, presetName } from "./presets";
import { precisionOf, type Running, type RunPipelineOptions, runSchema } from "./run";
import type { Pipeline, PipelineStep, PresetName, PresetStepOptions, ResultOf } from "./step-types";
import { writeProgram } from "./write";

const CALLER = "preprocessToFile";

const choiceSchema = z.looseObject(
  {
    preset: z.optional(presetName),
    steps: z.optional(z.unknown()),
    layout: z.optional(oneOf(...LAYOUTS)),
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
  dtype: Dtype;
  running: Running;
}

/** Checks the options of `preprocessToFile`, without touching a recording. */
export function parseFileOptions(caller: string, options: unknown): FilePlan {
  const parsed = parseArgument(caller, "options", choiceSchema, options ?? {});
  const { preset, steps: given, layout, dtype = "float32", ...own } = parsed;
  if (own.out) throw invalid(`${caller}: out is for results in memory. Remove it.`);
  if (preset !== undefined && given !== undefined)
    throw invalid(`${caller}: expected either preset or steps; got both. Remove one.`);
  if (given === undefined || typeof given === "string") {
    const name = parseArgument(caller, "steps", presetName, given ?? preset ?? "default");
    const running = parseOptions(caller, PRESETS[name].schema, own);
    return {
      steps: parsePreset(caller, name, running),
      layout: layout ?? PRESETS[name].layout,
      dtype,
      running,
    };
  }
  const running = parseOptions(caller, runSchema, own);
  const steps = parsePipeline(given);
  if (layout && kindAfter(steps) !== "epochs")
    throw invalid(
      `${caller}: layout is for epochs, and these steps give none. Remove it, or end them with an epoch step.`,
    );
  return { steps, layout: layout ?? "batch", dtype, running };
}

function protectInput(paths: readonly string[], targets: readonly string[]): void {
  if (targets.some((target) => paths.some((path) => isSameFile(path, target))))
    throw invalid(`${CALLER}: the output would replace the input. Choose another path.`);
}

/**
 * Runs a preset or a list of steps into a file, in memory that doesn't grow with the recording. The file appears whole
 * or not at all. Gives all about the result but its samples; features, such as spectra, have no `sfreq`.
 */
export function preprocessToFile<const Steps extends readonly PipelineStep[]>(
  input: Input,
  path: string | URL,
  options: StepsToFileOptions<Steps>,
): Promise<Written<ResultOf<Steps>>>;
export function preprocessToFile(
  input: Input,
  path: string | URL,
  options?: PreprocessToFileOptions,
): Promise<WrittenEpochs>;
export async function preprocessToFile(
  input: Input,
  path: string | URL,
  options?: unknown,
): Promise<unknown> {
  const { steps, layout, dtype, running } = parseFileOptions(CALLER, options);
  const { signal, threads, onProgress, limits, files } = running;
  const target = toPath(CALLER, path);
  const targets = filesOf(layout, target);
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
    beside: target,
  });
  try {
    protectInput(opened.paths ?? [], targets);
    const written = await writeProgram(program, { caller: CALLER, path: target, layout, dtype, signal });
    onProgress?.(1);
    return written;
  } finally {
    close();
  }
}
