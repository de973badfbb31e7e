// Signal-space projection (Uusitalo and Ilmoniemi 1997).

import * as z from "zod/mini";
import { datasetOf } from "../engine/compile";
import type { Dataset, Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { asLazy } from "../engine/rows/lazy";
import type { FittedOptions, OnMeasured, Step } from "../engine/signatures";
import { indicesOfTypes, range } from "../model/channels";
import { invalid } from "../model/errors";
import { recordingSamples } from "../model/good-samples";
import { roundHalfEven } from "../model/numbers";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  index,
  inPlaceShape,
  names,
  nonNegative,
  parseOptions,
  positive,
  text,
  tied,
} from "../model/options";
import { checkMeasured, checkTensor, isRecording, type Measured } from "../model/recording";
import type { Stretch } from "../model/segments";
import { show } from "../model/text";
import type { Samples, Tensor } from "../model/types";
import { eigenSymmetric, matrixOf } from "../native/matrix";
import { checkAllFinite } from "../native/non-finite";
import { afterProjecting, type Projection, projectorOf, vectorsOver } from "../native/projection";
import type { Work } from "../native/work";
import { onEachEpoch } from "./shared/each-epoch";
import { planMix } from "./shared/mix";
import { measureScatter } from "./shared/scatter";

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
  data: Dataset<"recording" | "epochs">,
  parsed: z.output<typeof computeProjSchema>,
): Promise<Projection[]> {
  const input = data.header;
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
  const segmentsIn = (header: Header): Stretch[] =>
    recordingSamples(caller, header, used, { tmin: start, tmax: stop, tstep });
  const projections: Projection[] = [];
  for (const [type, asked] of Object.entries(wanted)) {
    const rows = rowsOf(type, asked);
    if (rows.length === 0) continue;
    const { scatter } = await measureScatter(caller, data, { rows, segmentsIn, centre: false }, parsed);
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
  const part = isRecording(input) ? asLazy(input, parsed) : input;
  const projections = await strongestPatterns(
    datasetOf(input, () => part) as Dataset<"recording" | "epochs">,
    parsed,
  );
  parsed.onProgress?.(1);
  return projections;
}

export interface ApplyProjOptions extends ComputeProjOptions, InPlaceOptions, FittedOptions {}

/** A projection as `computeProj` or `readProj` gives it, or as JSON holds it. */
type Given = Pick<Projection, "chNames" | "shape"> & { data: Samples | readonly number[]; desc?: string };

/** JSON writes a typed array as an object of its indices. */
const numbers = z.pipe(
  z.transform((value) => (typeof value === "object" && value !== null ? Object.values(value) : value)),
  z.array(
    z.custom<number>((value) => typeof value === "number", "a number"),
    "an array of numbers",
  ),
);
const projectionList = z.array(
  z.object(
    { chNames: names, data: numbers, shape: z.array(index, "an array of lengths"), desc: z.optional(text) },
    "a projection",
  ),
  "an array of projections",
);

function checked(
  projections: z.output<typeof projectionList>,
): (Tensor & Pick<Given, "desc"> & { chNames: readonly string[] })[] {
  return projections.map((given, i) => {
    const projection = { ...given, data: Float64Array.from(given.data) };
    const { shape } = checkTensor("applyProj", `projection ${i}`, projection, ["vectors", "channels"]);
    if (shape[1] !== given.chNames.length)
      throw invalid(
        `applyProj: projection ${i} has the shape ${show(shape)} but ${given.chNames.length} names.`,
      );
    checkAllFinite("applyProj", `projection ${i}`, projection);
    return projection;
  });
}

function* planProjection(input: Header, projections: ReturnType<typeof checked>): Work<Plan> {
  const caller = "applyProj";
  const vectors = vectorsOver(projections, input.chNames, input.bads);
  const rows = range(input.chNames.length).filter((row) => vectors.some((vector) => vector[row] !== 0));
  const projector = yield* projectorOf(
    vectors.map((vector) => Float64Array.from(rows, (row) => vector[row])),
    rows.length,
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
  return planMix(caller, { ...input, warnings }, { rows, outRows: rows, matrix });
}

/**
 * Takes the projections' directions out of the good channels that they name, as `raw.apply_proj`. Without any, it takes
 * out those that `computeProj` finds.
 */
export const applyProj: Step<
  ApplyProjOptions & {
    /** What to take out. Default: what `computeProj` finds. */
    projections?: readonly Given[];
  },
  "same",
  OnMeasured<[projections?: readonly Given[], options?: ApplyProjOptions]>
> = defineStep({
  name: "applyProj",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { projections: z.optional(projectionList) },
  options: z.strictObject({ ...computeProjSchema.shape, ...inPlaceShape }),
  learning: {
    model: z.object({ projections: projectionList }),
    summary: ({ projections }) => `Projected out ${projections.map(({ desc }) => desc).join(", ")}.`,
    when: ({ projections }) => !projections,
    async fit(data, options, call) {
      const found = await strongestPatterns(data, { ...options, ...call });
      const projections = found.map(({ desc, chNames, shape, data }) => ({
        desc,
        chNames,
        shape,
        data: [...data],
      }));
      return { projections, chNames: [...new Set(found.flatMap(({ chNames }) => chNames))] };
    },
  },
  open: onEachEpoch((header, { projections }, { model }) =>
    planProjection(header, checked(projections ?? model.projections)),
  ),
});
