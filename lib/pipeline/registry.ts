// The steps of a pipeline. A step joins with one line in STEPS, under its function's name.

import type * as z from "zod/mini";
import type { Differing } from "../model/options";
import { annotateAmplitudeStep } from "../quality/amplitude";
import { markBadChannelsStep } from "../quality/bad-channels/mark";
import { annotateMuscleStep } from "../quality/muscle";
import { baselineCorrectStep } from "../steps/baseline";
import { interpolateNonFiniteStep } from "../steps/bridge";
import { dropChannelsStep, pickChannelsStep, renameChannelsStep, zeroChannelsStep } from "../steps/channels";
import { clipStep } from "../steps/clip";
import { cropStep } from "../steps/crop";
import { decimateStep } from "../steps/decimate";
import { emgEnvelopeStep } from "../steps/emg";
import { epochStep } from "../steps/epoch";
import { epochEventsStep } from "../steps/events/epochs";
import { applyFirStep, filterStep, notchFilterStep } from "../steps/filter";
import { icaStep } from "../steps/ica/clean";
import { interpolateBadsStep } from "../steps/interpolate";
import { bipolarStep } from "../steps/montage/bipolar";
import { channelIdsStep } from "../steps/montage/channel-ids";
import { pickElectrodesStep } from "../steps/montage/pick-electrodes";
import { pickPairsStep } from "../steps/montage/pick-pairs";
import { pickPositionedStep } from "../steps/montage/pick-positioned";
import { setMontageStep } from "../steps/montage/set-montage";
import { normalizeStep } from "../steps/normalize";
import { pickSignalsStep, zeroBadsStep } from "../steps/pick-signals";
import { applyProjStep } from "../steps/projections";
import { setReferenceStep } from "../steps/reference";
import { regressEogStep } from "../steps/regress";
import { rejectEpochsStep } from "../steps/reject-epochs";
import { resampleStep } from "../steps/resample";
import { scaleStep } from "../steps/scale";
import { bandPowerStep } from "../steps/spectra/band-power";
import { erdsStep, tfrMorletStep } from "../steps/spectra/morlet";
import { psdStep } from "../steps/spectra/psd";
import { zscoreStep } from "../steps/zscore";
import type { PipelineStep, RunnerOption } from "./step-types";

export const STEPS = {
  pickChannels: pickChannelsStep,
  dropChannels: dropChannelsStep,
  zeroChannels: zeroChannelsStep,
  pickSignals: pickSignalsStep,
  zeroBads: zeroBadsStep,
  markBadChannels: markBadChannelsStep,
  pickPairs: pickPairsStep,
  interpolateNonFinite: interpolateNonFiniteStep,
  scale: scaleStep,
  clip: clipStep,
  crop: cropStep,
  rejectEpochs: rejectEpochsStep,
  normalize: normalizeStep,
  pickElectrodes: pickElectrodesStep,
  renameChannels: renameChannelsStep,
  setMontage: setMontageStep,
  pickPositioned: pickPositionedStep,
  channelIds: channelIdsStep,
  bipolar: bipolarStep,
  setReference: setReferenceStep,
  filter: filterStep,
  notchFilter: notchFilterStep,
  applyFir: applyFirStep,
  resample: resampleStep,
  decimate: decimateStep,
  interpolateBads: interpolateBadsStep,
  annotateAmplitude: annotateAmplitudeStep,
  annotateMuscle: annotateMuscleStep,
  regressEog: regressEogStep,
  applyProj: applyProjStep,
  zscore: zscoreStep,
  ica: icaStep,
  emgEnvelope: emgEnvelopeStep,
  epoch: epochStep,
  epochEvents: epochEventsStep,
  baselineCorrect: baselineCorrectStep,
  psd: psdStep,
  bandPower: bandPowerStep,
  tfrMorlet: tfrMorletStep,
  erds: erdsStep,
};

/** Steps that stand for all of a preset's. */
export const PRESET_STEPS = { preprocess: "default", preprocessLuna: "luna" } as const;

export type StepName = keyof typeof STEPS;

type Declared = {
  [Step in PipelineStep as Exclude<Step["step"], keyof typeof PRESET_STEPS>]: Omit<Step, "step">;
};
type Checked = {
  [Name in StepName]: Omit<z.input<z.ZodMiniObject<(typeof STEPS)[Name]["fields"]>>, RunnerOption>;
};
// Compiles only while each step's interface declares exactly what its definition checks.
({}) satisfies Record<Differing<Declared, Checked>, never>;
