import * as z from "zod/mini";
import { invalid } from "../../core/errors";
import { stageOf } from "../../core/jobs";
import { type CallOptions, oneOf, parseArgument } from "../../core/options";
import { isUrl } from "../../core/realms";
import { allocate } from "../../core/samples";
import type { Epochs, Warning } from "../../core/types";
import { filesOf, LAYOUTS, type Layout } from "../../formats/epochs/layouts";
import { type EpochSink, writeEpochFile, writeEpochs } from "../../formats/epochs/write";
import { isSameFile, toPath } from "../../formats/source";
import { bridgeNonFinite, withNonFinitePolicy } from "../bridge";
import { watchForDoubts } from "../doubts";
import { type Input, type Picked, pickInput, withInput } from "../input";
import { type LunaOptions, lunaRecipe } from "../luna";
import { defaultRecipe, type PreprocessOptions } from "../preprocess";
import { isResampled, type Plan, type Recipe, runInMemory } from "../recipe";
import { fillSignals } from "./fill";
import {
  partsByChannel,
  partsByTime,
  type Source,
  spillRows,
  stretchesOf,
  stretchLength,
  tuning,
} from "./parts";
import { Spill } from "./spill";

const CALLER = "preprocessToFile";

export const PRESETS = {
  default: { recipe: defaultRecipe, layout: "batch" },
  luna: { recipe: lunaRecipe, layout: "luna" },
} as const;
const presetSchema = z.looseObject(
  { preset: z._default(oneOf("default", "luna"), "default"), layout: z.optional(oneOf(...LAYOUTS)) },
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

function fitsInMemory({ store, storedNames, times }: Picked, plan: Plan): boolean {
  if (!store) return true;
  const input = storedNames.length * times * (store.dtype === "float32" ? 4 : 8);
  return input + plan.epochs.shape.reduce((bytes, axis) => bytes * axis, 4) <= tuning.wholeBytes;
}

function protectInput(input: Input, targets: string[]): void {
  if (typeof input !== "string" && !isUrl(input)) return;
  if (targets.some((target) => isSameFile(toPath(CALLER, input), target)))
    throw invalid(`${CALLER}: the output would replace the input. Choose another path.`);
}

async function writeInParts(
  source: Source,
  plan: Plan,
  layout: Layout,
  target: string,
  call: CallOptions,
): Promise<WrittenEpochs> {
  const { picked } = source;
  const quiet = { signal: call.signal, threads: call.threads };
  const watch = watchForDoubts(picked, source.store, plan);
  const warnings = [...picked.warnings, ...plan.epochs.warnings];
  const write = (known: Warning[], fill: (sink: EpochSink) => Promise<void>): Promise<WrittenEpochs> =>
    writeEpochFile(
      CALLER,
      layout,
      { ...plan.epochs, warnings: [...warnings, ...known] },
      target,
      quiet,
      async (sink) => {
        await fill(sink);
        return { warnings: [...warnings, ...watch.doubts()] };
      },
    );
  const watched = { ...source, store: watch.store };
  if (isResampled(plan)) {
    return Spill.use(target, "float64", [plan.epochs.shape[1], picked.times], async (spill) => {
      await spillRows(watched, plan, spill, stageOf(call, 0, 0.2));
      const parts = partsByChannel(spill, picked.times, plan, quiet);
      return write(watch.doubts(), (signals) => fillSignals(signals, plan, parts, stageOf(call, 0.2, 1)));
    });
  }
  return write([], (sink) => fillSignals(sink, plan, partsByTime(watched, plan, quiet), call));
}

/** A run of NaN can be of any length, so it is bridged on whole channels, in a copy of the file's rows. */
function withBridged<T>(
  source: Source,
  target: string,
  call: CallOptions,
  use: (bridged: Source) => Promise<T>,
): Promise<T> {
  const { picked, store } = source;
  const { storedNames, times, rows } = picked;
  return Spill.use(target, store.dtype, [storedNames.length, times], async (spill) => {
    const room = allocate(store.dtype, Math.max(storedNames.length * stretchLength(picked), times));
    for (const { start, length } of stretchesOf(source))
      await spill.write(start, await store.read(start, start + length, call, room));
    const warnings: Warning[] = [];
    const data = room.subarray(0, times);
    for (const [row, name] of storedNames.entries()) {
      await spill.readRows(row, data);
      const own = { stored: Int32Array.of(0), gain: rows.gain.subarray(row, row + 1), offset: rows.offset };
      const channel = { ...picked, data, isOwned: true, storedNames: [name], rows: own, warnings: [] };
      warnings.push(...(await bridgeNonFinite(CALLER, channel, call)).warnings);
      await spill.writeRow(row, data);
    }
    return use({
      ...source,
      store: spill,
      picked: { ...picked, warnings: [...picked.warnings, ...warnings] },
    });
  });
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
  const recipe = PRESETS[preset].recipe(CALLER, own);
  const target = toPath(CALLER, path);
  if (recipe.options.out) throw invalid(`${CALLER}: out is for results in memory. Remove it.`);
  protectInput(input, filesOf(layout, target));
  return withInput(CALLER, input, recipe.options, async (source) =>
    writePicked(recipe, await pickInput(CALLER, source, recipe.choose, recipe.options), layout, target),
  );
}

async function writePicked(
  recipe: Recipe,
  picked: Picked,
  layout: Layout,
  target: string,
): Promise<WrittenEpochs> {
  const plan = recipe.plan(picked);
  const { store } = picked;
  if (!store || fitsInMemory(picked, plan)) {
    const { data, ...epochs } = await runInMemory(recipe, picked, plan, stageOf(recipe.options, 0, 0.7));
    await writeEpochs(CALLER, layout, { data, ...epochs }, target, stageOf(recipe.options, 0.7, 1));
    return epochs;
  }
  let reached = 0;
  // Starting again after a NaN must not turn the progress back.
  const onProgress = (fraction: number): void => {
    if (fraction > reached && fraction < 1) recipe.options.onProgress?.(fraction);
    reached = Math.max(reached, fraction);
  };
  const { signal, threads } = recipe.options;
  const write = (from: Source): Promise<WrittenEpochs> =>
    writeInParts(from, plan, layout, target, { signal, threads, onProgress });
  const source = { caller: CALLER, picked, store };
  const epochs = await withNonFinitePolicy(
    recipe.options,
    () => write(source),
    (quiet) => withBridged(source, target, quiet, write),
  );
  recipe.options.onProgress?.(1);
  return epochs;
}
