// A pipeline that came down to one read, one job on its rows and one on its epochs, in a form that holds no samples.
// It runs on any input with the same header, and makes the very jobs that compiling the steps again would.

import { range } from "../model/channels";
import { ExgError } from "../model/errors";
import { copyPlain, isSamePlain, plainBytes } from "../model/plain";
import { addWarnings } from "../model/result-warnings";
import type { Late } from "../model/samples";
import type { Warning } from "../model/types";
import type { NativeArgs } from "../native/addon";
import { type JobArgs, runJob } from "../native/jobs";
import type { Level } from "../native/probes";
import type { RowInput } from "../native/rows";
import { performNow } from "../native/work";
import { BatchProgram } from "./batch-program";
import type { Batch, Description } from "./batches";
import type { Execution } from "./execution";
import { levelsOf, MEASURES } from "./levels";
import type { Standardize } from "./operators";
import type { Program } from "./program";
import { PendingCheck, type Suspicion } from "./rows/checks";
import { gatherProbes, measureProbes } from "./rows/probe-plan";
import type { Block, Store } from "./rows/rows";
import { Standardization } from "./rows/standardize";
import type { Read, Trace } from "./trace";

interface JobPlan<Args> {
  /** The arrays that differ from run to run are undefined. */
  args: Args;
  size: number;
}

export interface OnePass {
  read: Pick<Read, "rows" | "stretch">;
  /** What the jobs expect of the block that is read. */
  layout: object;
  transform: JobPlan<JobArgs & { input: Omit<RowInput, "data"> }>;
  /** With `scaleFor`, the first action is a z-score's. */
  finish?: JobPlan<JobArgs & { actions: NativeArgs[] }>;
  /** The result, without its warnings. */
  description: Description;
  /** Null stands for those of the z-score. */
  warnings: (Warning | null)[];
  checks: Suspicion[];
  scaleFor?: Standardize["scaleFor"];
}

function layoutOf({ data, times, first, slots, gain, offset }: Block): object {
  return [data.BYTES_PER_ELEMENT, data.length, times, first, slots, gain, offset];
}

function isIdentity(rows: unknown, count: number): boolean {
  return rows instanceof Int32Array && rows.length === count && rows.every((row, i) => row === i);
}

/**
 * The plan of a run that has just given `result`, if that was a single pass over `store` and its plan is at most
 * `mostBytes`. The run's operators must be such that the samples decide none of its jobs.
 */
export function onePassOf(
  { execution, program, store }: { execution: Execution; program: Program; store: Store },
  { jobs = [], costlyReads }: Trace,
  { data, ...description }: Batch,
  mostBytes: number,
): OnePass | undefined {
  const [transform, finish] = jobs;
  if (!(program instanceof BatchProgram) || execution.passes !== 1 || costlyReads > 1) return undefined;
  if (transform?.name !== "transformRows" || transform.read?.store !== store) return undefined;
  const { rows, stretch, block } = transform.read;
  const input = transform.args.input as RowInput;
  const isWhole =
    input.data === block.data &&
    !input.average &&
    (transform.args.out as Late)() === data &&
    isIdentity(transform.args.outRows, description.shape[1]);
  const isFinished = finish
    ? finish.name === "finishEpochs" && finish.args.data === data && finish.args.out === data
    : program.nodes.length === 0;
  if (!isWhole || !isFinished || program.nodes.length > 1) return undefined;

  const checks: Suspicion[] = [];
  const warnings: OnePass["warnings"] = [];
  let zscore: Standardization | undefined;
  for (const warning of program.header.warnings) {
    const pending = execution.pending.get(warning);
    if (!pending) warnings.push(warning);
    else if (pending instanceof PendingCheck && pending.isOn(store)) checks.push(pending.suspicion);
    else if (pending instanceof Standardization && !zscore) {
      zscore = pending;
      warnings.push(null);
    } else return undefined;
  }
  // The scale of a z-score that went unnoticed would be kept as a constant.
  if (execution.pending.size !== checks.length + (zscore ? 1 : 0)) return undefined;
  const actions = [...((finish?.args.actions ?? []) as NativeArgs[])];
  if (zscore) {
    if (!zscore.isAppliedBy(actions[0])) return undefined;
    actions[0] = { ...actions[0], centre: undefined, gain: undefined };
  }
  const plain = {
    read: { rows, stretch },
    layout: layoutOf(block),
    transform: {
      args: { ...transform.args, input: { ...input, data: undefined }, measures: undefined, out: undefined },
      size: transform.size,
    },
    finish: finish && {
      args: { ...finish.args, actions, data: undefined, out: undefined },
      size: finish.size,
    },
    description: { data: undefined, ...description, warnings: [] },
    warnings,
  };
  if (plainBytes([plain, checks.map(({ plans }) => plans)], mostBytes) > mostBytes) return undefined;
  return { checks, scaleFor: zscore?.operator.scaleFor, ...copyPlain(plain) };
}

function isSuspect(
  { plans, isExact, suspects }: Suspicion,
  block: Block,
  rows: readonly number[] | undefined,
  execution: Execution,
): boolean {
  const levels: Level[] = [];
  let isAlike = true;
  for (const plan of plans) {
    const values = execution.buffer(execution, "probes", "float64", plan.size);
    gatherProbes(plan, block, rows, values);
    isAlike = performNow(measureProbes(plan, values, levels)) && isAlike;
  }
  return suspects(levels, isAlike, isExact);
}

/** Gives undefined where the samples call for more than the plan has: a closer look, or an error that names one. */
export async function runOnePass(
  plan: OnePass,
  execution: Execution,
  store: Store,
  out: Late,
): Promise<Batch | undefined> {
  const { read, transform, finish, scaleFor } = plan;
  const block = await store.read(read.rows, read.stretch, execution.quiet);
  if (!isSamePlain(plan.layout, layoutOf(block))) return undefined;
  for (const check of plan.checks)
    if (isSuspect(check, block, store.isHeld ? undefined : read.rows, execution)) return undefined;
  const channels = plan.description.shape[1];
  const measures = new Float64Array(MEASURES * channels);
  const data = out();
  let scale: ReturnType<Standardize["scaleFor"]> | undefined;
  try {
    const input = { ...transform.args.input, data: block.data };
    await runJob(
      "transformRows",
      { ...transform.args, input, measures, out: data },
      execution.quiet,
      transform.size,
    );
    scale = scaleFor?.(levelsOf(channels, [[range(channels), measures]]));
    if (finish) {
      const actions = [...finish.args.actions];
      if (scale) actions[0] = { ...actions[0], centre: scale.centre, gain: scale.gain };
      await runJob(
        "finishEpochs",
        { ...finish.args, actions, data, out: data },
        execution.quiet,
        finish.size,
      );
    }
  } catch (error) {
    if (error instanceof ExgError && error.code === "EXG_NON_FINITE") return undefined;
    throw error;
  }
  const result = copyPlain(plan.description) as Batch;
  result.data = data;
  for (const warning of plan.warnings)
    addWarnings(result.warnings, warning ? [{ ...warning }] : (scale?.warnings ?? []));
  return result;
}
