// What all fitted models share: a version, and the rate and labels that they were fitted to.

import * as z from "zod/mini";
import { indicesOfNames, range } from "../model/channels";
import { ExgError, invalid } from "../model/errors";
import { axisLabels, type Features, type FeaturesHeader, isFeatures, labelField } from "../model/features";
import { finite, names, oneOf, parseArgument, positive, text } from "../model/options";
import { allocateUnset } from "../model/samples";
import { show, showList } from "../model/text";
import type { Matrix } from "../model/types";
import { type AnyHeader, kindOf, type Learnt, type Plan, type StepDefinition } from "./contract";
import { perBatch } from "./operators";

const VERSION = 1;
/** A headset's estimated rate differs by this share from file to file. */
const RATE_TOLERANCE = 1e-3;
const REFIT = "Fit it again with fitPipeline.";

const envelope = z.object({
  step: text,
  takes: oneOf("recording", "epochs", "features"),
  sfreq: z.optional(positive),
  chNames: z.optional(names),
  /** Of features: the labels of each axis but the epochs'. */
  axes: z.optional(z.array(names)),
  eventId: z.optional(z.record(text, z.int("a whole number"))),
  warnings: z.optional(z.array(z.object({ code: text, message: text }))),
});
export type StoredModel = z.output<typeof envelope> & { version: number };

export function isNear(sfreq: number, fitted: number): boolean {
  return Math.abs(sfreq - fitted) <= RATE_TOLERANCE * fitted;
}

/** Checks a model like any other input. */
export function parseModel(label: string, { name, learning }: StepDefinition, given: unknown): StoredModel {
  const parse = <T extends z.ZodMiniType>(schema: T): z.output<T> =>
    (parseArgument(label, "model", z.object({ model: schema }), { model: given }) as { model: z.output<T> })
      .model;
  const { version } = parse(z.object({ version: z.int("a whole number") }, "what fitPipeline gave"));
  if (version !== VERSION) {
    const message = `${label}: the model has version ${version}, and this release reads version ${VERSION}. Upgrade exg-native, or fit it again.`;
    throw new ExgError("EXG_UNSUPPORTED", message);
  }
  const common = parse(envelope);
  if (common.step !== name)
    throw invalid(`${label}: the model is of the step ${show(common.step)}. ${REFIT}`);
  if (common.takes === "features" ? !common.axes : !common.chNames || !common.sfreq)
    throw invalid(`${label}: the model lacks the rate or the labels that it was fitted to. ${REFIT}`);
  if (common.chNames && new Set(common.chNames).size < common.chNames.length)
    throw invalid(`${label}: the model names a channel twice. ${REFIT}`);
  return { version, ...common, ...(parse(learning?.model ?? z.never()) as object) };
}

/** What a step learnt from `header`, as it is stored. */
export function storedModel(name: string, learnt: Learnt, header: AnyHeader, sfreq?: number): unknown {
  const labels = isFeatures(header) ? { axes: axisLabels(header) } : { chNames: header.chNames };
  const { eventId } = header as FeaturesHeader;
  const model = { version: VERSION, step: name, takes: kindOf(header), sfreq, ...labels, eventId, ...learnt };
  // So that a fresh model and a stored one are the same bits.
  return JSON.parse(JSON.stringify(model));
}

/** Brings features into the order of `wanted`, the labels of each axis. Undefined if they have it. */
export function reorderFeatures(
  header: FeaturesHeader,
  wanted: readonly (readonly string[])[],
): Plan | undefined {
  const labels = axisLabels(header);
  if (JSON.stringify(labels) === JSON.stringify(wanted)) return undefined;
  if (labels.length !== wanted.length)
    throw invalid(
      `expected features with ${wanted.length} axes for each epoch; got ${show(header.dims)}. ${REFIT}`,
    );
  const first = header.dims.length - labels.length;
  const result: Record<string, unknown> = { ...header };
  let places = [0];
  wanted.forEach((own, axis) => {
    const dim = header.dims[first + axis];
    const placeOf = new Map(labels[axis].map((label, i) => [label, i]));
    const missing = own.filter((label) => !placeOf.has(label));
    if (missing.length > 0)
      throw invalid(
        `the model needs ${showList(missing)} along the axis ${show(dim)}, which has ${showList(labels[axis])}. ${REFIT}`,
      );
    const kept = own.map((label) => placeOf.get(label) as number);
    places = places.flatMap((place) => kept.map((i) => place * labels[axis].length + i));
    for (const field of dim === "channel" ? ["chNames", "chTypes"] : [labelField(dim)]) {
      const all = (header as Record<string, unknown>)[field] as unknown[] | undefined;
      if (all) result[field] = all.slice(0, kept.length).map((_, i) => all[kept[i]]);
    }
  });
  const size = labels.reduce((product, { length }) => product * length, 1);
  const gather = perBatch<Features>(function* ({ data }) {
    const out = allocateUnset("float64", (data.length / size) * places.length);
    for (let from = 0, to = 0; from < data.length; from += size) {
      for (const place of places) out[to++] = data[from + place];
      yield;
    }
    return { data: out };
  });
  const shape = [...header.shape.slice(0, first), ...wanted.map(({ length }) => length)];
  return { header: { ...(result as FeaturesHeader), shape }, operators: [gather] };
}

/** Finds a model's channels, or its features, in the step's input. */
export function bindModel(
  model: StoredModel,
  header: AnyHeader,
  sfreq?: number,
): { rows?: number[]; reorder?: Plan } {
  if (sfreq && model.sfreq && !isNear(sfreq, model.sfreq)) {
    throw invalid(
      `the model was fitted at ${model.sfreq} Hz, but the samples that reach it are at ${sfreq} Hz. Resample them to that rate first, or fit it again.`,
    );
  }
  if (isFeatures(header) !== (model.takes === "features"))
    throw invalid(`the model was fitted to ${model.takes}, and got ${kindOf(header)}. ${REFIT}`);
  if (isFeatures(header)) return { reorder: reorderFeatures(header, model.axes ?? []) };
  return { rows: indicesOfNames(header.chNames, model.chNames ?? [], "the model's channels") };
}

/** The schemas of a model's numbers: a list, and a matrix as a list of rows. */
export const vectorSchema = z.array(finite, "an array of finite numbers");
export const matrixSchema = z.array(vectorSchema, "an array of rows");

export function toRows({ data, shape: [rows, columns] }: Matrix): number[][] {
  return range(rows).map((i) => Array.from(data.subarray(i * columns, (i + 1) * columns)));
}

/** A model's matrix, which must have that shape. `field` names it in the error. */
export function toMatrix(
  field: string,
  given: readonly (readonly number[])[],
  rows: number,
  columns: number,
): Matrix {
  if (given.length !== rows || given.some(({ length }) => length !== columns))
    throw invalid(`the model is damaged: ${field} must have ${rows} rows of ${columns} numbers. ${REFIT}`);
  return { data: Float64Array.from(given.flat()), shape: [rows, columns] };
}

export function toVector(field: string, given: readonly number[], length: number): Float64Array {
  if (given.length === length) return Float64Array.from(given);
  throw invalid(`the model is damaged: ${field} must have ${length} numbers; got ${given.length}. ${REFIT}`);
}
