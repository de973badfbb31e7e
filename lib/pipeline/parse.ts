// Checks a list of steps without touching a recording.

import { isDeepStrictEqual } from "node:util";
import * as z from "zod/mini";
import type { Kind, StepDefinition } from "../engine/contract";
import { definitionOf, optionsShape, stepOf } from "../engine/define";
import { KIND_WORDS } from "../engine/input";
import type { ParsedStep } from "../engine/steps";
import { atStep, checkRates } from "../engine/steps";
import { ExgError, invalid } from "../model/errors";
import { parseArgument, parseOptions } from "../model/options";
import { show, showList, suggestion } from "../model/text";
import { BRANCHES } from "./branches";
import { PRESETS, presetName } from "./presets";
import { RUNNER_OPTIONS } from "./presets/preset";
import * as registry from "./registry";
import type { PresetName } from "./step-types";

const EXAMPLE = '{ "step": "filter", "lFreq": 1 }';
/** Steps that stand for all of a preset's. */
const PRESET_STEPS = { preprocess: "default", preprocessLuna: "luna" } as const;
const MOST_NESTED = 8;
const schemas = new Map<object, z.ZodMiniObject>();
const parsedPresets: {
  label: string;
  name: PresetName;
  isStep: boolean;
  options: Record<string, unknown>;
  steps: ParsedStep[];
}[] = [];
const MOST_PARSED = 16;

const STEPS = new Map(
  [...Object.values(registry).map(definitionOf), BRANCHES].map((each) => [each.name, each]),
);

/** `key` identifies the shape, which is asked for only once. */
function parseFields(
  label: string,
  key: object,
  shape: () => z.core.$ZodShape,
  given: object,
): Record<string, unknown> {
  const option = RUNNER_OPTIONS.find((name) => name in given);
  if (option) throw invalid(`${label}: ${option} is set for the whole pipeline, not for a step. Remove it.`);
  if (!schemas.has(key)) {
    const own = Object.entries(shape()).filter(([name]) => !RUNNER_OPTIONS.includes(name));
    schemas.set(key, z.strictObject(Object.fromEntries(own)));
  }
  return parseOptions(label, schemas.get(key) as z.ZodMiniObject, given);
}

function parseDefined(label: string, definition: StepDefinition, given: object): ParsedStep {
  const shape = (): z.core.$ZodShape => ({ ...definition.args, ...optionsShape(definition) });
  return stepOf(definition, label, parseFields(label, definition, shape, given));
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
  return steps(options).map(({ step, ...given }, i, all) => {
    const preset = {
      name,
      isStep,
      check: i === 0 && check ? (sfreq: number | undefined): void => check(options, sfreq) : undefined,
      omitsEmptyBads: omitsEmptyBads && i === all.length - 1,
    };
    const parsed = parseDefined(label, STEPS.get(step) as StepDefinition, given);
    return { ...withBranches(parsed, 0), remedy, preset };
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

function parseStep(given: unknown, place: string, depth: number): ParsedStep[] {
  if (typeof given !== "object" || given === null || Array.isArray(given))
    throw invalid(`${place} must be an object such as ${EXAMPLE}; got ${show(given)}.`);
  const { step, ...rest } = given as Record<string, unknown>;
  const label = `${place} (${typeof step === "string" ? step : ""})`;
  if (typeof step === "string" && Object.hasOwn(PRESET_STEPS, step)) {
    const preset = PRESET_STEPS[step as keyof typeof PRESET_STEPS];
    const options = parseFields(label, PRESETS[preset], () => PRESETS[preset].schema.shape, rest);
    try {
      return parsePreset(label, preset, options, true);
    } catch (error) {
      throw atStep({ name: step, label }, error);
    }
  }
  const definition = STEPS.get(step as string);
  if (!definition) {
    const known = [...STEPS.keys(), ...Object.keys(PRESET_STEPS)];
    const hint = typeof step === "string" ? suggestion(step, known) : "";
    throw invalid(
      `${place}: the field "step" must name a step; got ${show(step)}.${hint} The steps are ${showList(known)}.`,
    );
  }
  return [withBranches(parseDefined(label, definition, rest), depth)];
}

function withBranches(parsed: ParsedStep, depth: number): ParsedStep {
  const { label, definition } = parsed;
  if (definition !== BRANCHES) return parsed;
  if (depth >= MOST_NESTED)
    throw new ExgError("EXG_LIMIT", `${label}: branches may lie at most ${MOST_NESTED} deep.`);
  const branches = Object.entries(parsed.fields.of ?? {}).map(([name, steps]) => {
    const placeOf = (i: number): string => `${label}, branch ${show(name)}, step ${i + 1}`;
    return [name, steps.flatMap((each, i) => parseStep(each, placeOf(i), depth + 1))];
  });
  return { ...parsed, fields: { of: Object.fromEntries(branches) } };
}

/** What the steps give, from an input of the kind `start`. Throws if one can't take what reaches it. */
export function kindAfter(steps: readonly ParsedStep[], start: Kind = "recording"): Kind {
  let kind = start;
  let maker: ParsedStep | undefined;
  for (const step of steps) {
    const { takes, gives } = step.definition;
    if (!takes.includes(kind)) {
      const wanted = takes.map((taken) => KIND_WORDS[taken]).join(" or ");
      const source = maker ? `${maker.label} gives ${KIND_WORDS[kind]}` : `it gets ${KIND_WORDS[kind]}`;
      let problem = `${source}.${maker ? " Move it before that step." : ""}`;
      if (takes.includes("epochs") && kind === "recording")
        problem = "no step before it cuts any. Put an epoch step first.";
      else if (takes[0] === "features") problem = `${source}. Put a step such as bandPower before it.`;
      throw invalid(`${step.label}: it takes ${wanted}, but ${problem}`);
    }
    for (const branch of Object.values(step.fields.of ?? {})) kindAfter(branch, kind);
    if (gives !== "same" && gives !== kind) [kind, maker] = [gives, step];
  }
  return kind;
}

/** A preset's name, or a list of steps. */
export function parsePipeline(pipeline: unknown, start: Kind = "recording"): ParsedStep[] {
  if (typeof pipeline === "string") {
    const name = parseArgument("The pipeline", "a preset's name", presetName, pipeline);
    const steps = parsePreset(`preset ${name}`, name, parseOptions(name, PRESETS[name].schema, {}));
    kindAfter(steps, start);
    return steps;
  }
  if (!Array.isArray(pipeline) || pipeline.length === 0) {
    throw invalid(
      `The steps must be a preset's name, or an array of one or more objects such as ${EXAMPLE}; got ${show(pipeline)}.`,
    );
  }
  const steps: ParsedStep[] = [];
  for (let i = 0; i < pipeline.length; i++) steps.push(...parseStep(pipeline[i], `step ${i + 1}`, 0));
  kindAfter(steps, start);
  checkRates(steps);
  return steps;
}
