import * as z from "zod/mini";
import { dataChannels, goodRows, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { goodStretches } from "../model/good-samples";
import {
  type CallOptions,
  callShape,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  parseOptions,
  picks,
  tied,
} from "../model/options";
import { checkRecording } from "../model/recording";
import { segmentsOf } from "../model/segments";
import { showList } from "../model/text";
import type { FullRecording, Own, Recording, Samples } from "../model/types";
import { stageOf } from "../native/jobs";
import { type Matrix, matrixOf, multiply, pseudoInverse } from "../native/matrix";
import { scatterOf } from "../native/scatter";
import { defineStep, ON_RECORDING } from "./shared/definition";
import { mixChannels } from "./shared/mix";
import type { Header, Mix } from "./shared/operations";
import { type Measure, measureByTiles } from "./shared/scatter";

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

function channelsOf(checked: Header, parsed: Options): { artefacts: number[]; outRows: number[] } {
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

async function fitWeights(
  checked: Header,
  measure: Measure,
  parsed: Options,
): Promise<{ mix: Mix; coef: Matrix }> {
  const { artefacts, outRows } = channelsOf(checked, parsed);
  const rows = [...outRows, ...artefacts];
  const segments = parsed.rejectByAnnotation ? goodStretches(checked, rows) : segmentsOf(checked);
  if (parsed.rejectByAnnotation && segments.length === 0)
    throw invalid(
      `${CALLER}: BAD annotations cover every sample. Pass rejectByAnnotation: false to use them.`,
    );
  const { scatter, means } = await measure(rows, segments, true);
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
  const matrix = matrixOf(cleaned, rows.length, (i, j) =>
    j < cleaned ? Number(i === j) : -coef.data[i * count + j - cleaned],
  );
  const bias = Float64Array.from(outRows, (_, i) =>
    artefacts.reduce((sum, _row, k) => sum + coef.data[i * count + k] * means[cleaned + k], 0),
  );
  return { mix: { kind: "mix", rows, outRows, matrix, bias }, coef };
}

/** Subtracts from each channel its least-squares fit to the EOG, as `mne.preprocessing.EOGRegression`. */
export async function regressEog<Data extends Samples>(
  recording: Recording<Data>,
  options?: RegressOptions,
): Promise<FullRecording<Own<Data>> & { /** [cleaned channels, artefact channels] */ coef: Matrix }> {
  const parsed = parseOptions(CALLER, regressSchema, options);
  const checked = checkRecording(CALLER, recording);
  const measure: Measure = (rows, segments, centre) =>
    scatterOf({ caller: CALLER, ...checked, rows, segments }, { centre }, stageOf(parsed, 0, 0.4));
  const { mix, coef } = await fitWeights(checked, measure, parsed);
  const call = { ...stageOf(parsed, 0.4, 1), inPlace: parsed.inPlace };
  return { ...(await mixChannels(CALLER, checked, mix, call)), coef };
}

export const regressEogStep = defineStep({
  ...ON_RECORDING,
  fields: regressSchema.shape,
  measures: () => true,
  prepare: (recording, fields, call) =>
    fitWeights(recording.header, measureByTiles(CALLER, recording, call), { ...fields, ...call }),
  plan(header, fields, { prepared }) {
    channelsOf(header, fields);
    const described = { ...header, coef: prepared?.coef };
    return { header: described, operations: prepared ? [prepared.mix] : [] };
  },
  notLive: () => "it fits its weights to the whole recording. Use a high-pass filter, or regress offline.",
});
