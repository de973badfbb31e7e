// Features: numbers with labelled axes, of which the first is usually the epochs'.

import * as z from "zod/mini";
import { range } from "./channels";
import { invalid } from "./errors";
import type { Event } from "./events";
import { names, parseArgument, text } from "./options";
import { checkTensor } from "./recording";
import { show } from "./text";
import type { Float64, Tensor, Warning } from "./types";

/**
 * What steps such as `bandPower` give. An axis's labels are in the field of its name in the plural: `bands`, `freqs`,
 * `times`. Those of "channel", "feature" and "class" are in `chNames`, `featureNames` and `classes`.
 */
export interface Features extends Tensor<Float64> {
  /** The name of each axis, such as ["epoch", "channel", "band"]. */
  dims: string[];
  chNames?: string[];
  chTypes?: string[];
  featureNames?: string[];
  /** Where the first axis is "epoch": each epoch's time zero, in seconds from the recording's first sample. */
  onsets?: Float64Array;
  /** Each epoch's event, where they were cut around events. */
  events?: Event[];
  /** The id for each name of an event. */
  eventId?: Record<string, number>;
  /** For each epoch that was cut, why it is not there; empty if it is. */
  dropLog?: string[][];
  warnings: Warning[];
}

export type FeaturesHeader = Omit<Features, "data">;

/** An axis's name, and its labels or only its length. */
export type Axis = readonly [
  dim: string,
  labels: readonly string[] | readonly number[] | Float64Array | number,
];

const FIELDS: Record<string, string> = { channel: "chNames", feature: "featureNames", class: "classes" };

/** The field that has an axis's labels. */
export function labelField(dim: string): string {
  return Object.hasOwn(FIELDS, dim) ? FIELDS[dim] : `${dim}s`;
}

type Labelled = Pick<Features, "shape" | "warnings" | "onsets" | "events" | "eventId" | "dropLog"> & {
  chNames?: readonly string[];
  chTypes?: readonly string[];
};

/** The header of features that are taken across all of a recording, or all of its epochs. */
export function describeSummary(from: Labelled, axes: readonly Axis[]): FeaturesHeader {
  const labelled = axes.flatMap(([dim, labels]) =>
    typeof labels === "number" ? [] : [[labelField(dim), labels]],
  );
  const fields = Object.fromEntries(labelled) as Pick<Features, "chNames">;
  const typeOf = new Map(from.chNames?.map((name, i) => [name, from.chTypes?.[i]]));
  return {
    shape: axes.map(([, labels]) => (typeof labels === "number" ? labels : labels.length)),
    dims: axes.map(([dim]) => dim),
    ...fields,
    ...(fields.chNames && { chTypes: fields.chNames.map((name) => typeOf.get(name) ?? "misc") }),
    warnings: [...from.warnings],
  };
}

/** The header of features that have these axes for each epoch of `from`, whose onsets and events they keep. */
export function describeFeatures(from: Labelled, axes: readonly Axis[]): FeaturesHeader {
  const { onsets, events, eventId, dropLog } = from;
  return {
    ...describeSummary(from, [["epoch", from.shape[0]], ...axes]),
    onsets,
    ...(events && { events }),
    ...(eventId && { eventId }),
    ...(dropLog && { dropLog }),
  };
}

/** As text, the labels of each axis but the epochs'. An axis without labels is numbered from 0. */
export function axisLabels(features: Pick<Features, "dims" | "shape">): string[][] {
  return features.dims.flatMap((dim, axis) => {
    if (dim === "epoch") return [];
    const labels = (features as Record<string, unknown>)[labelField(dim)] as ArrayLike<unknown> | undefined;
    const length = features.shape[axis];
    const spelled = (label: unknown): string =>
      String(typeof label === "number" ? +label.toPrecision(9) : label);
    return [Array.from(labels?.length === length ? labels : range(length), spelled)];
  });
}

/** A name for each of an epoch's values, row-major, such as "C3/alpha". */
export function flatNames(features: Pick<Features, "dims" | "shape">): string[] {
  const [first = ["0"], ...rest] = axisLabels(features);
  return rest.reduce(
    (all, labels) => all.flatMap((name) => labels.map((label) => `${name}/${label}`)),
    first,
  );
}

const featuresSchema = z.object(
  { dims: names, warnings: z.optional(z.array(z.object({ code: text, message: text }))) },
  "an object with data, shape and dims",
);

export function isFeatures(value: object): value is FeaturesHeader {
  return (value as Features)?.dims !== undefined;
}

/** Checked features in float64. Fields that a step added stay. */
export function checkFeatures(caller: string, value: Features): Features {
  const { dims, warnings = [] } = parseArgument(caller, "the features", featuresSchema, value);
  const { data, shape } = checkTensor(caller, "the features", value, dims);
  if (dims.lastIndexOf("epoch") > 0)
    throw invalid(`${caller}: "epoch" must be the first of dims; got ${show(dims)}.`);
  for (const field of dims[0] === "epoch" ? (["onsets", "events"] as const) : []) {
    if (value[field] === undefined || value[field].length === shape[0]) continue;
    throw invalid(`${caller}: ${field} has ${value[field].length} entries for ${shape[0]} epochs.`);
  }
  const wide = (data.BYTES_PER_ELEMENT === 8 ? data : Float64Array.from(data)) as Float64;
  const onsets = dims[0] === "epoch" && { onsets: Float64Array.from(value.onsets ?? range(shape[0])) };
  return { ...value, data: wide, shape, dims: [...dims], ...onsets, warnings };
}
