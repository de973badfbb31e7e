// Signal-space projection (Uusitalo and Ilmoniemi 1997).

import * as z from "zod/mini";
import { indicesOfTypes, range } from "../model/channels";
import { invalid } from "../model/errors";
import { recordingSamples } from "../model/good-samples";
import { roundHalfEven } from "../model/numbers";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  names,
  nonNegative,
  parseArgument,
  parseOptions,
  positive,
  tied,
} from "../model/options";
import { checkMeasured, checkTensor, type EpochsInput, type Measured } from "../model/recording";
import { show } from "../model/text";
import type { Epochs, FullRecording, Own, Recording, Samples, Warning } from "../model/types";
import { stageOf } from "../native/jobs";
import { eigenSymmetric, matrixOf } from "../native/matrix";
import { checkAllFinite } from "../native/non-finite";
import { afterProjecting, type Projection, projectorOf, vectorsOver } from "../native/projection";
import { scatterOf } from "../native/scatter";
import { defineStep, ON_RECORDING } from "./shared/definition";
import { mixChannels } from "./shared/mix";
import type { EpochsHeader, Header, Mix } from "./shared/operations";
import { type Measure, measureByTiles } from "./shared/scatter";

const AMOUNT = "a number of vectors, or a share of the variance between 0 and 1";
const amount = nonNegative.check(z.refine((value) => value < 1 || Number.isInteger(value), AMOUNT));

export interface ComputeProjOptions extends CallOptions {
  /** Vectors for the gradiometers or, below 1, the share of the variance to explain. Default: 2. */
  nGrad?: number;
  /** Vectors for the magnetometers or, below 1, the share of the variance to explain. Default: 2. */
  nMag?: number;
  /** Vectors for the EEG or, below 1, the share of the variance. Default: 2, but 0 for a recording with MEG. */
  nEeg?: number;
  /** For a recording, where to begin, in seconds. Default: 0. */
  start?: number;
  /** For a recording, where to stop, in seconds. Default: its end. */
  stop?: number;
  /** For a recording, the seconds in each piece that a BAD annotation can rule out; null for no pieces. Default: 1. */
  duration?: number | null;
}

export const computeProjSchema = tied<ComputeProjOptions>()(
  z.strictObject({
    nGrad: z._default(amount, 2),
    nMag: z._default(amount, 2),
    nEeg: z.optional(amount),
    start: z.optional(nonNegative),
    stop: z.optional(positive),
    duration: z.optional(z.nullable(positive)),
    ...callShape,
  }),
);

/** Below this share of the strongest, a direction holds only rounding. */
const EMPTY = 1e-13;

function vectorCount(values: Float64Array, wanted: number, total: number): number {
  if (wanted === 0 || wanted >= 1) return wanted;
  let count = 0;
  for (let explained = 0; count < values.length && explained < wanted * total; count++)
    explained += values[count];
  return count;
}

async function strongestPatterns(
  input: Header | EpochsHeader,
  measure: Measure,
  parsed: z.output<typeof computeProjSchema>,
): Promise<Projection[]> {
  const caller = "computeProj";
  const isContinuous = input.shape.length === 2;
  const { start, stop, duration = 1 } = parsed;
  if (!isContinuous && (start ?? stop ?? parsed.duration) !== undefined)
    throw invalid(`${caller}: start, stop and duration are for recordings.`);
  const hasMeg = indicesOfTypes(input, ["mag", "grad"]).length > 0;
  const wanted = {
    grad: parsed.nGrad,
    mag: parsed.nMag,
    eeg: parsed.nEeg ?? (isContinuous && hasMeg ? 0 : 2),
  };
  const rowsOf = (type: string, asked: number): number[] =>
    asked === 0
      ? []
      : indicesOfTypes(input, [type]).filter((row) => !input.bads.includes(input.chNames[row]));
  const used = Object.entries(wanted).flatMap(([type, asked]) => rowsOf(type, asked));
  // MNE rounds the pieces to whole samples here, though not for a covariance.
  const tstep = duration && (roundHalfEven(duration * input.sfreq) / input.sfreq || duration);
  const segments = isContinuous
    ? recordingSamples(caller, input as Header, used, { tmin: start, tmax: stop, tstep })
    : undefined;
  const projections: Projection[] = [];
  for (const [type, asked] of Object.entries(wanted)) {
    const rows = rowsOf(type, asked);
    if (rows.length === 0) continue;
    const { scatter } = await measure(rows, segments, false);
    const { values, vectors } = await eigenSymmetric(scatter, parsed);
    const total = values.reduce((sum, value) => sum + value);
    const count = vectorCount(values, asked, total);
    const rank = values.filter((value) => value > EMPTY * values[0]).length;
    if (count > rank || rank === 0)
      throw invalid(
        `${caller}: the ${type} channels have rank ${rank}, too low for ${count || 1} vectors. Ask for fewer.`,
      );
    const chNames = rows.map((row) => input.chNames[row]);
    for (const i of range(count)) {
      const vector = matrixOf(1, rows.length, (_, j) => vectors.data[i * rows.length + j]);
      projections.push({
        desc: `${type}-PCA-${String(i + 1).padStart(2, "0")}`,
        chNames: [...chNames],
        ...vector,
        active: false,
        explainedVar: values[i] / total,
      });
    }
  }
  return projections;
}

/** The strongest spatial patterns of each channel type, as `mne.compute_proj_raw` and `compute_proj_epochs`. */
export async function computeProj(data: Measured, options?: ComputeProjOptions): Promise<Projection[]> {
  const caller = "computeProj";
  const parsed = parseOptions(caller, computeProjSchema, options);
  const input = checkMeasured(caller, data);
  let types = 0;
  const measure: Measure = (rows, segments, centre) =>
    scatterOf({ caller, ...input, rows, segments }, { centre }, stageOf(parsed, types / 3, ++types / 3));
  const projections = await strongestPatterns(input, measure, parsed);
  parsed.onProgress?.(1);
  return projections;
}

export interface ApplyProjOptions extends InPlaceOptions, CallOptions {}

export const applyProjSchema = tied<ApplyProjOptions>()(z.strictObject({ ...inPlaceShape, ...callShape }));

const projectionList = z.array(z.looseObject({ chNames: names }), "an array of projections");
type Given = Pick<Projection, "chNames" | "shape"> & { data: Samples; desc?: string };

/** Takes the projections' directions out of the good channels that they name, as `raw.apply_proj`. */
export function applyProj<Data extends Samples>(
  data: Recording<Data>,
  projections: readonly Given[],
  options?: ApplyProjOptions,
): Promise<FullRecording<Own<Data>>>;
export function applyProj<Data extends Samples>(
  data: EpochsInput<Data>,
  projections: readonly Given[],
  options?: ApplyProjOptions,
): Promise<Epochs<Own<Data>>>;
export async function applyProj(
  data: Measured,
  projections: readonly Given[],
  options?: ApplyProjOptions,
): Promise<FullRecording | Epochs> {
  const caller = "applyProj";
  const call = parseOptions(caller, applyProjSchema, options);
  const input = checkMeasured(caller, data);
  parseArgument(caller, "the projections", projectionList, projections);
  for (const [i, projection] of projections.entries()) {
    const { shape } = checkTensor(caller, `projection ${i}`, projection, ["vectors", "channels"]);
    if (shape[1] !== projection.chNames.length)
      throw invalid(
        `${caller}: projection ${i} has the shape ${show(shape)} but ${projection.chNames.length} names.`,
      );
    checkAllFinite(caller, `projection ${i}`, projection);
  }
  const { mix, warnings } = await projecting(input, projections, call);
  return mixChannels(caller, { ...input, warnings }, mix, call);
}

async function projecting(
  input: Header | EpochsHeader,
  projections: readonly Given[],
  call: CallOptions,
): Promise<{ mix: Mix; warnings: Warning[] }> {
  const caller = "applyProj";
  const vectors = vectorsOver(projections, input.chNames, input.bads);
  const rows = range(input.chNames.length).filter((row) => vectors.some((vector) => vector[row] !== 0));
  const projector = await projectorOf(
    vectors.map((vector) => Float64Array.from(rows, (row) => vector[row])),
    rows.length,
    call,
  );
  const { warnings, wereOwed } = afterProjecting(input.warnings, projections);
  // A file's own projectors may all be for channels that were not read.
  if (!projector && projections.length > 0 && !wereOwed)
    throw invalid(
      `${caller}: the projections name none of the good channels. Check the names on both sides.`,
    );
  const matrix = projector ?? matrixOf(0, 0, () => 0);
  if (projector && rows.reduce((trace, _, i) => trace + matrix.data[i * rows.length + i], 0) < 0.5) {
    throw invalid(
      `${caller}: ${vectors.length} vectors would leave nothing of ${rows.length} channels. Use fewer.`,
    );
  }
  return { mix: { kind: "mix", rows, outRows: rows, matrix }, warnings };
}

/** Computes projections from the recording, and applies them. */
export const applyProjStep = defineStep({
  ...ON_RECORDING,
  fields: { ...computeProjSchema.shape, ...applyProjSchema.shape },
  measures: () => true,
  async prepare(recording, fields, call) {
    const { header } = recording;
    const measure = measureByTiles("computeProj", recording, call);
    return projecting(header, await strongestPatterns(header, measure, { ...fields, ...call }), call);
  },
  plan: (header, _, { prepared }) => ({
    header: { ...header, warnings: prepared?.warnings ?? header.warnings },
    operations: prepared ? [prepared.mix] : [],
  }),
  notLive: () =>
    "it finds its directions in the whole recording. Use setReference, or applyProj on each window.",
});
