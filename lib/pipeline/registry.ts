// The steps of a pipeline. A step joins with one line in STEPS, under its function's name.

import * as z from "zod/mini";
import { type Differing, oneOf } from "../model/options";
import type { Epochs, FullRecording } from "../model/types";
import { stageOf } from "../native/jobs";
import { baselineCorrectStep } from "../steps/baseline";
import { interpolateNonFiniteStep } from "../steps/bridge";
import { dropChannelsStep, pickChannelsStep, renameChannelsStep, zeroChannelsStep } from "../steps/channels";
import { clipStep } from "../steps/clip";
import { cropStep } from "../steps/crop";
import { decimateStep } from "../steps/decimate";
import { checkEmgEnvelope, emgEnvelope, emgEnvelopeSchema } from "../steps/emg";
import { epochStep } from "../steps/epoch";
import { epochEvents, epochEventsSchema, eventList } from "../steps/events/epochs";
import { findEvents } from "../steps/events/find";
import { eventsFromAnnotations } from "../steps/events/from-annotations";
import { applyFirStep, filterStep, notchFilterStep } from "../steps/filter";
import { cleanByIca, icaStepSchema } from "../steps/ica/clean";
import { interpolateBads, interpolateSchema } from "../steps/interpolate";
import { bipolarStep } from "../steps/montage/bipolar";
import { channelIdsStep } from "../steps/montage/channel-ids";
import { pickElectrodesStep } from "../steps/montage/pick-electrodes";
import { pickPairsStep } from "../steps/montage/pick-pairs";
import { pickPositionedStep } from "../steps/montage/pick-positioned";
import { setMontageStep } from "../steps/montage/set-montage";
import { normalizeStep } from "../steps/normalize";
import { pickSignalsStep, zeroBadsStep } from "../steps/pick-signals";
import { applyProj, applyProjSchema, computeProj, computeProjSchema } from "../steps/projections";
import { setReferenceStep } from "../steps/reference";
import { regressEog, regressSchema } from "../steps/regress";
import { rejectEpochsStep } from "../steps/reject-epochs";
import { resampleStep } from "../steps/resample";
import { scaleStep } from "../steps/scale";
import { defineStep, ON_RECORDING } from "../steps/shared/definition";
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
  interpolateBads: defineStep({ ...ON_RECORDING, fields: interpolateSchema.shape, call: interpolateBads }),
  regressEog: defineStep({ ...ON_RECORDING, fields: regressSchema.shape, call: regressEog }),
  applyProj: defineStep({
    ...ON_RECORDING,
    fields: { ...computeProjSchema.shape, ...applyProjSchema.shape },
    async call(rec, { inPlace, ...options }): Promise<FullRecording> {
      const projections = await computeProj(rec, { ...options, ...stageOf(options, 0, 0.5) });
      return applyProj(rec, projections, { ...stageOf(options, 0.5, 1), inPlace });
    },
  }),
  zscore: zscoreStep,
  ica: defineStep({ ...ON_RECORDING, fields: icaStepSchema.shape, call: cleanByIca }),
  emgEnvelope: defineStep({
    ...ON_RECORDING,
    fields: emgEnvelopeSchema.shape,
    check: checkEmgEnvelope,
    call: emgEnvelope,
  }),
  epoch: epochStep,
  epochEvents: defineStep({
    takes: ["recording"],
    gives: "epochs",
    fields: {
      events: z.union(
        [oneOf("stim", "annotations"), eventList],
        '"stim", "annotations" or an array of { sample, id }',
      ),
      ...epochEventsSchema.shape,
    },
    async call(rec, { events, ...options }): Promise<Epochs> {
      if (events === "stim")
        return epochEvents(rec, await findEvents(rec, { signal: options.signal }), options);
      return epochEvents(rec, events === "annotations" ? eventsFromAnnotations(rec) : events, options);
    },
  }),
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
