// A preset pipeline as data, so that it can run on a whole recording in memory or on a file part by part.

import type { Channels } from "../core/channels";
import { type JobArgs, runJob, stageOf } from "../core/jobs";
import { checkLimit } from "../core/limits";
import { Loan } from "../core/loan";

import { whileFinite } from "../core/non-finite";
import type { CallOptions } from "../core/options";
import type { Fir, RowInput, Rows, Segment } from "../core/rows";
import { allocateUnset, late } from "../core/samples";
import { breathe } from "../core/turns";
import type { Epochs, Recording, Samples } from "../core/types";
import { fitOut } from "../formats/out";
import type { Raw } from "../formats/raw";
import { bridgeNonFinite, withNonFinitePolicy } from "./bridge";
import { doubtsAbout } from "./doubts";
import { type Input, type Loaded, loadWhole, type Picked, pickInput, regionOf, withInput } from "./input";
import type { WindowOptions } from "./windows";

export interface Plan {
  /** What goes in for each channel of the result. */
  rows: Rows;
  /** If present, the rows are referenced to their average, z-scored, corrected for the baseline and divided by it. */
  dataNorm?: number;
  /** The edge, in Hz, of a high-pass that comes before that reference. */
  highPass?: number;
  filters: Fir[];
  segments: Segment[];
  /** All of the result but its samples and the input's own warnings. */
  epochs: Omit<Epochs, "data">;
}

export interface Recipe {
  caller: string;
  options: WindowOptions;
  /** The channels to read, in order. */
  choose(channels: Channels): number[];
  /** Called after `choose`. It sets the gain of a channel that it won't read to 0. */
  plan(picked: Picked): Plan;
}

export function isResampled({ segments }: Plan): boolean {
  return segments.some(({ stages }) => stages.some(({ kind }) => kind !== "fir"));
}

/** Runs the plan's native job. `args` has the input, the segments and the output. */
export function runPlan(
  plan: Plan,
  args: JobArgs & { input: RowInput },
  call: CallOptions,
  size?: number,
): Promise<void> {
  const { filters, dataNorm } = plan;
  const isScaled = dataNorm !== undefined;
  const outRows = isScaled ? undefined : args.input.rows.stored.map((_, i) => i);
  const whole = { filters, window: plan.epochs.shape[2], dataNorm, outRows, ...args };
  return runJob(isScaled ? "preprocess" : "transformRows", whole, call, size);
}

async function makeEpochs(
  caller: string,
  loaded: Loaded,
  plan: Plan,
  call: CallOptions,
  room: Samples | undefined,
): Promise<Epochs<Float32Array>> {
  const { data, times } = loaded;
  const { rows, segments, filters, epochs } = plan;
  const [count, nChan, window] = epochs.shape;
  const out = late(
    () =>
      (room as Float32Array | undefined) ?? allocateUnset("float32", count * nChan * window, loaded.limits),
  );
  const input = { data, times, rows, reference: plan.dataNorm === undefined ? undefined : rows };
  const taps = filters.reduce((sum, filter) => sum + filter.taps.length, 0);
  const size = isResampled(plan) ? undefined : nChan * (times + segments.length * taps);
  const doubts = await doubtsAbout(loaded, plan, call.signal);
  await whileFinite(regionOf(caller, loaded), call, () =>
    runPlan(plan, { input, segments, out, fresh: !room }, call, size),
  );
  return { data: out(), ...epochs, warnings: [...loaded.warnings, ...epochs.warnings, ...doubts] };
}

export async function runInMemory(
  { caller, options }: Recipe,
  picked: Picked,
  plan: Plan,
  call: CallOptions,
): Promise<Epochs<Float32Array>> {
  const bytes = plan.epochs.shape.reduce((size, axis) => size * axis, 4);
  checkLimit("maxBytes", bytes, `${caller}: the size of the result in bytes`, picked.limits);
  const room = options.out && fitOut(caller, options.out, "float32", plan.epochs.shape, picked.memory);
  const loaded = await loadWhole(picked, stageOf(call, 0, 0.2));
  const work = (ready: Loaded): Promise<Epochs<Float32Array>> =>
    makeEpochs(caller, ready, plan, stageOf(call, 0.2, 1), room);
  return withNonFinitePolicy(
    options,
    () => work(loaded),
    async (quiet) => work(await bridgeNonFinite(caller, loaded, quiet)),
  );
}

export async function runRecipe(recipe: Recipe, input: Input): Promise<Epochs<Float32Array>> {
  const loan = new Loan();
  const run = async (source: Raw | Recording): Promise<Epochs<Float32Array>> => {
    const picked = await pickInput(recipe.caller, source, recipe.choose, recipe.options, loan);
    await breathe(recipe.options.signal);
    const plan = recipe.plan(picked);
    await breathe(recipe.options.signal);
    return runInMemory(recipe, picked, plan, recipe.options);
  };
  try {
    return await withInput(recipe.caller, input, recipe.options, run, loan);
  } finally {
    loan.end();
  }
}
