import * as z from "zod/mini";
import type { Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { vectorSchema } from "../engine/models";
import type { Operator } from "../engine/operators";
import type { SignalStep } from "../engine/signatures";
import { mapAnnotationChannels } from "../model/annotations";
import { selectChannels, summedChannels } from "../model/channel-fields";
import { indicesOfTypes, range, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import type { CallOptions, Numbers, Picks } from "../model/options";
import { callShape, list, names, picks, tied } from "../model/options";
import { showList } from "../model/text";
import { matrixOf } from "../native/matrix";
import { onEachEpoch } from "./shared/each-epoch";
import { planMix } from "./shared/mix";

const CALLER = "mix";

export interface MixOptions extends CallOptions {
  /** A name for each row of the matrix. Default: the inputs' if it is square, and else "MIX000" and so on. */
  chNames?: readonly string[];
  /** The channel for each column. Default: all, or all but the stimulus channels, which are then kept after the outputs. */
  picks?: Picks;
}

/** [outputs][inputs] */
type Weights = readonly (readonly number[] | Numbers)[];

const ROWS = "an array of one or more rows of equal length";
const weights = z
  .array(list(vectorSchema), ROWS)
  .check(
    z.refine(
      (rows) => rows.length > 0 && rows.every(({ length }) => length > 0 && length === rows[0].length),
      ROWS,
    ),
  );
const schema = tied<MixOptions>()(
  z.strictObject({ chNames: z.optional(names), picks: z.optional(picks), ...callShape }),
);

function planWeights(
  header: Header,
  options: MixOptions & { matrix: readonly (readonly number[])[] },
): Plan[] {
  const { matrix: given } = options;
  const [outputs, inputs] = [given.length, given[0].length];
  const all = range(header.shape[0]);
  const rows =
    options.picks !== undefined
      ? resolvePicks(header, options.picks)
      : inputs === all.length
        ? all
        : withoutStim(header, all);
  if (rows.length !== inputs)
    throw invalid(
      `${CALLER}: the matrix has ${inputs} columns for ${rows.length} channels. It is [outputs][inputs]; pass picks to choose the inputs.`,
    );
  const byDefault = (i: number): string =>
    outputs === inputs ? header.chNames[rows[i]] : `MIX${String(i).padStart(3, "0")}`;
  const named = options.chNames ?? range(outputs).map(byDefault);
  const triggers = indicesOfTypes(header, ["stim"]).filter((row) => !rows.includes(row));
  const chNames = [...named, ...triggers.map((row) => header.chNames[row])];
  if (named.length !== outputs || new Set(chNames).size < chNames.length)
    throw invalid(
      `${CALLER}: chNames must have a name of its own for each of the ${outputs} rows of the matrix; got ${showList(named)}.`,
    );
  checkLimit("maxChannels", outputs, `${CALLER}: the number of outputs`);

  // The outputs take the places of the first rows, so there must be as many.
  const width = Math.max(inputs, outputs);
  const sources = [...range(width).map((i) => rows[i % inputs]), ...triggers];
  const wide = { ...header, ...selectChannels(header, sources), shape: [sources.length, header.shape[1]] };
  const matrix = matrixOf(outputs, inputs, (i, j) => given[i][j]);
  const kept = [...range(outputs), ...triggers.map((_, i) => width + i)];
  const madeOf = [
    ...given.map((row) => rows.filter((_, j) => row[j] !== 0)),
    ...triggers.map((row) => [row]),
  ];
  const typeOf = (own: number[]): string =>
    new Set(own.map((row) => header.chTypes[row])).size === 1 ? header.chTypes[own[0]] : "misc";
  const drawingOn = (name: string): string[] =>
    chNames.filter((_, i) => madeOf[i].some((row) => header.chNames[row] === name));
  const places = chNames.map((name) => header.chNames.indexOf(name));
  const result = {
    ...header,
    shape: [kept.length, header.shape[1]],
    chNames,
    chTypes: madeOf.map(typeOf),
    ...summedChannels(header, madeOf),
    chPos: matrixOf(kept.length, 3, (i, axis) => header.chPos.data[3 * places[i] + axis] ?? 0),
    bads: header.bads.filter((name) => drawingOn(name).includes(name)),
    annotations: mapAnnotationChannels(header.annotations, drawingOn),
  };
  const picking = (channels: number[]): Operator[] => [
    { kind: "combine", terms: channels.map((channel) => [{ channel, gain: 1 }]) },
  ];
  return [
    { header: wide, operators: picking(sources) },
    planMix(CALLER, wide, { rows: range(inputs), outRows: range(outputs), matrix }),
    { header: result, operators: picking(kept) },
  ];
}

/** A spatial filter of your own: each new channel is a row of `matrix` times the channels. Stimulus channels follow. */
export const mix: SignalStep<
  MixOptions & {
    /** A row of weights for each new channel, with one for each channel that goes in. */
    matrix: Weights;
  },
  [matrix: Weights, options?: MixOptions]
> = defineStep({
  name: CALLER,
  takes: ["recording", "epochs"],
  gives: "same",
  args: { matrix: weights },
  options: schema,
  open: onEachEpoch(planWeights),
});
