// Checks a list of steps without touching a recording.

import { isDeepStrictEqual } from "node:util";
import * as z from "zod/mini";
import { ExgError, invalid } from "../model/errors";
import { parseArgument, parseOptions } from "../model/options";
import { show, showList, suggestion } from "../model/text";
import type { Gives, StepDefinition } from "../steps/shared/definition";
import type { Description } from "./engine/program";
import { PRESETS, presetName } from "./presets";
import { RUNNER_OPTIONS } from "./presets/preset";
import { PRESET_STEPS, STEPS, type StepName } from "./registry";
import type { PresetName } from "./step-types";

export interface ParsedStep {
  name: StepName;
  /** `step 2 (filter)`, counted from 1. The steps of a preset share one. */
  label: string;
  /** What to do about a sample that is not finite, where there is more to say than usual. */
  remedy?: string;
  definition: StepDefinition;
  fields: Record<string, unknown>;
  preset?: {
    name: PresetName;
    /** Whether it was given as the step `preprocess` or `preprocessLuna`. */
    isStep: boolean;
    /** On its first step: checks its options, under their own names, at the rate that reaches it. */
    check?(sfreq: number | undefined): void;
    /** On its last step: what it adds to the epochs' description. */
    describe?(epochs: Description): Description;
  };
}

const EXAMPLE = '{ "step": "filter", "lFreq": 1 }';
const KIND_WORDS: Record<Gives, string> = {
  recording: "a continuous recording",
  epochs: "epochs",
  tensor: "a final result",
};
const schemas = new Map<z.core.$ZodShape, z.ZodMiniObject>();
const parsedPresets: {
  label: string;
  name: PresetName;
  isStep: boolean;
  options: Record<string, unknown>;
  steps: ParsedStep[];
}[] = [];
const MOST_PARSED = 16;
const attributed = new WeakSet<Error>();

/** The same failure, with the step that raised it in front. Cancellation and the caller's own errors pass. */
export function atStep({ name, label }: ParsedStep, error: unknown): unknown {
  if (!(error instanceof ExgError) || attributed.has(error) || /^step \d+ \(/.test(error.message))
    return error;
  const prefix = [name, label].find((each) => error.message.startsWith(`${each}: `));
  const message = prefix ? error.message.slice(prefix.length + 2) : error.message;
  const own = new ExgError(error.code, `${label}: ${message}`, { cause: error.cause ?? error });
  attributed.add(own);
  return own;
}

function parseFields(label: string, shape: z.core.$ZodShape, given: object): Record<string, unknown> {
  const option = RUNNER_OPTIONS.find((name) => name in given);
  if (option) throw invalid(`${label}: ${option} is set for the whole pipeline, not for a step. Remove it.`);
  if (!schemas.has(shape)) {
    const own = Object.entries(shape).filter(([name]) => !RUNNER_OPTIONS.includes(name));
    schemas.set(shape, z.strictObject(Object.fromEntries(own)));
  }
  return parseOptions(label, schemas.get(shape) as z.ZodMiniObject, given);
}

function stepsOfPreset(
  label: string,
  name: PresetName,
  options: Record<string, unknown>,
  isStep: boolean,
): ParsedStep[] {
  const { steps, check, omitsEmptyBads, schema } = PRESETS[name];
  const remedy =
    "nonFinite" in schema.shape ? 'Pass nonFinite: "interpolate" to bridge such samples.' : undefined;
  const finish = ({ bads, ...epochs }: Description): Description =>
    (bads as string[]).length > 0 ? { ...epochs, bads } : epochs;
  return steps(options).map(({ step, ...given }, i, all) => {
    const definition = STEPS[step as StepName] as StepDefinition;
    const preset = {
      name,
      isStep,
      check: i === 0 && check ? (sfreq: number | undefined): void => check(options, sfreq) : undefined,
      describe: omitsEmptyBads && i === all.length - 1 ? finish : undefined,
    };
    const fields = parseFields(label, definition.fields, given);
    return { name: step as StepName, label, remedy, definition, fields, preset };
  });
}

/** Whether a call's options are `own` and those of the run. */
function isAlike(own: Record<string, unknown>, options: Record<string, unknown>): boolean {
  for (const key in options) if (!(key in own) && !RUNNER_OPTIONS.includes(key)) return false;
  for (const key in own)
    if (own[key] !== options[key] && !isDeepStrictEqual(own[key], options[key])) return false;
  return true;
}

/** The steps of a preset whose options have been parsed. */
export function parsePreset(
  label: string,
  name: PresetName,
  options: Record<string, unknown>,
  isStep: boolean = false,
): ParsedStep[] {
  PRESETS[name].check?.(options, undefined);
  // The same options come call after call, and parsing their steps would take a tenth of a small one.
  const known = parsedPresets.find(
    (each) =>
      each.name === name && each.label === label && each.isStep === isStep && isAlike(each.options, options),
  );
  if (known) return [...known.steps];
  const own = Object.fromEntries(Object.entries(options).filter(([key]) => !RUNNER_OPTIONS.includes(key)));
  const steps = stepsOfPreset(label, name, own, isStep);
  parsedPresets.unshift({ label, name, isStep, options: structuredClone(own), steps });
  parsedPresets.length = Math.min(parsedPresets.length, MOST_PARSED);
  return [...steps];
}

function parseStep(given: unknown, index: number): ParsedStep[] {
  const place = `step ${index + 1}`;
  if (typeof given !== "object" || given === null || Array.isArray(given))
    throw invalid(`${place} must be an object such as ${EXAMPLE}; got ${show(given)}.`);
  const { step, ...rest } = given as Record<string, unknown>;
  const label = `${place} (${typeof step === "string" ? step : ""})`;
  if (typeof step === "string" && Object.hasOwn(PRESET_STEPS, step)) {
    const preset = PRESET_STEPS[step as keyof typeof PRESET_STEPS];
    const options = parseFields(label, PRESETS[preset].schema.shape, rest);
    try {
      return parsePreset(label, preset, options, true);
    } catch (error) {
      throw atStep({ name: step, label } as ParsedStep, error);
    }
  }
  if (typeof step !== "string" || !Object.hasOwn(STEPS, step)) {
    const known = [...Object.keys(STEPS), ...Object.keys(PRESET_STEPS)];
    const hint = typeof step === "string" ? suggestion(step, known) : "";
    throw invalid(
      `${place}: the field "step" must name a step; got ${show(step)}.${hint} The steps are ${showList(known)}.`,
    );
  }
  const definition = STEPS[step as StepName] as StepDefinition;
  return [{ name: step as StepName, label, definition, fields: parseFields(label, definition.fields, rest) }];
}

function checkOrder(plan: readonly ParsedStep[]): void {
  let kind: Gives = "recording";
  let maker: ParsedStep | undefined;
  for (const step of plan) {
    const { takes, gives } = step.definition;
    if (!takes.some((taken) => taken === kind)) {
      const wanted = takes.map((taken) => KIND_WORDS[taken]).join(" or ");
      const problem = maker
        ? `${maker.label} gives ${KIND_WORDS[kind]}. Move it before that step.`
        : "no step before it cuts any. Put an epoch step first.";
      throw invalid(`${step.label}: it takes ${wanted}, but ${problem}`);
    }
    if (gives !== "same" && gives !== kind) [kind, maker] = [gives, step];
  }
}

/** Runs each step's own check at the rate that will reach it, as far as that is known. */
export function checkRates(plan: readonly ParsedStep[], inputRate?: number): void {
  let sfreq = inputRate;
  for (const step of plan) {
    const { definition, fields } = step;
    try {
      step.preset?.check?.(sfreq);
      definition.check?.(fields, sfreq);
    } catch (error) {
      throw atStep(step, error);
    }
    if (definition.rate) sfreq = definition.rate(fields, sfreq);
  }
}

/** A preset's name, or a list of steps. */
export function parsePipeline(pipeline: unknown): ParsedStep[] {
  if (typeof pipeline === "string") {
    const name = parseArgument("The pipeline", "a preset's name", presetName, pipeline);
    return parsePreset(`preset ${name}`, name, parseOptions(name, PRESETS[name].schema, {}));
  }
  if (!Array.isArray(pipeline) || pipeline.length === 0) {
    throw invalid(
      `The steps must be a preset's name, or an array of one or more objects such as ${EXAMPLE}; got ${show(pipeline)}.`,
    );
  }
  const steps: ParsedStep[] = [];
  for (let i = 0; i < pipeline.length; i++) steps.push(...parseStep(pipeline[i], i));
  checkOrder(steps);
  checkRates(steps);
  return steps;
}
