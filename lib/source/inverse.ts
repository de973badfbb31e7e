import * as z from "zod/mini";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callShape,
  index,
  names,
  nonNegative,
  parseArgument,
  parseOptions,
  positiveInt,
  tied,
} from "../model/options";
import { checkTensor } from "../model/recording";
import type { Covariance, Forward } from "../model/source-models";
import { yieldToEventLoop } from "../model/turns";
import type { Warning } from "../model/types";
import type { NativeArgs } from "../native/addon";
import { runJob, stageOf } from "../native/jobs";
import { type Matrix, zeros } from "../native/matrix";
import { whileFinite } from "../native/non-finite";
import { axesOf, checkCovariance, checkForward, type Orientation, orientation } from "./models";
import { type OperatorSensors, type Shared, shareSensors } from "./sensors";
import { computeWhitener, reference } from "./whitener";

const CALLER = "makeInverseOperator";
const SHARE = "a number from 0 to 1";

export interface InverseOperatorOptions extends CallOptions {
  /** The exponent of the depth weighting, or null for none. Default: 0.8. */
  depth?: number | null;
  /**
   * The variance across a source's normal, beside 1 along it: 0 is fixed and 1 is free. Default: the forward
   * model's.
   */
  loose?: number;
  /**
   * "average" does what MNE's average-reference projector does, so the EEG may have any reference. Default:
   * "average".
   */
  reference?: "average" | "none";
  /** The covariance's rank. Default: it is found. */
  rank?: number;
  /** Names of channels to leave out, beside the covariance's bad ones. Default: []. */
  exclude?: readonly string[];
}

const inverseSchema = tied<InverseOperatorOptions>()(
  z.strictObject({
    depth: z._default(z.nullable(nonNegative), 0.8),
    loose: z.optional(z.number(SHARE).check(z.gte(0, SHARE), z.lte(1, SHARE))),
    reference,
    rank: z.optional(positiveInt),
    exclude: z._default(names, []),
    ...callShape,
  }),
);

/** What all four methods share. Pass it on as it is. */
export interface InverseOperator extends OperatorSensors {
  orientation: Orientation;
  loose: number;
  nSources: number;
  positions?: Matrix;
  normals?: Matrix;
  /** [rank, channels] */
  whitener: Matrix;
  /** The whitened gain, transposed: [sources or 3 × sources, rank]. */
  leads: Matrix;
  /** Each source's weight for its depth. */
  depthPrior: Float64Array;
  warnings: Warning[];
}

/** As in MNE, depth is judged by one kind of channel, the first of these that there is. */
const DEPTH_TYPES = ["grad", "mag", "eeg"];

/** The whitened gain, transposed, and the depth weights. With `normals`, a free gain is made fixed. */
export async function whitenGain(
  caller: string,
  forward: Forward & { nSources: number },
  { gainRows, chTypes }: Shared,
  { whitener, depth, normals }: { whitener: Matrix; depth: number; normals?: Matrix },
  call: CallOptions,
): Promise<{ leads: Matrix; prior: Float64Array }> {
  const { gain, nSources, chNames } = forward;
  const [channels] = gain.shape;
  const [rank] = whitener.shape;
  // Zero columns for the channels left out spare a copy of the gain.
  const wide = zeros(rank, channels);
  for (let k = 0; k < rank; k++) {
    for (let i = 0; i < gainRows.length; i++)
      wide.data[k * channels + gainRows[i]] = whitener.data[k * gainRows.length + i];
  }
  const depthType = DEPTH_TYPES.find((type) => chTypes.includes(type));
  const depthRows = Int32Array.from(gainRows.filter((_, i) => !depthType || chTypes[i] === depthType));
  const axes = axesOf(forward.orientation);
  const leads = zeros(nSources * (normals ? 1 : axes), rank);
  const prior = new Float64Array(nSources);
  const args = {
    gain: gain.data,
    channels,
    axes,
    whitener: wide.data,
    rank,
    depth,
    depthRows,
    normals: normals?.data,
    leads: leads.data,
    prior,
  };
  const rows = Array.from({ length: channels }, (_, i) => i);
  const region = {
    caller: `${caller}: the gain`,
    ...gain,
    chNames: chNames ?? rows.map(String),
    rows,
    remedy: "Make the forward model again.",
  };
  await whileFinite(region, call, () => runJob("whitenGain", args, call));
  return { leads, prior };
}

/** Combines a forward model and a noise covariance, as `mne.minimum_norm.make_inverse_operator`. */
export async function makeInverseOperator(
  forward: Forward,
  covariance: Covariance,
  options?: InverseOperatorOptions,
): Promise<InverseOperator> {
  const parsed = parseOptions(CALLER, inverseSchema, options);
  const model = checkForward(CALLER, forward);
  const { nSources, positions, normals } = model;
  const isFree = model.orientation === "free";
  const { loose = Number(isFree) } = parsed;
  if (!isFree && loose > 0)
    throw invalid(`${CALLER}: loose must be 0 for a fixed forward model; got ${loose}. Make a free one.`);
  if (isFree && loose < 1 && !normals)
    throw invalid(`${CALLER}: loose ${loose} needs the sources' normals. Pass them to makeForward.`);
  await yieldToEventLoop(parsed.signal);
  const shared = shareSensors(CALLER, model, [checkCovariance(CALLER, covariance)], parsed.exclude);
  await yieldToEventLoop(parsed.signal);
  const whitener = await computeWhitener(CALLER, shared.covariances[0], shared, parsed);
  await yieldToEventLoop(parsed.signal);
  const weighting = {
    whitener,
    depth: parsed.depth ?? 0,
    normals: isFree && loose === 0 ? normals : undefined,
  };
  const { leads, prior } = await whitenGain(CALLER, model, shared, weighting, stageOf(parsed, 0, 1));
  const { nChan, chNames, gainRows, warnings } = shared;
  const sensors = { nChan, chNames, gainRows, gainChannels: model.gain.shape[0] };
  return {
    ...sensors,
    orientation: loose > 0 ? "free" : "fixed",
    loose,
    nSources,
    positions,
    normals,
    whitener,
    leads,
    depthPrior: prior,
    warnings,
  };
}

export const sensorsShape = {
  nChan: positiveInt,
  chNames: z.optional(names),
  gainRows: z.array(index),
  gainChannels: positiveInt,
};
const operatorSchema = z.object(
  { ...sensorsShape, orientation, loose: nonNegative, nSources: positiveInt, warnings: z.array(z.unknown()) },
  "the result of makeInverseOperator",
);

/** Checks an operator, and gives its source model as native jobs take it. They check the lengths. */
export function nativeModel(caller: string, operator: InverseOperator): NativeArgs {
  parseArgument(caller, "the inverse operator", operatorSchema, operator);
  const { leads, depthPrior, normals, loose } = operator;
  const [rank] = checkTensor(caller, "the operator's whitener", operator.whitener, [
    "rank",
    "channels",
  ]).shape;
  return {
    leads: leads?.data,
    prior: depthPrior,
    normals: normals?.data,
    loose,
    axes: axesOf(operator.orientation),
    rank,
  };
}
