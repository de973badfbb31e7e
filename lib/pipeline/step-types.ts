// The steps of a pipeline as their callers write them, derived from the functions of the registry.

import type { Step } from "../engine/signatures";
import type { Features } from "../model/features";
import type { Epochs, FullRecording, Own } from "../model/types";
import type { CbramodOptions } from "./presets/bipolar-models";
import type { CleanOptions } from "./presets/clean";
import type { PreprocessOptions } from "./presets/default";
import type { LabramOptions } from "./presets/labram";
import type { LunaOptions } from "./presets/luna";
import type { ModelOptions } from "./presets/model";
import type { YasaOptions } from "./presets/yasa";
import type { ZunaOptions } from "./presets/zuna";
import type * as registry from "./registry";

/** Options that belong to the whole run, so they are no fields of a step. */
export type RunnerOption = "signal" | "threads" | "onProgress" | "inPlace" | "limits" | "files" | "out";

type Steps = typeof registry & {
  /** The default pipeline, from a recording to model-ready epochs. */
  preprocess: Step<PreprocessOptions, Epochs<Own>, unknown>;
  /** The pipeline of the LUNA model. */
  preprocessLuna: Step<LunaOptions, Epochs<Own>, unknown>;
};

type Declared<Name extends keyof Steps> = NonNullable<Steps[Name]["~step"]>;

/** The JSON of one step: its function's name, with its arguments and options as fields. */
export type StepNamed<Name extends keyof Steps> = { step: Name } & Omit<Declared<Name>[0], RunnerOption>;

export interface FeaturesStep {
  /** Runs branches on the same epochs, and joins their results into one row for each epoch. */
  step: "features";
  /** The steps of each branch, by its name. */
  of: Readonly<Record<string, readonly PipelineStep[]>>;
}

/** One step of a pipeline. */
export type PipelineStep = { [Name in keyof Steps]: StepNamed<Name> }[keyof Steps] | FeaturesStep;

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
  /** The features of YASA's sleep staging. */
  yasa: Omit<YasaOptions, RunnerOption>;
  /** A cleaned recording. */
  clean: Omit<CleanOptions, RunnerOption>;
}

export type PresetName = keyof PresetStepOptions;

/** A list of steps, or a preset's name. */
export type Pipeline = readonly PipelineStep[] | PresetName;

/** The type of a step's result, or "same" if it gives what it takes. */
export type GivenBy<Name> = Name extends keyof Steps
  ? Declared<Name>[1]
  : Features & { featureNames: string[] };

/** What the last step gives or, where the types don't tell which that is, what any step may give. */
export type ResultOf<
  List extends readonly PipelineStep[],
  Start = FullRecording<Own>,
> = List extends readonly [...infer Before extends readonly PipelineStep[], infer Last extends PipelineStep]
  ?
      | Exclude<GivenBy<Last["step"]>, "same">
      | ("same" extends GivenBy<Last["step"]> ? ResultOf<Before, Start> : never)
  : List extends readonly []
    ? Start
    : FullRecording<Own> | Epochs<Own> | Features;
