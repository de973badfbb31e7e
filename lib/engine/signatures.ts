// The types of steps as their callers see them: a function, and through it the step's JSON.

import type { Raw } from "../formats/raw";
import type { FileInput } from "../formats/shared/file-bytes";
import type { Features } from "../model/features";
import type { EpochsInput } from "../model/recording";
import type { Epochs, FullRecording, Own, Recording, Samples } from "../model/types";

/** A path, a file's content, an open file, or samples. */
export type Input = FileInput | Raw | Recording;

/** Where a pipeline may begin: at a recording, or at epochs or features in memory. */
export type PipelineInput = Input | EpochsInput | Features;

/** What a step has learnt, as plain JSON. Its other fields are the step's own. */
export interface FittedModel {
  version: number;
  [field: string]: unknown;
}

export interface FittedOptions {
  /** What `fitPipeline` learnt for this step. Default: it is fitted to each input. */
  model?: FittedModel;
}

/** A step's function. The JSON of the step has `Fields`, and `Gives` is the type of its result in a pipeline. */
export type Step<Fields, Gives, Call> = Call & { readonly "~step"?: [Fields, Gives] };

export type OnRecording<Args extends unknown[], More = unknown> = <Data extends Samples = Float64Array>(
  recording: Recording<Data> | FileInput | Raw,
  ...args: Args
) => Promise<FullRecording<Own<Data>> & More>;

export type Cutting<Args extends unknown[], More = unknown> = <Data extends Samples = Float64Array>(
  recording: Recording<Data> | FileInput | Raw,
  ...args: Args
) => Promise<Epochs<Own<Data>> & More>;

export type OnEpochs<Args extends unknown[], More = unknown> = <Data extends Samples>(
  epochs: EpochsInput<Data>,
  ...args: Args
) => Promise<Epochs<Own<Data>> & More>;

export type OnFeatures<Args extends unknown[]> = <Given extends Features>(
  features: Given,
  ...args: Args
) => Promise<Given>;

export type OnSignal<Args extends unknown[]> = (<Data extends Samples>(
  epochs: Epochs<Data>,
  ...args: Args
) => Promise<Epochs<Own<Data>>>) &
  OnRecording<Args>;

export type OnAnything<Args extends unknown[]> = OnFeatures<Args> & OnSignal<Args>;

/** Takes epochs that lack some of their fields too. */
export type OnMeasured<Args extends unknown[]> = OnSignal<Args> & OnEpochs<Args>;

/** A step from a recording to a recording. */
export type RecordingStep<Fields, Args extends unknown[] = [options?: Fields]> = Step<
  Fields,
  "same",
  OnRecording<Args>
>;

/** A step from epochs to epochs. */
export type EpochsStep<Fields, Args extends unknown[] = [options?: Fields], More = unknown> = Step<
  Fields,
  "same",
  OnEpochs<Args, More>
>;

/** A step that takes a recording or epochs, and gives the same. */
export type SignalStep<Fields, Args extends unknown[] = [options?: Fields]> = Step<
  Fields,
  "same",
  OnSignal<Args>
>;

/** A step that gives features. */
export type FeatureStep<
  Fields,
  Result,
  From = EpochsInput,
  Args extends unknown[] = [options?: Fields],
> = Step<Fields, Result, (input: From, ...args: Args) => Promise<Result>>;

/** A step that adds annotations to a recording. Its function gives what it found, and leaves the samples out. */
export type DetectorStep<Fields, Found, Args extends unknown[] = [options?: Fields]> = Step<
  Fields,
  "same",
  (recording: Input, ...args: Args) => Promise<Found>
>;
