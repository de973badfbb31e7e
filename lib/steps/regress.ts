import * as z from "zod/mini";
import type { AnyHeader, Context, Dataset, EpochsHeader, Header, Learnt, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { matrixSchema, toMatrix, toRows, vectorSchema } from "../engine/models";
import type { FittedOptions, OnRecording, Step } from "../engine/signatures";
import { dataChannels, goodRows, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { names, plural } from "../model/figures";
import { goodStretches } from "../model/good-samples";
import {
  type CallOptions,
  callShape,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  picks,
  tied,
} from "../model/options";
import type { Stretch } from "../model/segments";
import { segmentsOf } from "../model/segments";
import { showList } from "../model/text";
import { type Matrix, matrixOf, multiply, pseudoInverse } from "../native/matrix";
import { onEachEpoch } from "./shared/each-epoch";
import { planMix } from "./shared/mix";
import { measureScatter } from "./shared/scatter";

const CALLER = "regressEog";

export interface RegressOptions extends InPlaceOptions, CallOptions {
  /** The channels to clean. Default: the good brain channels. */
  picks?: Picks;
  /** The channels to take out of them. Default: "eog". */
  picksArtifact?: Picks;
  /** Leaves the spans of annotations that begin with "bad" out of the fit. Default: false, as in MNE. */
  rejectByAnnotation?: boolean;
}

export const regressSchema = tied<RegressOptions>()(
  z.strictObject({
    picks: z.optional(picks),
    picksArtifact: z._default(picks, "eog"),
    rejectByAnnotation: z.optional(flag),
    ...inPlaceShape,
    ...callShape,
  }),
);

type Options = z.output<typeof regressSchema>;

function channelsOf(
  checked: Header | EpochsHeader,
  parsed: Options,
): { artefacts: number[]; outRows: number[] } {
  const artefacts = goodRows(
    checked,
    resolvePicks(checked, parsed.picksArtifact, "picksArtifact"),
    parsed.picksArtifact,
  );
  const picked = parsed.picks === undefined ? dataChannels(checked) : resolvePicks(checked, parsed.picks);
  const outRows = goodRows(checked, withoutStim(checked, picked), parsed.picks).filter(
    (row) => !artefacts.includes(row),
  );
  if (artefacts.length === 0 || outRows.length === 0) {
    throw invalid(
      `${CALLER}: it needs a good channel to clean and a good artefact channel; got ${outRows.length} and ${artefacts.length}.`,
    );
  }
  return { artefacts, outRows };
}

/** The model's channels are the cleaned ones, and then the artefact channels, which have `means`. */
const regressModel = z.object({ coef: matrixSchema, means: vectorSchema });

async function fitWeights(
  data: Dataset<"recording" | "epochs">,
  parsed: Options,
): Promise<z.output<typeof regressModel> & Learnt> {
  const checked = data.header;
  const { artefacts, outRows } = channelsOf(checked, parsed);
  const rows = [...outRows, ...artefacts];
  function segmentsIn(header: Header): Stretch[] {
    const segments = parsed.rejectByAnnotation ? goodStretches(header, rows) : segmentsOf(header);
    if (!parsed.rejectByAnnotation || segments.length > 0) return segments;
    throw invalid(
      `${CALLER}: BAD annotations cover every sample. Pass rejectByAnnotation: false to use them.`,
    );
  }
  const { scatter, means } = await measureScatter(CALLER, data, { rows, segmentsIn, centre: true }, parsed);
  const [cleaned, count] = [outRows.length, artefacts.length];
  const product = (i: number, k: number): number => scatter.data[i * rows.length + cleaned + k];
  // As correlations, so that artefact channels in different units weigh alike.
  const scales = artefacts
    .map((_, k) => product(cleaned + k, k))
    .map((power) => (power > 0 ? 1 / Math.sqrt(power) : 0));
  const correlations = matrixOf(count, count, (j, k) => product(cleaned + j, k) * scales[j] * scales[k]);
  const { inverse, rank } = await pseudoInverse(correlations, 1e-12, parsed);
  if (rank < count) {
    throw invalid(
      `${CALLER}: among ${showList(artefacts.map((row) => checked.chNames[row]))}, one is flat or a mix of the others. Leave it out of picksArtifact.`,
    );
  }
  const scaled = await multiply(
    matrixOf(cleaned, count, (i, k) => product(i, k) * scales[k]),
    inverse,
    parsed,
  );
  const coef = matrixOf(cleaned, count, (i, k) => scaled.data[i * count + k] * scales[k]);
  return {
    coef: toRows(coef),
    means: [...means.subarray(cleaned)],
    chNames: rows.map((row) => checked.chNames[row]),
  };
}

function planRegression(header: Header, { model, rows }: Context<z.output<typeof regressModel>>): Plan {
  const [cleaned, count] = [rows.length - model.means.length, model.means.length];
  const coef = toMatrix("coef", model.coef, cleaned, count);
  const matrix = matrixOf(cleaned, rows.length, (i, j) =>
    j < cleaned ? Number(i === j) : -coef.data[i * count + j - cleaned],
  );
  const bias = Float64Array.from(model.coef, (weights) =>
    weights.reduce((sum, weight, k) => sum + weight * model.means[k], 0),
  );
  const described = { ...header, coef };
  return planMix(CALLER, described, { rows, outRows: rows.slice(0, cleaned), matrix, bias });
}

/** Subtracts from each channel its least-squares fit to the EOG, as `mne.preprocessing.EOGRegression`. */
export const regressEog: Step<
  RegressOptions & FittedOptions,
  "same",
  OnRecording<
    [options?: RegressOptions & FittedOptions],
    { /** [cleaned channels, artefact channels] */ coef: Matrix }
  >
> = defineStep({
  name: "regressEog",
  takes: ["recording", "epochs"],
  gives: "same",
  options: regressSchema,
  learning: {
    model: regressModel,
    summary: ({ coef, chNames }) =>
      `Regressed ${names(chNames.slice(coef.length))} out of ${plural(coef.length, "channel")}.`,
    fit: (data, options, call) => fitWeights(data, { ...options, ...call }),
    describe(header, options): AnyHeader {
      channelsOf(header, options);
      return header;
    },
  },
  open: onEachEpoch((header, _, context) => planRegression(header, context)),
});
