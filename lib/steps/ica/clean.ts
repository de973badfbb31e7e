// The pipeline's step "ica": fits, finds the components of eyes and heart, and takes them out.

import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { type CallOptions, flag, type InPlaceOptions, inPlaceShape, tied } from "../../model/options";
import type { FullRecording, Warning } from "../../model/types";
import { stageOf } from "../../native/jobs";
import { defineStep, ON_RECORDING } from "../shared/definition";
import { applyIca } from "./apply";
import {
  ecgShape,
  eogShape,
  type FindBadsEcgOptions,
  type FindBadsEogOptions,
  findBadsEcg,
  findBadsEog,
  goodChannels,
} from "./find-bads";
import { type FitIcaOptions, fitIca, fitIcaSchema } from "./fit";

export interface IcaStepOptions extends FitIcaOptions, InPlaceOptions {
  /** Whether and how to look for the eyes. Default: true if there is a good EOG channel. */
  eog?: boolean | Omit<FindBadsEogOptions, keyof CallOptions>;
  /** Whether and how to look for the heart. Default: true if there is a good ECG channel. */
  ecg?: boolean | Omit<FindBadsEcgOptions, keyof CallOptions>;
}

export const icaStepSchema = tied<IcaStepOptions>()(
  z.strictObject({
    ...fitIcaSchema.shape,
    eog: z.optional(z.union([flag, z.strictObject(eogShape)], "true, false or options of findBadsEog")),
    ecg: z.optional(z.union([flag, z.strictObject(ecgShape)], "true, false or options of findBadsEcg")),
    ...inPlaceShape,
  }),
);

async function cleanByIca(
  recording: FullRecording,
  options: z.output<typeof icaStepSchema>,
): Promise<FullRecording> {
  const has = (type: string): boolean => goodChannels(recording, type).length > 0;
  const { eog = has("eog"), ecg = has("ecg"), inPlace, ...fit } = options;
  if (!eog && !ecg) {
    throw invalid(
      'ica: there is no EOG or ECG channel to find artefacts by. Name one, as in eog: { chName: "Fp1" }.',
    );
  }
  const ica = await fitIca(recording, { ...fit, ...stageOf(fit, 0, 0.8) });
  const found = [
    ...(eog
      ? [await findBadsEog(ica, recording, { ...(eog !== true && eog), ...stageOf(fit, 0.8, 0.87) })]
      : []),
    ...(ecg
      ? [await findBadsEcg(ica, recording, { ...(ecg !== true && ecg), ...stageOf(fit, 0.87, 0.95) })]
      : []),
  ];
  const exclude = found.flatMap(({ indices }) => indices);
  const warnings: Warning[] = [recording, ica, ...found].flatMap((part) => part.warnings);
  if (exclude.length === 0) {
    warnings.push({
      code: "ICA_NOTHING_FOUND",
      message: "No component passed the threshold, so ICA took nothing out.",
    });
  }
  return applyIca(ica, { ...recording, warnings }, { exclude, inPlace, ...stageOf(fit, 0.95, 1) });
}

export const icaStep = defineStep({
  ...ON_RECORDING,
  fields: icaStepSchema.shape,
  call: cleanByIca,
  notLive: () =>
    "it is fitted to the whole recording. Call fitIca on an earlier one, and applyIca on each window.",
});
