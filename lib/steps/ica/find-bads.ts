// Finds the components that follow an EOG or ECG channel.

import * as z from "zod/mini";
import { firForPhase } from "../../design/fir";
import { transform } from "../../engine/transform";
import { indicesOfNames, indicesOfTypes, range } from "../../model/channels";
import { invalid } from "../../model/errors";
import {
  autoOr,
  type CallOptions,
  callShape,
  flag,
  names,
  oneOf,
  parseOptions,
  positive,
  text,
  tied,
} from "../../model/options";
import { checkRecording, isRecording } from "../../model/recording";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import { stageOf } from "../../native/jobs";
import { type Matrix, matrixOf, mixRows, zeros } from "../../native/matrix";
import { scatterOf } from "../../native/scatter";
import { perform } from "../../native/work";
import { shortSignalWarnings } from "../filter";
import { scoringTaps } from "./band-pass";
import { centringBias, type IcaMatrices, rowsOfIca } from "./model";
import { type Checked, checkInput, type IcaInput, joinSamples } from "./samples";

export interface ComponentSearchOptions extends CallOptions {
  /** Whether `threshold` is on the correlations' z-scores, or on the correlations. Default: "zscore". */
  measure?: "zscore" | "correlation";
  /** A component above this is bad. Default: "auto", 3 for z-scores and 0.9 for correlations. */
  threshold?: "auto" | number;
  /** Leaves out what the annotations that begin with "BAD" cover. Default: true. */
  rejectByAnnotation?: boolean;
}

const sharedShape = {
  measure: z._default(oneOf("zscore", "correlation"), "zscore"),
  threshold: autoOr(positive, "a positive number"),
  rejectByAnnotation: z._default(flag, true),
};
export const eogShape = {
  chName: z.optional(z.union([text, names], "a channel name or an array of them")),
  lFreq: z._default(positive, 1),
  hFreq: z._default(positive, 10),
  ...sharedShape,
};
export const ecgShape = {
  chName: z.optional(text),
  method: z._default(oneOf("correlation"), "correlation"),
  lFreq: z._default(positive, 8),
  hFreq: z._default(positive, 16),
  ...sharedShape,
};
export interface FindBadsEogOptions extends ComponentSearchOptions {
  /** The channels that show the eyes; a frontal EEG channel will do. Default: every good EOG channel. */
  chName?: string | readonly string[];
  /** The lower edge of the band in which a recording is compared, in Hz. Default: 1. */
  lFreq?: number;
  /** The upper edge of that band, in Hz. Default: 10. */
  hFreq?: number;
}

const eogSchema = tied<FindBadsEogOptions>()(z.strictObject({ ...eogShape, ...callShape }));
export interface FindBadsEcgOptions extends ComponentSearchOptions {
  /** The channel that shows the heart. Default: the first good ECG channel. */
  chName?: string;
  /** How components are scored. Default: "correlation", the only way. */
  method?: "correlation";
  /** The lower edge of the band in which a recording is compared, in Hz. Default: 8. */
  lFreq?: number;
  /** The upper edge of that band, in Hz. Default: 16. */
  hFreq?: number;
}

const ecgSchema = tied<FindBadsEcgOptions>()(z.strictObject({ ...ecgShape, ...callShape }));
type Search = z.output<typeof eogSchema>;

export interface BadComponents {
  /** From the strongest correlation down. */
  indices: number[];
  /** Each component's correlation with the channel; with several channels, the strongest. */
  scores: Float64Array;
  /** [channels, components] */
  channelScores: Matrix;
  warnings: Warning[];
}

export function goodChannels(value: Pick<Checked, "chNames" | "chTypes" | "bads">, type: string): number[] {
  return indicesOfTypes(value, [type]).filter((row) => !value.bads.includes(value.chNames[row]));
}

function targetsOf(caller: string, value: Checked, type: string, chName: Search["chName"]): number[] {
  const rows =
    chName === undefined
      ? goodChannels(value, type)
      : indicesOfNames(value.chNames, [chName].flat(), "chName");
  if (rows.length > 0) return rows;
  throw invalid(
    `${caller}: there is no good channel of type ${show(type)}. Name one that shows the artefact in chName.`,
  );
}

/** Pearson's r of each target with each source, [targets, components]. As in MNE, epochs are not filtered. */
async function correlate(
  caller: string,
  ica: IcaMatrices,
  value: Checked,
  targets: readonly number[],
  search: Search,
): Promise<Pick<BadComponents, "channelScores" | "warnings">> {
  const fitted = rowsOfIca(caller, ica, value.chNames);
  const [components, channels] = ica.unmixing.shape;
  const size = components + targets.length;
  const taps = isRecording(value) ? await scoringTaps(value.sfreq, search) : undefined;
  const input = await joinSamples(caller, value, [...fitted, ...targets], search);
  const times = input.shape[1];
  const matrix = matrixOf(size, channels + targets.length, (i, j) =>
    i < components && j < channels
      ? ica.unmixing.data[i * channels + j]
      : Number(i - components === j - channels),
  );
  const signals = zeros(size, times);
  const bias = centringBias(matrix, ica.mean);
  await mixRows(
    { caller, input, rows: input.rows, matrix, bias, out: signals.data },
    stageOf(search, 0, 0.2),
  );

  const recording = checkRecording(caller, { ...signals, sfreq: value.sfreq });
  const region = { caller, ...recording, rows: range(size) };
  let { scatter } = await scatterOf(region, { centre: true }, stageOf(search, 0.2, taps ? 0.3 : 1));
  // Judged before the filter, which turns a constant into rounding noise.
  const isFlat = range(size).map((i) => scatter.data[i * size + i] === 0);
  const flat = targets.find((_, t) => isFlat[components + t]);
  if (flat !== undefined) {
    throw invalid(
      `${caller}: channel ${show(value.chNames[flat])} is flat, so nothing can follow it. Name another in chName.`,
    );
  }
  if (taps) {
    const fir = await perform(firForPhase(taps, "zero-double", "reflect_limited"), stageOf(search, 0.3, 0.3));
    const whole = { caller, channels: region.rows, segments: [{ start: 0, length: times }], fir };
    await transform(recording, whole, { ...stageOf(search, 0.3, 0.9), inPlace: true });
    ({ scatter } = await scatterOf(region, { centre: true }, stageOf(search, 0.9, 1)));
  }
  const norms = range(size).map(
    (i) => (!isFlat[i] && Math.sqrt(scatter.data[i * size + i])) || Number.POSITIVE_INFINITY,
  );
  const channelScores = matrixOf(
    targets.length,
    components,
    (t, k) => scatter.data[(components + t) * size + k] / norms[components + t] / norms[k],
  );
  return { channelScores, warnings: taps ? shortSignalWarnings(taps.length, [times]) : [] };
}

/** The scores whose z-score passes the threshold, either among all or among those left after that. */
function outliers(scores: Float64Array, threshold: number): number[] {
  let rest = range(scores.length);
  for (let round = 0; round < 2; round++) {
    const mean = rest.reduce((sum, k) => sum + scores[k], 0) / rest.length;
    const std = Math.sqrt(rest.reduce((sum, k) => sum + (scores[k] - mean) ** 2, 0) / rest.length);
    rest = rest.filter((k) => Math.abs(scores[k] - mean) <= threshold * std);
  }
  return range(scores.length).filter((k) => !rest.includes(k));
}

async function findBads(
  caller: string,
  ica: IcaMatrices,
  value: Checked,
  targets: readonly number[],
  search: Search,
): Promise<BadComponents> {
  if (search.lFreq >= search.hFreq) {
    throw invalid(`${caller}: lFreq must be below hFreq; got ${search.lFreq} and ${search.hFreq}.`);
  }
  const byZ = search.measure === "zscore";
  const threshold = search.threshold === "auto" ? (byZ ? 3 : 0.9) : search.threshold;
  const { channelScores, warnings } = await correlate(caller, ica, value, targets, search);
  const components = channelScores.shape[1];
  const rows = targets.map((_, t) => channelScores.data.subarray(t * components, (t + 1) * components));
  const found = rows.flatMap((row) => {
    const bad = byZ
      ? outliers(row, threshold)
      : range(components).filter((k) => Math.abs(row[k]) > threshold);
    return bad.map((k) => ({ k, strength: Math.abs(row[k]) }));
  });
  // Among n values no z-score exceeds √(n - 1).
  if (byZ && threshold ** 2 >= components - 1) {
    const message = `Among ${components} components no z-score can pass ${threshold}. Lower the threshold, or pass measure: "correlation".`;
    warnings.push({ code: "ICA_THRESHOLD_UNREACHABLE", message });
  }
  const strongest = (a: number, b: number): number => (Math.abs(b) > Math.abs(a) ? b : a);
  return {
    indices: [...new Set(found.sort((a, b) => b.strength - a.strength).map(({ k }) => k))],
    scores: rows[0].map((_, k) => rows.map((row) => row[k]).reduce(strongest)),
    channelScores,
    warnings,
  };
}

/** The components that follow the eyes, as `ICA.find_bads_eog`. */
export async function findBadsEog(
  ica: IcaMatrices,
  input: IcaInput,
  options?: FindBadsEogOptions,
): Promise<BadComponents> {
  const caller = "findBadsEog";
  const search = parseOptions(caller, eogSchema, options);
  const value = checkInput(caller, input);
  return findBads(caller, ica, value, targetsOf(caller, value, "eog", search.chName), search);
}

/** The components that follow the heart, as `ICA.find_bads_ecg` with `method="correlation"`. */
export async function findBadsEcg(
  ica: IcaMatrices,
  input: IcaInput,
  options?: FindBadsEcgOptions,
): Promise<BadComponents> {
  const caller = "findBadsEcg";
  const search = parseOptions(caller, ecgSchema, options);
  const value = checkInput(caller, input);
  return findBads(caller, ica, value, targetsOf(caller, value, "ecg", search.chName).slice(0, 1), search);
}
