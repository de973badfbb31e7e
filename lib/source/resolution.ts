import * as z from "zod/mini";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import { index, parseArgument, parseOptions, positiveInt, tied } from "../model/options";
import { checkTensor } from "../model/recording";
import type { Forward } from "../model/source-models";
import { show } from "../model/text";
import type { Float64, Tensor, Warning } from "../model/types";
import { runNow, stageOf } from "../native/jobs";
import { asFloat64, mixRows, zeros } from "../native/matrix";
import { type InverseOperator, nativeModel } from "./inverse";
import { buildKernel, type InverseMethodOptions, methodShape } from "./kernel";
import { axesOf, checkForward, checkPoints } from "./models";
import { rowsFor } from "./sensors";

export type ResolutionOptions = InverseMethodOptions;

const resolutionSchema = tied<ResolutionOptions>()(z.strictObject(methodShape));

/** Entry [i, j] is the estimate at i of a unit source at j. A free source has three rows or columns: x, y and z. */
export interface ResolutionMatrix extends Tensor<Float64> {
  nSources: number;
  warnings: Warning[];
}
type Resolution = Tensor & { nSources?: number };

/** The kernel times the gain, as `mne.minimum_norm.make_inverse_resolution_matrix`. */
export async function makeResolutionMatrix(
  operator: InverseOperator,
  forward: Forward,
  options?: ResolutionOptions,
): Promise<ResolutionMatrix> {
  const caller = "makeResolutionMatrix";
  const parsed = parseOptions(caller, resolutionSchema, options);
  nativeModel(caller, operator);
  const { gain, chNames, nSources } = checkForward(caller, forward);
  if (nSources !== operator.nSources) {
    throw invalid(
      `${caller}: the forward model has ${nSources} sources, and the inverse operator ${operator.nSources}.`,
    );
  }
  const [nChan, columns] = gain.shape;
  const rows = rowsFor(caller, operator, { nChan, chNames }, "the forward model");
  const height = nSources * axesOf(operator.orientation);
  checkLimit(
    "maxBytes",
    8 * height * columns,
    `${caller}: the size in bytes of a ${height} × ${columns} matrix`,
  );
  const { kernel, warnings } = await buildKernel(
    caller,
    operator,
    { ...parsed, pickOri: null },
    stageOf(parsed, 0, 0.2),
  );
  const matrix = zeros(height, columns);
  const input = { ...gain, chNames: chNames ?? range(nChan).map(String) };
  await mixRows({ caller, input, rows, matrix: kernel, out: matrix.data }, stageOf(parsed, 0.2, 1));
  return { ...matrix, nSources, warnings } as ResolutionMatrix;
}

function checkResolution(caller: string, resolution: Resolution): Tensor {
  return checkTensor(caller, "the resolution matrix", resolution, ["estimates", "sources"]);
}

function checkIndex(caller: string, at: number, length: number): void {
  if (parseArgument(caller, "the index", index, at) >= length)
    throw invalid(`${caller}: the index must be below ${length}; got ${at}.`);
}

/** Column `at`: how one source spreads over the estimate. */
export function getPointSpread(resolution: Resolution, at: number): Float64 {
  const { data, shape } = checkResolution("getPointSpread", resolution);
  checkIndex("getPointSpread", at, shape[1]);
  return new Float64Array(shape[0]).map((_, row) => data[row * shape[1] + at]);
}

/** Row `at`: how every source leaks into one estimate. */
export function getCrossTalk(resolution: Resolution, at: number): Float64 {
  const { data, shape } = checkResolution("getCrossTalk", resolution);
  checkIndex("getCrossTalk", at, shape[0]);
  return Float64Array.from(data.subarray(at * shape[1], (at + 1) * shape[1]));
}

function measure(caller: string, resolution: Resolution): Record<"peaks" | "spread" | "amplitude", Float64> {
  const { data, shape } = asFloat64(checkResolution(caller, resolution));
  const sources = parseArgument(caller, "nSources", positiveInt, resolution.nSources ?? Math.min(...shape));
  const [rowsPerSource, columnsPerSource] = shape.map((length) => length / sources);
  if (![rowsPerSource, columnsPerSource].every((axes) => axes === 1 || axes === 3)) {
    throw invalid(
      `${caller}: expected 1 or 3 rows and columns for each of ${sources} sources; the shape is ${show(shape)}.`,
    );
  }
  const result = {
    peaks: new Float64Array(sources),
    spread: new Float64Array(sources),
    amplitude: new Float64Array(sources),
  };
  runNow("measureSpread", { matrix: data, rowsPerSource, columnsPerSource, ...result });
  return result;
}

export interface PeakErrorOptions {
  /** The sources' positions, [sources, 3] in metres. Without them, distances are in indices. */
  positions?: Tensor;
}

const errorSchema = tied<PeakErrorOptions>()(z.strictObject({ positions: z.optional(z.custom<Tensor>()) }));

/** For each source, how far from it its point spread peaks: in indices or, with `positions`, in metres. */
export function peakLocalisationError(resolution: Resolution, options?: PeakErrorOptions): Float64 {
  const caller = "peakLocalisationError";
  const { positions } = parseOptions(caller, errorSchema, options);
  const { peaks } = measure(caller, resolution);
  if (positions === undefined) return peaks.map((peak, source) => Math.abs(peak - source));
  const { data } = checkPoints(caller, "positions", positions, peaks.length);
  return peaks.map((peak, source) =>
    Math.hypot(...range(3).map((axis) => data[3 * peak + axis] - data[3 * source + axis])),
  );
}

/** For each source, how many sources its point spread has above half its peak. */
export function spatialSpread(resolution: Resolution): Float64 {
  return measure("spatialSpread", resolution).spread;
}

/** For each source, its point spread's peak over the sum of its magnitudes. */
export function relativeAmplitude(resolution: Resolution): Float64 {
  return measure("relativeAmplitude", resolution).amplitude;
}
