// Gives a pipeline's whole result: by a kept plan if there is one, and else by compiling its steps.

import { fitOut } from "../formats/shared/out";
import { ExgError } from "../model/errors";
import { copyPlain } from "../model/plain";
import type { Recording, Samples } from "../model/types";
import { detachedError } from "../native/guard";
import { type Batch, epochSize } from "./batches";
import { findPlan, MOST_PLAN_BYTES, type PlanKey, planKeeper, planKey } from "./kept-plans";
import { type OnePass, onePassOf, runOnePass } from "./one-pass";
import { compileOn, type Opening, openSource, type Source, storeOf } from "./open";
import { type OutputBuffer, outputBuffer } from "./program";
import type { PipelineInput } from "./signatures";
import type { ParsedStep } from "./steps";
import { Trace } from "./trace";

function givenBuffer(
  { input, settings }: Source,
  shape: readonly number[],
  out?: Samples,
): OutputBuffer | undefined {
  if (!out) return undefined;
  return (dtype) => {
    const fitted = fitOut(settings.caller, out, dtype, shape, input.memory);
    return () => fitted;
  };
}

function runKept(source: Source, plan: OnePass, out?: Samples): Promise<Batch | undefined> {
  const execution = source.execute();
  const { shape } = plan.description;
  const length = shape[0] * epochSize(plan.description);
  const buffer = outputBuffer(execution, source.settings.dtype, length, givenBuffer(source, shape, out));
  return runOnePass(plan, execution, storeOf(source.input.value(execution)), buffer);
}

/** With a `key`, the plan is kept if it can be. */
async function runAfresh(
  source: Source,
  steps: readonly ParsedStep[],
  key: PlanKey | undefined,
  out?: Samples,
): Promise<Batch> {
  const keep = key && planKeeper(key);
  const trace = keep && new Trace();
  const { program, compiler, execution, store } = await compileOn(source, steps, trace);
  if (source.settings.mode === "function" && compiler.found) return compiler.found as Batch;
  const result = await program.whole(out && givenBuffer(source, program.planned.shape, out));
  if (!keep || !trace || !store || !compiler.isForeseen) return result;
  const plan = onePassOf({ execution, program, store }, trace, result, MOST_PLAN_BYTES);
  if (!plan) return result;
  keep(plan);
  // The plan's operators go on reading the header's lists, which the result shares.
  const { data, ...description } = result;
  return { data, ...copyPlain(description) };
}

/** The whole result, in `out` if that is given. A detector's function gives what it found instead. */
export async function runWhole(
  caller: string,
  given: PipelineInput,
  steps: readonly ParsedStep[],
  options: Opening,
  out?: Samples,
): Promise<Batch> {
  const { data } = (given ?? {}) as Partial<Recording>;
  const size = data?.byteLength;
  const isTaken = (): boolean => data?.byteLength !== size;
  let source: Source | undefined;
  try {
    source = await openSource(caller, given, steps, options);
    const key = planKey(steps, source.input, source.settings);
    const plan = key && findPlan(key);
    const result =
      (plan && (await runKept(source, plan, out))) ??
      (await runAfresh(source, steps, plan ? undefined : key, out));
    if (isTaken() && !result.data?.length) throw detachedError();
    options.onProgress?.(1);
    return result;
  } catch (error) {
    throw error instanceof ExgError && isTaken() ? detachedError() : error;
  } finally {
    source?.close();
  }
}
