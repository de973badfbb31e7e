// The contract between a step and the engine. docs/pipeline-design.md explains it.

import type * as z from "zod/mini";
import type { ChunkChannel } from "../model/chunk";
import type { Features, FeaturesHeader } from "../model/features";
import type { Limits } from "../model/limits";
import type { CallOptions } from "../model/options";
import type { FullEpochs } from "../model/recording";
import type { Stretch } from "../model/segments";
import type { Dtype, FullRecording, Samples, Warning } from "../model/types";
import type { Work } from "../native/work";
import type { Operator } from "./operators";

/** What flows between steps. */
export type Kind = "recording" | "epochs" | "features";

/** All about a value but its samples. */
export type Header = Omit<FullRecording, "data">;
export type EpochsHeader = Omit<FullEpochs, "data">;
export interface Headers {
  recording: Header;
  epochs: EpochsHeader;
  features: FeaturesHeader;
}
export type AnyHeader = Headers[Kind];

export function kindOf(header: AnyHeader): Kind {
  return "dims" in header ? "features" : header.shape.length === 3 ? "epochs" : "recording";
}

export function isRecordingHeader(header: AnyHeader): header is Header {
  return kindOf(header) === "recording";
}

/** A recording that need not fit in memory. */
export interface LazyRecording {
  readonly header: Header;
  /** Some channels over a stretch, as [channels, length], in `dtype` (float64). The array is valid until the next read. */
  read(channels: readonly number[], stretch: Stretch, dtype?: Dtype): Promise<Samples>;
  /** One pass over `segments`, in order, in tiles that fit a little memory. Each is valid until the next. */
  scan(channels: readonly number[], segments: readonly Stretch[]): AsyncIterable<Stretch & { data: Samples }>;
}

/** The result's header, and the operators that make its samples. They see the input's channels until one changes them. */
export interface Plan {
  header: AnyHeader;
  operators: Operator[];
  /** What a detector's function gives in place of the recording. */
  found?: object;
}

/** What reaches a step from all the inputs, with the channels in one order. Any input's bad channel is bad in all. */
export interface Dataset<In extends Kind> {
  /** That of the first input. */
  readonly header: Headers[In];
  /** One pass: each input's recording, or batches of epochs or features. Each is valid until the next. */
  parts(): AsyncIterable<{ recording: LazyRecording; epochs: FullEpochs; features: Features }[In]>;
  /** All of it in memory, not to be changed: epochs and features in one array, recordings end to end with edges between. */
  whole(): Promise<{ recording: FullRecording; epochs: FullEpochs; features: Features }[In]>;
}

/** What any step's `fit` may give beside its own fields. */
export interface Learnt {
  /** The channels that the model uses, in its own order. Default: all. */
  chNames?: readonly string[];
  /** They join the warnings of every run. */
  warnings?: readonly Warning[];
}

export interface Learning<Options, In extends Kind, Model> {
  /** The model's own fields, as plain JSON. The engine adds the version, the rate and the labels, and checks them. */
  model: z.ZodMiniType<Model>;
  fit(data: Dataset<In>, options: Options, call: CallOptions): Promise<NoInfer<Model> & Learnt>;
  /** Whether there is anything to learn with these options. Default: always. */
  when?(options: Options): boolean;
  /** "labels": it is only fitted by `fitPipeline`. "whole": `fit` calls `whole`. "nothing": `open` can do without a model. */
  needs?: "labels" | "whole" | "nothing";
  /** What the model does, as a sentence for the report. */
  summary?(model: NoInfer<Model> & { chNames: readonly string[] }, options: Options): string;
  /** What a stream can do without a model, as a sentence. */
  otherwise?: string;
  /** The result's header, for a plan that is only explained and so has no model. Default: the input's. */
  describe?(header: Headers[In], options: Options): AnyHeader;
}

export interface Context<Model = unknown> {
  /** The name that the step's errors begin with. */
  caller: string;
  limits: Limits;
  /** The size of the pipeline's input, which bounds what may be made of it. */
  storedBytes: number;
  /** "function" is a pipeline of one step. A stream is planned as one very long segment. */
  mode: "function" | "pipeline" | "preset" | "stream";
  /** The rate of the samples that reach the step, or that its features were taken from. */
  sfreq: number | undefined;
  /** Undefined where the step has nothing to learn. */
  model: Model;
  /** Where the model's channels are in the input. */
  rows: readonly number[];
  /** What the next model down the pipeline was fitted at. Epochs are cut to fit it. */
  fitted?: { sfreq?: number; eventId?: Record<string, number> };
  /** Of a stream: where its chunks say that the channels are wired. */
  wiring?: readonly ChunkChannel[];
}

export interface StepDefinition<Options = Record<string, unknown>, In extends Kind = Kind, Model = unknown> {
  name: string;
  takes: readonly In[];
  gives: Kind | "same";
  /** The function's positional arguments by name. In JSON they are fields, like the options. */
  args?: z.core.$ZodShape;
  options: z.ZodMiniObject;
  /** Throws what the schema cannot see, before any work. `sfreq` is the incoming rate, once that is known. */
  check?(options: Options, sfreq: number | undefined): void;
  /** The outgoing rate, if the step changes it. */
  rate?(options: Options, sfreq: number | undefined): number | undefined;
  learning?: Learning<Options, In, Model>;
  /** The header's `warnings` are its own to add to. Several plans run one after another. */
  open(header: Headers[In], options: Options, context: Context<Model>): Plan | Plan[] | Work<Plan | Plan[]>;
  /** Whether the channels that it picks from a file are read at the highest rate among them alone. */
  picksAtOwnRate?: boolean;
}
