import * as z from "zod/mini";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callSchema,
  callShape,
  flag,
  nonNegative,
  oneOf,
  parseOptions,
  positive,
  positiveInt,
  tied,
} from "../model/options";
import { checkMeasured, type Measured } from "../model/recording";
import { yieldToEventLoop } from "../model/turns";
import { runJob, stageOf } from "../native/jobs";
import { type Matrix, zeros } from "../native/matrix";
import { applyFilter, type SourceEstimate, type SourceFilter } from "./estimate";
import { type InverseOperator, nativeModel } from "./inverse";
import { axesOf } from "./models";
import { dataRows } from "./sensors";

export interface EloretaOptions {
  /** The relative change of the weights at which the fit has converged. Default: 1e-6. */
  eps?: number;
  /** The most iterations, after which it warns NOT_CONVERGED. Default: 20. */
  maxIter?: number;
  /** One weight for a source's three directions. As in MNE, null means false. Default: null. */
  forceEqual?: boolean | null;
}

const eloretaSchema = z.strictObject({
  eps: z._default(positive, 1e-6),
  maxIter: z._default(positiveInt, 20),
  forceEqual: z._default(z.nullable(flag), null),
});

export interface InverseMethodOptions extends CallOptions {
  /** The minimum-norm method. Default: "dSPM". */
  method?: "MNE" | "dSPM" | "sLORETA" | "eLORETA";
  /** The regularisation: one over the squared SNR. Default: 1 / 9. */
  lambda2?: number;
  /** How many epochs were averaged into the data. Default: 1. */
  nave?: number;
  /** How "eLORETA" fits its weights. Default: { eps: 1e-6, maxIter: 20, forceEqual: null }. */
  eloreta?: EloretaOptions;
}

export const methodShape = {
  method: z._default(oneOf("MNE", "dSPM", "sLORETA", "eLORETA"), "dSPM"),
  lambda2: z._default(nonNegative, 1 / 9),
  nave: z._default(positive, 1),
  eloreta: z.prefault(eloretaSchema, {}),
  ...callShape,
};

export interface ApplyInverseOptions extends InverseMethodOptions {
  /** The direction kept of a source; null gives the magnitude, or a fixed source's signed value. Default: null. */
  pickOri?: "normal" | "vector" | null;
}

const kernelSchema = tied<ApplyInverseOptions>()(
  z.strictObject({
    ...methodShape,
    pickOri: z._default(z.nullable(oneOf("normal", "vector")), null),
  }),
);
type Parsed = z.output<typeof kernelSchema>;

/** An operator's kernel for one method and its options, ready for `applyInverse`. */
export interface PreparedInverse extends SourceFilter {
  method: NonNullable<InverseMethodOptions["method"]>;
}

/** A fixed source's vector lies along its normal. */
async function alongNormals({ data, shape }: Matrix, normals: Matrix, call: CallOptions): Promise<Matrix> {
  const [sources, channels] = shape;
  const vectors = zeros(3 * sources, channels);
  for (let row = 0; row < 3 * sources; row++) {
    const from = Math.floor(row / 3) * channels;
    for (let c = 0; c < channels; c++) vectors.data[row * channels + c] = normals.data[row] * data[from + c];
    if (row % 1024 === 0) await yieldToEventLoop(call.signal);
  }
  return vectors;
}

export async function buildKernel(
  caller: string,
  operator: InverseOperator,
  options: Parsed,
  call: CallOptions,
): Promise<PreparedInverse> {
  const model = nativeModel(caller, operator);
  const { method, lambda2, nave, pickOri, eloreta } = options;
  const { nChan, chNames, gainRows, gainChannels, nSources, normals } = operator;
  const isFree = operator.orientation === "free";
  if (method === "sLORETA" && lambda2 === 0) throw invalid(`${caller}: sLORETA needs a lambda2 above 0.`);
  if (pickOri === "normal" && !isFree)
    throw invalid(
      `${caller}: pickOri "normal" is for a free or loose operator. A fixed one gives that already.`,
    );
  if (!normals && pickOri === (isFree ? "normal" : "vector")) {
    throw invalid(`${caller}: pickOri "${pickOri}" needs the sources' normals. Pass them to makeForward.`);
  }
  const alongNormal = pickOri === "normal";
  let kernel = zeros(nSources * (alongNormal ? 1 : axesOf(operator.orientation)), nChan);
  const converged = new Uint8Array(1);
  const fitting = { ...eloreta, forceEqual: eloreta.forceEqual ?? false, converged };
  const args = {
    model,
    whitener: operator.whitener.data,
    channels: nChan,
    method,
    lambda2,
    nave,
    alongNormal,
    ...fitting,
    out: kernel.data,
  };
  await runJob("inverseKernel", args, call);
  if (pickOri === "vector" && !isFree) kernel = await alongNormals(kernel, normals as Matrix, call);
  const message = `eLORETA's weights did not converge to ${eloreta.eps} in ${eloreta.maxIter} iterations. Raise eloreta.maxIter.`;
  const warnings = [...operator.warnings, ...(converged[0] ? [] : [{ code: "NOT_CONVERGED", message }])];
  const output = pickOri === "vector" ? "vector" : isFree && !alongNormal ? "magnitude" : "scalar";
  return { nChan, chNames, gainRows, gainChannels, nSources, method, kernel, output, warnings };
}

/** Does the work of `applyInverse` that doesn't depend on the data, for repeated use. */
export async function prepareInverse(
  operator: InverseOperator,
  options?: ApplyInverseOptions,
): Promise<PreparedInverse> {
  const parsed = parseOptions("prepareInverse", kernelSchema, options);
  return buildKernel("prepareInverse", operator, parsed, parsed);
}

/** Estimates the sources of a recording or of epochs, as `mne.minimum_norm.apply_inverse`. */
export function applyInverse(
  data: Measured,
  operator: InverseOperator,
  options?: ApplyInverseOptions,
): Promise<SourceEstimate>;
export function applyInverse(
  data: Measured,
  prepared: PreparedInverse,
  options?: CallOptions,
): Promise<SourceEstimate>;
export async function applyInverse(
  data: Measured,
  inverse: InverseOperator | PreparedInverse,
  options?: ApplyInverseOptions,
): Promise<SourceEstimate> {
  const caller = "applyInverse";
  if (typeof inverse === "object" && inverse !== null && "kernel" in inverse) {
    return applyFilter(
      caller,
      data,
      inverse,
      parseOptions(`${caller} with a prepared inverse`, callSchema, options),
    );
  }
  const parsed = parseOptions(caller, kernelSchema, options);
  nativeModel(caller, inverse);
  dataRows(caller, inverse, checkMeasured(caller, data));
  const prepared = await buildKernel(caller, inverse, parsed, stageOf(parsed, 0, 0.3));
  return applyFilter(caller, data, prepared, stageOf(parsed, 0.3, 1));
}
