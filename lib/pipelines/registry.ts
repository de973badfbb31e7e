// The steps of `runPipeline`. A step joins with one entry in STEPS, under its function's name.

import * as z from "zod/mini";
import { invalid } from "../core/errors";
import { stageOf } from "../core/jobs";
import { type Differing, finite, oneOf, picks, positive, positiveInt } from "../core/options";
import type { Epochs, FullRecording, Tensor } from "../core/types";
import { baselineCorrect, baselineSchema } from "../steps/baseline";
import {
  channelsSchema,
  dropChannels,
  pickChannels,
  renameChannels,
  renaming,
  zeroChannels,
} from "../steps/channels";
import { decimate, decimateSchema } from "../steps/decimate";
import { bandTransitions, checkBelowNyquist } from "../steps/design/bands";
import { bandSections, checkMethod } from "../steps/design/iir";
import { notchFreqs } from "../steps/design/notch";
import { checkEmgEnvelope, emgEnvelope, emgEnvelopeSchema } from "../steps/emg";
import { epoch, epochSchema, windowLength } from "../steps/epoch";
import { epochEvents, epochEventsSchema, eventList } from "../steps/events/epochs";
import { findEvents } from "../steps/events/find";
import { eventsFromAnnotations } from "../steps/events/from-annotations";
import { applyFir, checkBand, filter, filterSchema, notchFilter, notchSchema } from "../steps/filter";
import { cleanByIca, icaStepSchema } from "../steps/ica/clean";
import { interpolateBads, interpolateSchema } from "../steps/interpolate";
import { bipolar } from "../steps/montage/bipolar";
import { montageSchema } from "../steps/montage/pairs";
import { montageName } from "../steps/montage/positions";
import { setMontage, setMontageSchema } from "../steps/montage/set-montage";
import { applyProj, applyProjSchema, computeProj, computeProjSchema } from "../steps/projections";
import { refChannels, referenceSchema, setReference } from "../steps/reference";
import { regressEog, regressSchema } from "../steps/regress";
import { resample, resampleSchema } from "../steps/resample";
import { bandPower, bandPowerSchema } from "../steps/spectra/band-power";
import { erds, erdsSchema, tfrMorlet, tfrMorletSchema } from "../steps/spectra/morlet";
import { psd, psdSchema } from "../steps/spectra/psd";
import { zscore, zscoreSchema } from "../steps/zscore";
import type { Input } from "./input";
import { lunaSchema, preprocessLuna } from "./luna";
import { preprocess, preprocessSchema } from "./preprocess";
import type { GivenBy, PipelineStep, RunnerOption } from "./step-types";

/** What flows between steps. An "input" is a recording that may still be in its file; nothing follows a "tensor". */
export interface Values {
  input: Input;
  recording: FullRecording;
  epochs: Epochs;
  tensor: Tensor;
}
export type Takes = Exclude<keyof Values, "tensor">;
export type Gives = Exclude<keyof Values, "input">;

/** Options that `runPipeline` sets itself, so they are no fields of a step. */
export const RUNNER_OPTIONS = [
  "signal",
  "threads",
  "onProgress",
  "inPlace",
  "limits",
  "files",
  "out",
] as const;

type Fields<Shape extends z.core.$ZodShape> = z.output<z.ZodMiniObject<Shape>>;

export interface StepEntry<
  Shape extends z.core.$ZodShape = z.core.$ZodShape,
  In extends Takes = Takes,
  Out extends Gives = Gives,
> {
  /** The function's positional arguments by name, and its options. */
  fields: Shape;
  takes: readonly In[];
  gives: Out;
  /** Throws what the schema cannot see, before any work. `sfreq` is the incoming rate, once that is known. */
  check?(fields: Fields<Shape>, sfreq: number | undefined): void;
  /** The outgoing rate, if the step changes it. */
  rate?(fields: Fields<Shape>, sfreq: number | undefined): number | undefined;
  call(value: Values[In], fields: Fields<Shape>): Promise<Values[Out]>;
}

function step<Shape extends z.core.$ZodShape, In extends Takes, Out extends Gives>(
  entry: StepEntry<Shape, In, Out>,
): StepEntry<Shape, In, Out> {
  return entry;
}

const ON_RECORDING = { takes: ["recording"], gives: "recording" } as const;

export const STEPS = {
  pickChannels: step({
    ...ON_RECORDING,
    fields: { picks, ...channelsSchema.shape },
    call: (rec, { picks, ...options }) => pickChannels(rec, picks, options),
  }),
  dropChannels: step({
    ...ON_RECORDING,
    fields: { picks, ...channelsSchema.shape },
    call: (rec, { picks, ...options }) => dropChannels(rec, picks, options),
  }),
  zeroChannels: step({
    ...ON_RECORDING,
    fields: { picks, ...channelsSchema.shape },
    call: (rec, { picks, ...options }) => zeroChannels(rec, picks, options),
  }),
  renameChannels: step({
    ...ON_RECORDING,
    fields: { mapping: renaming, ...channelsSchema.shape },
    call: (rec, { mapping, ...options }) => renameChannels(rec, mapping, options),
  }),
  setMontage: step({
    ...ON_RECORDING,
    fields: { montage: montageName, ...setMontageSchema.shape },
    call: (rec, { montage, ...options }) => setMontage(rec, montage, options),
  }),
  bipolar: step({
    ...ON_RECORDING,
    fields: { montage: montageSchema, ...channelsSchema.shape },
    call: (rec, { montage, ...options }) => bipolar(rec, montage, options),
  }),
  setReference: step({
    ...ON_RECORDING,
    fields: { reference: z._default(refChannels, "average"), ...referenceSchema.shape },
    call: (rec, { reference, ...options }) => setReference(rec, reference, options),
  }),
  filter: step({
    ...ON_RECORDING,
    fields: filterSchema.shape,
    check(fields, sfreq): void {
      checkBand(fields);
      checkMethod("filter", fields);
      if (sfreq) (fields.method === "iir" ? bandSections : bandTransitions)(sfreq, fields);
    },
    call: filter,
  }),
  notchFilter: step({
    ...ON_RECORDING,
    fields: { freqs: notchFreqs, ...notchSchema.shape },
    check({ freqs }, sfreq): void {
      if (sfreq)
        for (const freq of [freqs].flat()) checkBelowNyquist("freqs", freq, sfreq, "Leave that one out.");
    },
    call: (rec, { freqs, ...options }) => notchFilter(rec, freqs, options),
  }),
  applyFir: step({
    ...ON_RECORDING,
    fields: {
      taps: z
        .array(finite, "an array of finite numbers")
        .check(z.refine((taps) => taps.length % 2 === 1, "odd in number")),
      ...z.pick(filterSchema, { picks: true, pad: true, skipByAnnotation: true, inPlace: true }).shape,
    },
    call: (rec, { taps, ...options }) => applyFir(rec, taps, options),
  }),
  resample: step({
    ...ON_RECORDING,
    fields: { sfreq: positive, ...resampleSchema.shape },
    rate: ({ sfreq }) => sfreq,
    call: (rec, { sfreq, ...options }) => resample(rec, sfreq, options),
  }),
  decimate: step({
    ...ON_RECORDING,
    fields: { factor: positiveInt, ...decimateSchema.shape },
    rate: ({ factor }, sfreq) => sfreq && sfreq / factor,
    call: (rec, { factor, ...options }) => decimate(rec, factor, options),
  }),
  interpolateBads: step({ ...ON_RECORDING, fields: interpolateSchema.shape, call: interpolateBads }),
  regressEog: step({ ...ON_RECORDING, fields: regressSchema.shape, call: regressEog }),
  applyProj: step({
    ...ON_RECORDING,
    fields: { ...computeProjSchema.shape, ...applyProjSchema.shape },
    async call(rec, { inPlace, ...options }): Promise<FullRecording> {
      const projections = await computeProj(rec, { ...options, ...stageOf(options, 0, 0.5) });
      return applyProj(rec, projections, { ...stageOf(options, 0.5, 1), inPlace });
    },
  }),
  zscore: step({ ...ON_RECORDING, fields: zscoreSchema.shape, call: (rec, options) => zscore(rec, options) }),
  ica: step({ ...ON_RECORDING, fields: icaStepSchema.shape, call: cleanByIca }),
  emgEnvelope: step({
    ...ON_RECORDING,
    fields: emgEnvelopeSchema.shape,
    check: checkEmgEnvelope,
    call: emgEnvelope,
  }),
  epoch: step({
    takes: ["recording"],
    gives: "epochs",
    fields: epochSchema.shape,
    check({ duration, overlap }, sfreq): void {
      if (overlap >= duration)
        throw invalid(`overlap must be less than the duration, ${duration} s; got ${overlap}.`);
      if (sfreq) windowLength("duration", duration, sfreq);
    },
    call: epoch,
  }),
  epochEvents: step({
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
  baselineCorrect: step({
    takes: ["epochs"],
    gives: "epochs",
    fields: baselineSchema.shape,
    call: baselineCorrect,
  }),
  psd: step({ takes: ["recording", "epochs"], gives: "tensor", fields: psdSchema.shape, call: psd }),
  bandPower: step({
    takes: ["recording", "epochs"],
    gives: "tensor",
    fields: bandPowerSchema.shape,
    call: bandPower,
  }),
  tfrMorlet: step({ takes: ["epochs"], gives: "tensor", fields: tfrMorletSchema.shape, call: tfrMorlet }),
  erds: step({ takes: ["epochs"], gives: "tensor", fields: erdsSchema.shape, call: erds }),
  preprocess: step({
    takes: ["input"],
    gives: "epochs",
    fields: preprocessSchema.shape,
    rate: ({ targetSfreq }) => targetSfreq,
    call: preprocess,
  }),
  preprocessLuna: step({
    takes: ["input"],
    gives: "epochs",
    fields: lunaSchema.shape,
    rate: ({ targetSfreq }) => targetSfreq,
    call: preprocessLuna,
  }),
};

export type StepName = keyof typeof STEPS;

export type { PipelineStep };

type Declared = {
  [Step in PipelineStep as Step["step"]]: Omit<Step, "step"> & { gives: GivenBy<Step["step"]> };
};
type Checked = {
  [Name in StepName]: Omit<z.input<z.ZodMiniObject<(typeof STEPS)[Name]["fields"]>>, RunnerOption> &
    Pick<(typeof STEPS)[Name], "gives">;
};
// Compiles only while each step's interface declares exactly what its entry checks and gives.
({}) satisfies Record<Differing<Declared, Checked>, never>;
