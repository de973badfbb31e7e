// Checks a list of steps without touching a recording.

import * as z from "zod/mini";
import { ExgError, invalid } from "../core/errors";
import { parseOptions } from "../core/options";
import { show, showList, suggestion } from "../core/text";
import { type Gives, RUNNER_OPTIONS, STEPS, type StepEntry, type StepName, type Takes } from "./registry";

export interface PlannedStep {
  name: StepName;
  /** `step 2 (filter)`, counted from 1. */
  label: string;
  entry: StepEntry;
  fields: Record<string, unknown>;
}

const EXAMPLE = '{ "step": "filter", "lFreq": 1 }';
const KIND_WORDS: Record<Takes | Gives, string> = {
  input: "a continuous recording",
  recording: "a continuous recording",
  epochs: "epochs",
  tensor: "a final result",
};

/** The same failure, with the step that raised it in front. Cancellation and the caller's own errors pass. */
export function atStep({ name, label }: PlannedStep, error: unknown): unknown {
  if (!(error instanceof ExgError)) return error;
  const message = error.message.startsWith(`${name}: `)
    ? error.message.slice(name.length + 2)
    : error.message;
  return new ExgError(error.code, `${label}: ${message}`, { cause: error.cause ?? error });
}

function parseStep(given: unknown, index: number): PlannedStep {
  const place = `step ${index + 1}`;
  if (typeof given !== "object" || given === null || Array.isArray(given))
    throw invalid(`${place} must be an object such as ${EXAMPLE}; got ${show(given)}.`);
  const { step, ...rest } = given as Record<string, unknown>;
  if (typeof step !== "string" || !Object.hasOwn(STEPS, step)) {
    const known = Object.keys(STEPS);
    const hint = typeof step === "string" ? suggestion(step, known) : "";
    throw invalid(
      `${place}: the field "step" must name a step; got ${show(step)}.${hint} The steps are ${showList(known)}.`,
    );
  }
  const name = step as StepName;
  const entry = STEPS[name] as StepEntry;
  const label = `${place} (${name})`;
  const shape = { ...entry.fields };
  for (const option of RUNNER_OPTIONS) {
    if (option in rest)
      throw invalid(`${label}: ${option} is set for the whole pipeline, not for a step. Remove it.`);
    delete shape[option];
  }
  return { name, label, entry, fields: parseOptions(label, z.strictObject(shape), rest) };
}

function checkOrder(plan: readonly PlannedStep[]): void {
  let kind: Gives = "recording";
  let maker: PlannedStep | undefined;
  for (const step of plan) {
    const { takes, gives } = step.entry;
    if (!takes.some((taken) => (taken === "input" ? "recording" : taken) === kind)) {
      const wanted = takes.map((taken) => KIND_WORDS[taken]).join(" or ");
      const problem = maker
        ? `${maker.label} gives ${KIND_WORDS[kind]}. Move it before that step.`
        : "no step before it cuts any. Put an epoch step first.";
      throw invalid(`${step.label}: it takes ${wanted}, but ${problem}`);
    }
    if (gives !== kind) [kind, maker] = [gives, step];
  }
}

/** Runs each step's own check at the rate that will reach it, as far as that is known. */
export function checkRates(plan: readonly PlannedStep[], inputRate?: number): void {
  let sfreq = inputRate;
  for (const step of plan) {
    const { entry, fields } = step;
    try {
      entry.check?.(fields, sfreq);
    } catch (error) {
      throw atStep(step, error);
    }
    if (entry.rate) sfreq = entry.rate(fields, sfreq);
  }
}

export function planSteps(steps: unknown): PlannedStep[] {
  if (!Array.isArray(steps) || steps.length === 0)
    throw invalid(
      `The steps must be an array of one or more objects such as ${EXAMPLE}; got ${show(steps)}.`,
    );
  const plan = Array.from(steps, parseStep);
  checkOrder(plan);
  checkRates(plan);
  return plan;
}
