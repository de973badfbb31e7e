// The step `ica`: fits, finds the components of eyes and heart, and takes them out.

import * as z from "zod/mini";
import type { Context, Dataset, Header, Learnt, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { matrixSchema, toMatrix, toRows, toVector, vectorSchema } from "../../engine/models";
import type { FittedOptions, SignalStep } from "../../engine/signatures";
import { invalid } from "../../model/errors";
import type { Numbers } from "../../model/options";
import {
  type CallOptions,
  flag,
  type InPlaceOptions,
  index,
  inPlaceShape,
  list,
  tied,
} from "../../model/options";
import type { Warning } from "../../model/types";
import { stageOf } from "../../native/jobs";
import type { Work } from "../../native/work";
import { onEachEpoch } from "../shared/each-epoch";
import { planWithout } from "./apply";
import { findBlinkComponents } from "./blinks";
import {
  type BadComponents,
  ecgShape,
  eogShape,
  type FindBadsEcgOptions,
  type FindBadsEogOptions,
  findBadsEcg,
  findBadsEog,
  goodChannels,
} from "./find-bads";
import { type FitIcaOptions, fitIca, fitIcaSchema, rowsToFit } from "./fit";
import { type Ica, rowsOfIca } from "./model";
import type { Checked } from "./samples";

export interface IcaOptions extends FitIcaOptions, InPlaceOptions {
  /** The components to take out. None is then looked for, unless `eog` or `ecg` asks. Default: those that are found. */
  exclude?: readonly number[] | Numbers;
  /** Whether and how to look for the eyes. Without an EOG channel, they are found by the blinks. Default: true if there is EEG or EOG. */
  eog?: boolean | Omit<FindBadsEogOptions, keyof CallOptions>;
  /** Whether and how to look for the heart. Default: true if there is a good ECG channel. */
  ecg?: boolean | Omit<FindBadsEcgOptions, keyof CallOptions>;
}

export const icaStepSchema = tied<IcaOptions>()(
  z.strictObject({
    ...fitIcaSchema.shape,
    exclude: z.optional(list(z.array(index, "an array of component indices"))),
    eog: z.optional(z.union([flag, z.strictObject(eogShape)], "true, false or options of findBadsEog")),
    ecg: z.optional(z.union([flag, z.strictObject(ecgShape)], "true, false or options of findBadsEcg")),
    ...inPlaceShape,
  }),
);

type Parsed = z.output<typeof icaStepSchema>;

/** As in `Ica`, with the components that were found to be artefacts. */
const icaModel = z.object({
  mean: vectorSchema,
  unmixing: matrixSchema,
  mixing: matrixSchema,
  exclude: z.array(index, "an array of component indices"),
});
type Model = z.output<typeof icaModel>;

function isEeg({ chTypes }: Pick<Checked, "chTypes">, rows: readonly number[]): boolean {
  return rows.every((row) => chTypes[row] === "eeg");
}

/** By a channel that shows the eyes or, without one or among too few components for z-scores, by the blinks in the EEG. */
async function findEyes(
  ica: Ica,
  value: Checked,
  options: FindBadsEogOptions,
  call: CallOptions,
): Promise<Pick<BadComponents, "indices" | "warnings">> {
  const isOfEeg = isEeg(value, rowsOfIca("ica", ica, value.chNames));
  const quiet = { signal: call.signal, threads: call.threads };
  if (isOfEeg && options.chName === undefined && goodChannels(value, "eog").length === 0)
    return { indices: await findBlinkComponents(ica, value, quiet), warnings: [] };
  const found = await findBadsEog(ica, value, { ...options, ...call });
  const isUnreachable = ({ code }: Warning): boolean => code === "ICA_THRESHOLD_UNREACHABLE";
  if (!isOfEeg || typeof options.threshold === "number" || !found.warnings.some(isUnreachable)) return found;
  const indices = await findBlinkComponents(ica, value, quiet);
  return indices.length > 0
    ? { indices, warnings: found.warnings.filter((each) => !isUnreachable(each)) }
    : found;
}

async function fitArtefacts(data: Dataset<"recording" | "epochs">, options: Parsed): Promise<Model & Learnt> {
  const has = (type: string): boolean => !options.exclude && goodChannels(data.header, type).length > 0;
  const {
    eog = has("eog") || (!options.exclude && isEeg(data.header, rowsToFit(data.header, options.picks))),
    ecg = has("ecg"),
    inPlace: _,
    exclude: given,
    ...fit
  } = options;
  if (!eog && !ecg && !given) {
    throw invalid(
      'ica: there is no EOG or ECG channel to find artefacts by, and blinks are looked for only in EEG. Name one, as in eog: { chName: "Fp1" }, or pass exclude.',
    );
  }
  const recording = await data.whole();
  const ica = await fitIca(recording, { ...fit, ...stageOf(fit, 0, 0.8) });
  const found = [
    ...(eog ? [await findEyes(ica, recording, eog === true ? {} : eog, stageOf(fit, 0.8, 0.87))] : []),
    ...(ecg
      ? [await findBadsEcg(ica, recording, { ...(ecg !== true && ecg), ...stageOf(fit, 0.87, 0.95) })]
      : []),
  ];
  const exclude = [...new Set(found.flatMap(({ indices }) => indices))];
  const warnings: Warning[] = [ica, ...found].flatMap((part) => part.warnings);
  if (exclude.length === 0 && !given) {
    warnings.push({
      code: "ICA_NOTHING_FOUND",
      message: "No component passed the threshold, so ICA took nothing out.",
    });
  }
  const { chNames, mean, unmixing, mixing } = ica;
  return { chNames, mean: [...mean], unmixing: toRows(unmixing), mixing: toRows(mixing), exclude, warnings };
}

function excluded(model: Model, { exclude, eog, ecg }: Parsed): number[] {
  return [...new Set([...(exclude ?? []), ...(!exclude || eog || ecg ? model.exclude : [])])];
}

function summarize(model: Model & { chNames: readonly string[] }, options: Parsed): string {
  const taken = excluded(model, options).map((k) => {
    const weights = model.mixing.map((row) => Math.abs(row[k]));
    return `${k} (strongest at ${model.chNames[weights.indexOf(Math.max(...weights))]})`;
  });
  return `Of ${model.unmixing.length} components, took out ${taken.join(", ") || "none"}.`;
}

function planIca(header: Header, options: Parsed, { model, rows }: Context<Model>): Work<Plan> {
  const [components, channels] = [model.unmixing.length, rows.length];
  const matrices = {
    chNames: rows.map((row) => header.chNames[row]),
    mean: toVector("mean", model.mean, channels),
    unmixing: toMatrix("unmixing", model.unmixing, components, channels),
    mixing: toMatrix("mixing", model.mixing, channels, components),
  };
  return planWithout("ica", header, matrices, excluded(model, options));
}

/** Fits ICA and takes out the components of eyes and heart: `fitIca`, `findBadsEog`, `findBadsEcg` and `applyIca` in one. */
export const ica: SignalStep<IcaOptions & FittedOptions> = defineStep({
  name: "ica",
  takes: ["recording", "epochs"],
  gives: "same",
  options: icaStepSchema,
  learning: {
    model: icaModel,
    needs: "whole",
    summary: summarize,
    fit: (data, options, call) => fitArtefacts(data, { ...options, onProgress: undefined, ...call }),
  },
  open: onEachEpoch(planIca),
});
