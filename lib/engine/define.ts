// Makes a step's function from its definition. The function is a pipeline of that one step.

import * as z from "zod/mini";
import { invalid } from "../model/errors";
import { type CallOptions, type InPlaceOptions, parseArgument, parseOptions } from "../model/options";
import type { Kind, StepDefinition } from "./contract";
import { parseModel } from "./models";
import type { PipelineInput } from "./signatures";
import type { ParsedStep } from "./steps";
import { runWhole } from "./whole";

const definitions = new WeakMap<object, StepDefinition>();

export function definitionOf(step: object): StepDefinition {
  return definitions.get(step) as StepDefinition;
}

/** The fields that a step takes beside its arguments. */
export function optionsShape({ options, learning }: StepDefinition): z.core.$ZodShape {
  return learning ? { ...options.shape, model: z.optional(z.unknown()) } : options.shape;
}

/** A step whose fields have passed its schemas. */
export function stepOf(
  definition: StepDefinition,
  label: string,
  { model, ...fields }: Record<string, unknown>,
): ParsedStep {
  const step = { name: definition.name, label, definition, fields };
  if (model == null) return step;
  if (definition.learning?.when?.(fields) === false)
    throw invalid(`${label}: with these options it learns nothing, so it takes no model. Remove it.`);
  return { ...step, model: parseModel(label, definition, model) };
}

function runAlone(step: ParsedStep, input: PipelineInput): Promise<unknown> {
  const { signal, threads, onProgress, inPlace } = step.fields as CallOptions & InPlaceOptions;
  const opening = { signal, threads, onProgress, inPlace, takes: step.definition.takes };
  return runWhole(step.name, input, [step], { ...opening, mode: "function" });
}

type Fields<Args extends z.core.$ZodShape, Options extends z.ZodMiniObject> = {
  [Name in keyof Args]: z.output<Args[Name]>;
} & z.output<Options>;

/** `Call` is the function's declared type: see signatures.ts. `own` stands in for it where a release has fixed another. */
export function defineStep<
  Call,
  In extends Kind,
  Options extends z.ZodMiniObject,
  Args extends z.core.$ZodShape = Record<never, never>,
  Model = undefined,
>(
  given: StepDefinition<Fields<Args, Options>, In, Model> & { args?: Args; options: Options },
  own?: NoInfer<Call>,
): Call {
  const definition = given as unknown as StepDefinition;
  const { name, args = {} } = definition;
  let schema: z.ZodMiniObject | undefined;
  const run = async (input: PipelineInput, ...rest: unknown[]): Promise<unknown> => {
    schema ??= z.strictObject(optionsShape(definition));
    const options = parseOptions(name, schema, rest[Object.keys(args).length]);
    const listed = Object.entries(args).map(([key, each], i) => [
      key,
      parseArgument(name, key, each as z.ZodMiniType, rest[i]),
    ]);
    return runAlone(stepOf(definition, name, { ...Object.fromEntries(listed), ...options }), input);
  };
  const step = (own ?? Object.defineProperty(run, "name", { value: name })) as object;
  definitions.set(step, definition);
  return step as Call;
}
