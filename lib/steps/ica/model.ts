import { types } from "node:util";
import * as z from "zod/mini";
import { indicesOfNames } from "../../model/channels";
import { invalid } from "../../model/errors";
import { index, names, parseArgument } from "../../model/options";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Matrix } from "../../native/matrix";

export const ICA_METHODS = ["fastica", "picard", "infomax"] as const;

/** A fitted decomposition: sources = unmixing × (channels − mean). Components go from the largest down. */
export interface Ica {
  method: (typeof ICA_METHODS)[number];
  chNames: string[];
  nComponents: number;
  mean: Float64Array;
  /** [components, channels] */
  unmixing: Matrix;
  /** [channels, components]: each column is a component's map, in the channels' units. */
  mixing: Matrix;
  /** Each component's share of the variance, after scaling by channel type. */
  explainedVariance: Float64Array;
  nSamples: number;
  nIter: number;
  converged: boolean;
  warnings: Warning[];
}

/** What it takes to use a decomposition, wherever it was fitted. */
export type IcaMatrices = Pick<Ica, "chNames" | "mean" | "unmixing" | "mixing">;

const values = z.custom<Float64Array>(
  (value) => types.isFloat64Array(value) && value.every(Number.isFinite),
  "a Float64Array of finite numbers",
);
const matrix = z.object(
  { data: values, shape: z.array(index, "an array of lengths") },
  "an object with data and shape",
);
const schema = z.object(
  { chNames: names, mean: values, unmixing: matrix, mixing: matrix },
  "a result of fitIca",
);

/** Checks a decomposition, and finds its channels among `chNames`. */
export function rowsOfIca(caller: string, ica: IcaMatrices, chNames: readonly string[]): number[] {
  const { mean, unmixing, mixing } = parseArgument(caller, "the ICA", schema, ica);
  const [components, channels] = [unmixing.shape[0], ica.chNames.length];
  const fits = ({ data, shape }: Matrix, rows: number, columns: number): boolean =>
    shape.join() === `${rows},${columns}` && data.length === rows * columns && data.length > 0;
  if (
    mean.length !== channels ||
    !fits(unmixing, components, channels) ||
    !fits(mixing, channels, components)
  ) {
    throw invalid(
      `${caller}: an ICA of ${channels} channels needs as many means, unmixing [components, ${channels}] and mixing ` +
        `[${channels}, components]; got ${mean.length}, ${show(unmixing.shape)} and ${show(mixing.shape)}.`,
    );
  }
  return indicesOfNames(chNames, ica.chNames, `${caller}: the ICA's channels`);
}

/** What to add to matrix × channels to get matrix × (channels − mean). */
export function centringBias({ data, shape }: Matrix, mean: Float64Array): Float64Array {
  return Float64Array.from({ length: shape[0] }, (_, i) =>
    mean.reduce((sum, level, j) => sum - data[i * shape[1] + j] * level, 0),
  );
}
