import * as z from "zod/mini";
import { filesOf, LAYOUTS, type Layout } from "../formats/epochs/layouts";
import { writeEpochFile } from "../formats/epochs/write";
import { isSameFile, toPath } from "../formats/shared/file-bytes";
import { invalid } from "../model/errors";
import { oneOf, parseArgument, parseOptions } from "../model/options";
import { isUrl } from "../model/realms";
import type { Epochs } from "../model/types";
import type { Input } from "./input";
import { openPipeline } from "./open";
import { parsePreset } from "./parse";
import { PRESETS, presetName } from "./presets";
import type { PreprocessOptions } from "./presets/default";
import type { LunaOptions } from "./presets/luna";
import type { Running } from "./run";

const CALLER = "preprocessToFile";

const presetSchema = z.looseObject(
  { preset: z._default(presetName, "default"), layout: z.optional(oneOf(...LAYOUTS)) },
  "an object",
);

export interface DefaultToFileOptions extends Omit<PreprocessOptions, "out"> {
  /** The pipeline to run. Default: "default", which is `preprocess`. */
  preset?: "default";
  /** The kind of file. One of "npy" has its metadata beside it, in `path` + ".json". Default: "batch". */
  layout?: Layout;
}

export interface LunaToFileOptions extends Omit<LunaOptions, "out"> {
  /** The pipeline to run: "luna" is `preprocessLuna`. */
  preset: "luna";
  /** The kind of file. One of "npy" has its metadata beside it, in `path` + ".json". Default: "luna". */
  layout?: Layout;
}

export type PreprocessToFileOptions = DefaultToFileOptions | LunaToFileOptions;

/** All about the epochs in a file but their samples. */
export type WrittenEpochs = Omit<Epochs, "data">;

function protectInput(input: Input, targets: string[]): void {
  if (typeof input !== "string" && !isUrl(input)) return;
  if (targets.some((target) => isSameFile(toPath(CALLER, input), target)))
    throw invalid(`${CALLER}: the output would replace the input. Choose another path.`);
}

/**
 * Runs a preset pipeline into a file of epochs, by default in the preset's own layout, in memory that doesn't grow with
 * the recording. The file appears whole or not at all.
 */
export async function preprocessToFile(
  input: Input,
  path: string | URL,
  options?: PreprocessToFileOptions,
): Promise<WrittenEpochs> {
  const { preset, layout: chosen, ...own } = parseArgument(CALLER, "options", presetSchema, options ?? {});
  const layout = chosen ?? PRESETS[preset].layout;
  const parsed = parseOptions(CALLER, PRESETS[preset].schema, own);
  const { signal, threads, onProgress, limits, files, out } = parsed as Running;
  const steps = parsePreset(CALLER, preset, parsed);
  const target = toPath(CALLER, path);
  if (out) throw invalid(`${CALLER}: out is for results in memory. Remove it.`);
  protectInput(input, filesOf(layout, target));
  const opening = {
    signal,
    threads,
    onProgress,
    limits,
    files,
    dtype: "float32",
    mode: "parts",
    beside: target,
  } as const;
  const { program, close } = await openPipeline(CALLER, input, steps, opening);
  try {
    const expected = program.planned as unknown as WrittenEpochs;
    const written = await writeEpochFile(CALLER, layout, expected, target, { signal }, async (sink) => {
      for await (const { data } of program.parts()) await sink.append(data, { threads });
      return (await program.describe()) as unknown as WrittenEpochs;
    });
    onProgress?.(1);
    return written;
  } finally {
    close();
  }
}
