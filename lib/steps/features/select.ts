import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { perBatch } from "../../engine/operators";
import type { FeatureStep } from "../../engine/signatures";
import { invalid } from "../../model/errors";
import { describeFeatures, type Features, type FeaturesHeader, flatNames } from "../../model/features";
import { type CallOptions, callSchema, finite, names, text } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import { show, showList, suggestion } from "../../model/text";
import { checkPerEpoch } from "./standardize";

const CALLER = "selectFeatures";

/** A feature's name, a constant, or the sum of some features, divided by the sum of those in `over`. */
export type FeatureColumn = string | number | { sum: readonly string[]; over?: readonly string[] };
type Columns = Readonly<Record<string, FeatureColumn>>;

const COLUMNS = "an object of one or more columns, each a feature's name, a number or { sum, over }";
const columnsSchema = z
  .record(
    text,
    z.union(
      [text, finite, z.strictObject({ sum: names, over: z.optional(names) })],
      "a feature's name, a number or { sum, over }",
    ),
    COLUMNS,
  )
  .check(z.refine((columns) => Object.keys(columns).length > 0, COLUMNS));

function planColumns(header: FeaturesHeader, { columns }: { columns: Columns }): Plan {
  checkPerEpoch(CALLER, header);
  const known = flatNames(header);
  const places = new Map(known.map((name, i) => [name, i]));
  const placeOf = (name: string): number => {
    const place = places.get(name);
    if (place !== undefined) return place;
    const hint = suggestion(name, known) || ` They are ${showList(known)}.`;
    throw invalid(`${CALLER}: no feature is called ${show(name)}.${hint}`);
  };
  const featureNames = Object.keys(columns);
  const terms = Object.values(columns).map((column) => {
    if (typeof column === "number") return { constant: column, sum: [], over: undefined };
    const { sum, over } = typeof column === "string" ? { sum: [column], over: undefined } : column;
    return { constant: 0, sum: sum.map(placeOf), over: over?.map(placeOf) };
  });
  const operator = perBatch<Features>(function* ({ data: from, shape: [epochs] }) {
    const data = allocateUnset("float64", epochs * terms.length);
    const undefinedIn = new Set<string>();
    for (let epoch = 0; epoch < epochs; epoch++) {
      const add = (total: number, place: number): number => total + from[epoch * known.length + place];
      for (let i = 0; i < terms.length; i++) {
        const { constant, sum, over } = terms[i];
        const divisor = over ? over.reduce(add, 0) : 1;
        if (divisor === 0) undefinedIn.add(featureNames[i]);
        data[epoch * terms.length + i] = divisor === 0 ? 0 : sum.reduce(add, constant) / divisor;
      }
      if (epoch % 64 === 63) yield;
    }
    const warnings = [...undefinedIn].map((name) => ({
      code: "FEATURE_UNDEFINED",
      message: `${CALLER}: ${show(name)} divides by 0 in an epoch, and is 0 there. Look for a flat channel.`,
    }));
    return { data, warnings };
  });
  return { header: describeFeatures(header, [["feature", featureNames]]), operators: [operator] };
}

/** Picks, renames and orders features, and makes sums and ratios of them. */
export const selectFeatures: FeatureStep<
  CallOptions & {
    /** What each feature of the result is made of, by its name. */
    columns: Columns;
  },
  Features & { featureNames: string[] },
  Features,
  [columns: Columns, options?: CallOptions]
> = defineStep({
  name: CALLER,
  takes: ["features"],
  gives: "features",
  args: { columns: columnsSchema },
  options: callSchema,
  open: planColumns,
});
