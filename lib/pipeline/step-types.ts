// The steps of `runPipeline` as their callers write them. The registry ties each to its schema.

import type { Event, Events } from "../model/events";
import type { Numbers, Picks } from "../model/options";
import type { Epochs, FullRecording, Own, Tensor } from "../model/types";
import type { AnnotateAmplitudeOptions } from "../quality/amplitude";
import type { MarkBadChannelsOptions } from "../quality/bad-channels/mark";
import type { AnnotateMuscleOptions } from "../quality/muscle";
import type {
  ApplyFirOptions,
  BandPowerOptions,
  BaselineOptions,
  ChannelOptions,
  ClipOptions,
  ComputeProjOptions,
  CropOptions,
  DecimateOptions,
  EmgEnvelopeOptions,
  EpochEventsOptions,
  EpochOptions,
  ErdsOptions,
  FilterOptions,
  InterpolateOptions,
  NormalizeOptions,
  NotchOptions,
  PickElectrodesOptions,
  PickPairsOptions,
  PickPositionedOptions,
  PickSignalsOptions,
  PsdOptions,
  ReferenceOptions,
  RegressOptions,
  RejectEpochsOptions,
  ResampleOptions,
  ScaleOptions,
  SetMontageOptions,
  TfrMorletOptions,
  ZeroBadsOptions,
  ZscoreOptions,
} from "../steps";
import type { Renaming } from "../steps/channels";
import type { IcaStepOptions } from "../steps/ica/clean";
import type { BipolarMontage } from "../steps/montage/pairs";
import type { StandardMontageName } from "../steps/montage/positions";
import type { CbramodOptions } from "./presets/bipolar-models";
import type { PreprocessOptions } from "./presets/default";
import type { LabramOptions } from "./presets/labram";
import type { LunaOptions } from "./presets/luna";
import type { ModelOptions } from "./presets/model";
import type { ZunaOptions } from "./presets/zuna";

/** Options that belong to the whole run, so they are no fields of a step. */
export type RunnerOption = "signal" | "threads" | "onProgress" | "inPlace" | "limits" | "files" | "out";

export interface PickChannelsStep extends Omit<ChannelOptions, RunnerOption> {
  /** Keeps some channels, in the order asked for. */
  step: "pickChannels";
  /** The channels to keep. */
  picks: Picks;
}

export interface DropChannelsStep extends Omit<ChannelOptions, RunnerOption> {
  /** Removes some channels. */
  step: "dropChannels";
  /** The channels to remove. */
  picks: Picks;
}

export interface ZeroChannelsStep extends Omit<ChannelOptions, RunnerOption> {
  /** Fills some channels with zeros. */
  step: "zeroChannels";
  /** The channels to fill. */
  picks: Picks;
}

export interface PickSignalsStep extends Omit<PickSignalsOptions, RunnerOption> {
  /** Keeps the EEG or, where there is none, whatever else is a signal. */
  step: "pickSignals";
}

export interface ZeroBadsStep extends Omit<ZeroBadsOptions, RunnerOption> {
  /** Fills the bad channels with zeros, and takes their marks off. */
  step: "zeroBads";
}

export interface PickPairsStep extends Omit<PickPairsOptions, RunnerOption> {
  /** The pairs of a montage by their clinical labels, as recorded or derived. */
  step: "pickPairs";
}

export interface MarkBadChannelsStep extends Omit<MarkBadChannelsOptions, RunnerOption> {
  /** Adds the channels that `findBadChannels` finds to `bads`. */
  step: "markBadChannels";
}

export interface InterpolateNonFiniteStep extends Omit<ChannelOptions, RunnerOption> {
  /** Bridges NaN and infinity with straight lines. */
  step: "interpolateNonFinite";
}

export interface ScaleStep extends Omit<ScaleOptions, RunnerOption> {
  /** Multiplies a recording or epochs. */
  step: "scale";
  /** What every sample is multiplied by. */
  factor: number;
}

export interface ClipStep extends Omit<ClipOptions, RunnerOption> {
  /** Keeps the samples of a recording or of epochs within bounds. */
  step: "clip";
}

export interface CropStep extends Omit<CropOptions, RunnerOption> {
  /** Keeps a stretch of time. */
  step: "crop";
}

export interface RejectEpochsStep extends Omit<RejectEpochsOptions, RunnerOption> {
  /** Leaves out the epochs that are too loud, too flat or under a BAD annotation. */
  step: "rejectEpochs";
}

export interface NormalizeStep extends Omit<NormalizeOptions, RunnerOption> {
  /** Scales each epoch's each channel by its own statistics. */
  step: "normalize";
}

export interface PickElectrodesStep extends Omit<PickElectrodesOptions, RunnerOption> {
  /** Keeps electrodes by their clinical labels, under the names given. */
  step: "pickElectrodes";
  /** The electrodes, in the order wanted. */
  electrodes: readonly string[];
}

export interface RenameChannelsStep extends Omit<ChannelOptions, RunnerOption> {
  /** Renames channels. */
  step: "renameChannels";
  /** The new name for each old one, or a function that gives it. */
  mapping: Renaming;
}

export interface SetMontageStep extends Omit<SetMontageOptions, RunnerOption> {
  /** Gives the electrodes their standard positions. */
  step: "setMontage";
  /** The standard set of positions. */
  montage: StandardMontageName;
}

export interface PickPositionedStep extends Omit<PickPositionedOptions, RunnerOption> {
  /** Keeps the EEG channels that have a position or a 10-05 name. */
  step: "pickPositioned";
}

export interface ChannelIdsStep {
  /** Gives epochs `chIds`: each channel's place in a list, counted from 1. */
  step: "channelIds";
  /** The electrodes that the model knows, in its order. */
  known: readonly string[];
}

export interface BipolarStep extends Omit<ChannelOptions, RunnerOption> {
  /** Derives pairs of electrodes, each anode minus cathode. */
  step: "bipolar";
  /** The pairs, or the name of a set of them. */
  montage: BipolarMontage;
}

export interface SetReferenceStep extends Omit<ReferenceOptions, RunnerOption> {
  /** Subtracts a reference from the EEG. */
  step: "setReference";
  /** The channels whose mean is subtracted. Default: "average", all good EEG channels. */
  reference?: string | readonly string[];
}

export interface FilterStep extends Omit<FilterOptions, RunnerOption> {
  /** High-pass, low-pass, band-pass or band-stop. */
  step: "filter";
}

export interface NotchFilterStep extends Omit<NotchOptions, RunnerOption> {
  /** Takes out narrow bands. */
  step: "notchFilter";
  /** The frequencies to take out, in Hz, or "auto" for the mains that are found. */
  freqs: "auto" | number | readonly number[] | Numbers;
}

export interface ApplyFirStep extends Omit<ApplyFirOptions, RunnerOption> {
  /** Convolves with taps of your own, and takes out their delay. */
  step: "applyFir";
  /** The filter's taps, odd in number. */
  taps: number[];
}

export interface ResampleStep extends Omit<ResampleOptions, RunnerOption> {
  /** Changes the sampling rate. */
  step: "resample";
  /** The new rate in Hz. */
  sfreq: number;
}

export interface DecimateStep extends Omit<DecimateOptions, RunnerOption> {
  /** Low-passes and keeps every nth sample. */
  step: "decimate";
  /** The whole number that the rate is divided by. */
  factor: number;
}

export interface InterpolateBadsStep extends Omit<InterpolateOptions, RunnerOption> {
  /** Replaces the bad EEG channels by splines through the good ones. */
  step: "interpolateBads";
}

export interface AnnotateAmplitudeStep extends Omit<AnnotateAmplitudeOptions, RunnerOption> {
  /** Annotates flat stretches and jumps, and marks the channels that have many as bad. */
  step: "annotateAmplitude";
}

export interface AnnotateMuscleStep extends Omit<AnnotateMuscleOptions, RunnerOption> {
  /** Annotates bursts of muscle activity. */
  step: "annotateMuscle";
}

export interface RegressEogStep extends Omit<RegressOptions, RunnerOption> {
  /** Subtracts from each channel its fit to the EOG. */
  step: "regressEog";
}

export interface ApplyProjStep extends Omit<ComputeProjOptions, RunnerOption> {
  /** Finds the strongest spatial patterns and takes them out. */
  step: "applyProj";
}

export interface ZscoreStep extends Omit<ZscoreOptions, RunnerOption> {
  /** Subtracts the mean and divides by the standard deviation. */
  step: "zscore";
}

export interface IcaStep extends Omit<IcaStepOptions, RunnerOption> {
  /** Fits ICA and takes out the components of eyes and heart. */
  step: "ica";
}

export interface EmgEnvelopeStep extends Omit<EmgEnvelopeOptions, RunnerOption> {
  /** Band-passes, rectifies and smooths EMG. */
  step: "emgEnvelope";
}

export interface EpochStep extends Omit<EpochOptions, RunnerOption> {
  /** Cuts windows of a fixed length. */
  step: "epoch";
}

export interface EpochEventsStep extends Omit<EpochEventsOptions, RunnerOption> {
  /** Cuts a window around each event. */
  step: "epochEvents";
  /** The events, or where to find them: in the stimulus channel or the annotations. */
  events: "stim" | "annotations" | Event[] | (Pick<Events, "events"> & Partial<Events>);
}

export interface BaselineCorrectStep extends Omit<BaselineOptions, RunnerOption> {
  /** Subtracts each epoch's mean over the baseline. */
  step: "baselineCorrect";
}

export interface PsdStep extends Omit<PsdOptions, RunnerOption> {
  /** The power spectral density. */
  step: "psd";
}

export interface BandPowerStep extends Omit<BandPowerOptions, RunnerOption> {
  /** The power in frequency bands. */
  step: "bandPower";
}

export interface TfrMorletStep extends Omit<TfrMorletOptions, RunnerOption> {
  /** Time and frequency, by Morlet wavelets. */
  step: "tfrMorlet";
}

export interface ErdsStep extends Omit<ErdsOptions, RunnerOption> {
  /** Event-related desynchronisation and synchronisation. */
  step: "erds";
}

export interface PreprocessStep extends Omit<PreprocessOptions, RunnerOption> {
  /** The default pipeline, from a recording to model-ready epochs. */
  step: "preprocess";
}

export interface PreprocessLunaStep extends Omit<LunaOptions, RunnerOption> {
  /** The pipeline of the LUNA model. */
  step: "preprocessLuna";
}

/** One step of `runPipeline`: a function's name, with its arguments and options as fields. */
export type PipelineStep =
  | PickChannelsStep
  | DropChannelsStep
  | ZeroChannelsStep
  | PickSignalsStep
  | ZeroBadsStep
  | MarkBadChannelsStep
  | PickPairsStep
  | InterpolateNonFiniteStep
  | ScaleStep
  | ClipStep
  | CropStep
  | RejectEpochsStep
  | NormalizeStep
  | PickElectrodesStep
  | RenameChannelsStep
  | SetMontageStep
  | PickPositionedStep
  | ChannelIdsStep
  | BipolarStep
  | SetReferenceStep
  | FilterStep
  | NotchFilterStep
  | ApplyFirStep
  | ResampleStep
  | DecimateStep
  | InterpolateBadsStep
  | AnnotateAmplitudeStep
  | AnnotateMuscleStep
  | RegressEogStep
  | ApplyProjStep
  | ZscoreStep
  | IcaStep
  | EmgEnvelopeStep
  | EpochStep
  | EpochEventsStep
  | BaselineCorrectStep
  | PsdStep
  | BandPowerStep
  | TfrMorletStep
  | ErdsStep
  | PreprocessStep
  | PreprocessLunaStep;

/** The options of each preset, as `presetSteps` takes them. */
export interface PresetStepOptions {
  /** The pipeline of `preprocess`. */
  default: Omit<PreprocessOptions, RunnerOption>;
  /** The pipeline of `preprocessLuna`. */
  luna: Omit<LunaOptions, RunnerOption>;
  /** The input of LaBraM. */
  labram: Omit<LabramOptions, RunnerOption>;
  /** The input of CBraMod. */
  cbramod: Omit<CbramodOptions, RunnerOption>;
  /** The input of BIOT. */
  biot: Omit<ModelOptions, RunnerOption>;
  /** The input of ZUNA 1. */
  "zuna-1": Omit<ZunaOptions, RunnerOption>;
  /** The input of ZUNA 1.1. */
  "zuna-1.1": Omit<ZunaOptions, RunnerOption>;
}

export type PresetName = keyof PresetStepOptions;

/** A list of steps, or a preset's name. */
export type Pipeline = readonly PipelineStep[] | PresetName;

/** Steps that give what they take. */
type Keeping = "scale" | "clip";
type GivingEpochs =
  | "epoch"
  | "epochEvents"
  | "baselineCorrect"
  | "channelIds"
  | "normalize"
  | "rejectEpochs"
  | "preprocess"
  | "preprocessLuna";

type GivenBy<Name> = Name extends "psd" | "bandPower" | "tfrMorlet" | "erds"
  ? "tensor"
  : Name extends GivingEpochs
    ? "epochs"
    : "recording";

type KindOf<Steps> = Steps extends readonly [...infer Before, infer Last extends PipelineStep]
  ? Last["step"] extends Keeping
    ? KindOf<Before>
    : GivenBy<Last["step"]>
  : Steps extends readonly []
    ? "recording"
    : GivenBy<PipelineStep["step"]>;

/** What the last step gives or, where the types don't tell which that is, what any step may give. */
export type ResultOf<Steps extends readonly PipelineStep[]> = {
  recording: FullRecording<Own>;
  epochs: Epochs<Own>;
  tensor: Tensor<Own>;
}[KindOf<Steps>];
