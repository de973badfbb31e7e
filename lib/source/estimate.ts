// Applies a linear spatial filter, of an inverse operator or a beamformer, to a recording or epochs.

import * as z from "zod/mini";
import { invalid } from "../model/errors";
import { type CallOptions, oneOf, parseArgument, positiveInt } from "../model/options";
import { checkMeasured, checkTensor, type Measured } from "../model/recording";
import { allocateUnset, late } from "../model/samples";
import { show } from "../model/text";
import type { Float64, Tensor, Warning } from "../model/types";
import { asFloat64, type Matrix, mixRows } from "../native/matrix";
import { sensorsShape } from "./inverse";
import { dataRows, type OperatorSensors } from "./sensors";

export interface SourceFilter extends OperatorSensors {
  nSources: number;
  /** [sources, channels] for "scalar"; otherwise [3 × sources, channels], with x, y and z together. */
  kernel: Matrix;
  output: "scalar" | "magnitude" | "vector";
  warnings: Warning[];
}

/** [sources, times], or [sources, 3, times] for vectors, with a leading epoch axis for epochs. */
export interface SourceEstimate extends Tensor<Float64> {
  sfreq: number;
  /** The time of the first sample, in seconds from the epoch's onset. */
  tmin: number;
  warnings: Warning[];
}

const filterSchema = z.object(
  {
    ...sensorsShape,
    nSources: positiveInt,
    output: oneOf("scalar", "magnitude", "vector"),
    warnings: z.array(z.unknown()),
  },
  "an object",
);

export function checkFilter(caller: string, filter: SourceFilter): Matrix {
  const { nSources, nChan, output } = parseArgument(caller, "the filter", filterSchema, filter);
  const kernel = asFloat64(checkTensor(caller, "the kernel", filter.kernel, ["sources", "channels"]));
  const rows = nSources * (output === "scalar" ? 1 : 3);
  if (kernel.shape[0] === rows && kernel.shape[1] === nChan) return kernel;
  throw invalid(`${caller}: the shape of the kernel must be [${rows}, ${nChan}]; got ${show(kernel.shape)}.`);
}

export async function applyFilter(
  caller: string,
  measured: Measured,
  filter: SourceFilter,
  call: CallOptions,
): Promise<SourceEstimate> {
  const input = checkMeasured(caller, measured);
  const matrix = checkFilter(caller, filter);
  const { rows, warnings } = dataRows(caller, filter, input);
  const { nSources, output } = filter;
  const shape = [
    ...input.shape.slice(0, -2),
    nSources,
    ...(output === "vector" ? [3] : []),
    ...input.shape.slice(-1),
  ];
  const length = shape.reduce((size, axis) => size * axis);
  const out = late(() => allocateUnset("float64", length));
  await mixRows({ caller, input, rows, matrix, magnitude: output === "magnitude", out }, call);
  const tmin = "tmin" in input ? input.tmin : 0;
  return {
    data: out() as Float64,
    shape,
    sfreq: input.sfreq,
    tmin,
    warnings: [...input.warnings, ...filter.warnings, ...warnings],
  };
}
