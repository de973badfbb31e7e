// A checked step of a pipeline, and how it is opened. Files, batches, streams and a step's function all come through here.

import { ExgError, invalid } from "../model/errors";
import { isFeatures } from "../model/features";
import { recordingHeader } from "../model/recording";
import { isWork, type Work } from "../native/work";
import { type AnyHeader, type Context, isRecordingHeader, type Plan, type StepDefinition } from "./contract";
import { bindModel, isNear, type StoredModel } from "./models";

export interface ParsedStep {
  name: string;
  /** `step 2 (filter)`, counted from 1. The steps of a preset share one. */
  label: string;
  /** What to do about a sample that is not finite, where there is more to say than usual. */
  remedy?: string;
  definition: StepDefinition;
  /** With `of`, a step's named lists of steps, which each begin at its input. */
  fields: Record<string, unknown> & { of?: Record<string, ParsedStep[]> };
  model?: StoredModel;
  preset?: {
    name: string;
    /** Whether it was given as the step `preprocess` or `preprocessLuna`. */
    isStep: boolean;
    /** On its first step: checks its options, under their own names, at the rate that reaches it. */
    check?(sfreq: number | undefined): void;
    /** On its last step: whether the epochs have `bads` only where there are some. */
    omitsEmptyBads?: boolean;
  };
}

const attributed = new WeakSet<Error>();

/** The same failure, with the step that raised it in front. Cancellation and the caller's own errors pass. */
export function atStep({ name, label }: Pick<ParsedStep, "name" | "label">, error: unknown): unknown {
  if (!(error instanceof ExgError) || attributed.has(error) || /^step \d+ \(/.test(error.message))
    return error;
  const prefix = [name, label].find((each) => error.message.startsWith(`${each}: `));
  const message = prefix ? error.message.slice(prefix.length + 2) : error.message;
  const own = new ExgError(error.code, `${label}: ${message}`, { cause: error.cause ?? error });
  attributed.add(own);
  return own;
}

/** `reason` says why, and names a remedy. */
export function notLive(name: string, reason: string): ExgError {
  return invalid(`${name} can't run on a stream: ${reason}`);
}

/** Runs each step's own check at the rate that will reach it, as far as that is known. */
export function checkRates(steps: readonly ParsedStep[], inputRate?: number): void {
  let sfreq = inputRate;
  for (const step of steps) {
    const { definition, fields } = step;
    try {
      step.preset?.check?.(sfreq);
      definition.check?.(fields, sfreq);
    } catch (error) {
      throw atStep(step, error);
    }
    for (const branch of Object.values(fields.of ?? {})) checkRates(branch, sfreq);
    if (definition.rate) sfreq = definition.rate(fields, sfreq);
  }
}

function withBranches(steps: readonly ParsedStep[]): ParsedStep[] {
  return steps.flatMap((step) => [step, ...Object.values(step.fields.of ?? {}).flatMap(withBranches)]);
}

/** The step itself, or the first in its branches, that has something to learn and no model. */
export function unfitted(step: ParsedStep): ParsedStep | undefined {
  return withBranches([step]).find(
    ({ definition: { learning }, fields, model }) => learning && !model && (learning.when?.(fields) ?? true),
  );
}

/** What the first model among `later` steps expects of epochs. */
export function fittedAt(later: readonly ParsedStep[]): Context["fitted"] {
  return withBranches(later).find(({ model }) => model && model.takes !== "recording")?.model;
}

/** The rate that epochs are cut at: a model's, if the recording's is the same but for its estimate. */
export function nominalRate(sfreq: number, { fitted }: Context): number {
  return fitted?.sfreq && isNear(sfreq, fitted.sfreq) ? fitted.sfreq : sfreq;
}

export type Surroundings = Omit<Context, "caller" | "model" | "rows">;

export function* openStep(step: ParsedStep, given: AnyHeader, surroundings: Surroundings): Work<Plan[]> {
  const { name, definition, fields, model } = step;
  // Without what the last step added for its own caller.
  const own = isRecordingHeader(given)
    ? recordingHeader(given)
    : isFeatures(given)
      ? given
      : { ...given, bads: given.bads ?? [] };
  const header = { ...own, warnings: [...given.warnings, ...(model?.warnings ?? [])] };
  const { learning } = definition;
  // Only a pipeline that is explained comes here without its models.
  if (unfitted(step) === step && learning?.needs !== "nothing")
    return [{ header: learning?.describe?.(header, fields) ?? header, operators: [] }];
  const { rows = [], reorder } = model ? bindModel(model, header, surroundings.sfreq) : {};
  const mode = step.preset && surroundings.mode === "pipeline" ? "preset" : surroundings.mode;
  const context = { ...surroundings, mode, caller: name, model, rows };
  const opened = definition.open(reorder?.header ?? header, fields, context);
  const plans = [reorder ?? [], isWork(opened) ? yield* opened : opened].flat();
  const result = plans[plans.length - 1].header as { bads?: string[] };
  if (step.preset?.omitsEmptyBads && result.bads?.length === 0) delete result.bads;
  return plans;
}
