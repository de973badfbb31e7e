// What steps open. `Tile`, `Sequential` and `PerBatch` bring their own work. The others only say what they do, which
// lets the optimiser fuse them: into rows offline (rows/), and into few native processors live (stream-forms.ts).

import type { CallOptions } from "../model/options";
import type { Stretch } from "../model/segments";
import type { Annotation, Samples, Tensor, Warning } from "../model/types";
import type { Level } from "../native/probes";
import type { Setup } from "../native/processor";
import type { Fir, Stage } from "../native/rows";
import type { Work } from "../native/work";
import type { AnyHeader, EpochsHeader, LazyRecording, Plan } from "./contract";

/** Some rows of a recording over a stretch, in float64; or, for a step's function, the caller's whole array. */
export interface TileInput extends Tensor {
  chNames: readonly string[];
  /** The rows to change, and the recording's channel that each is. */
  channels: readonly number[];
  ids: readonly number[];
  /** The rows of the operator's `reads`. */
  reads: readonly number[];
  /** The parts of the operator's segments that lie in the tile, from its first sample. */
  segments: readonly Stretch[];
  /** The recording's sample in the first column. */
  firstSample: number;
}

/**
 * Work that keeps a recording's shape, where a sample depends on no more than `reach` samples either way. Any stretch
 * can then be computed alone. A stream runs it too, a little more than `reach` samples late.
 */
export interface Tile {
  kind: "tile";
  channels: readonly number[];
  /** The channels that it mixes. Without them, it works on each of `channels` alone, and may be given any few. */
  reads?: readonly number[];
  /** Each is worked on alone, and what lies between is kept. */
  segments: readonly Stretch[];
  reach: number;
  /** Gives all the tile's rows, in a new array unless `inPlace`. */
  run(tile: TileInput, inPlace: boolean): Work<Samples>;
  /** Whether a sample has the same bits wherever the tile is cut. A stream then computes each chunk at once. */
  isExact?: boolean;
  /** Whether a channel of zeros stays one. */
  keepsZeros?: boolean;
  /** A native processor that does the same for a stream without delay, or why a stream can't run it. */
  live?: Setup | { refusal: string };
}

/** What a `Sequential` gives. Its samples are [channels, any length]; annotations count from the input's first sample. */
export interface SequentialOutput {
  data?: Float64Array;
  annotations?: Annotation[];
  warnings?: Warning[];
}

/** Work on a recording from its first sample to its last, with a state. It must give the same for any chunking. */
export interface Sequential {
  kind: "sequential";
  /** Whether it adds annotations or warnings. Offline, it then gets a pass of its own. */
  annotates?: boolean;
  /** Whether the samples pass by unchanged, so that it gives no `data`. */
  keepsSamples?: boolean;
  /** Input samples from an instant's input to its output. */
  latency: number;
  /** A fresh state. A block is float64 [channels, length], with a mask of that shape if some samples are unreliable. */
  start(): {
    process(block: Tensor<Float64Array> & { reliable?: Uint8Array }): Work<SequentialOutput>;
    flush?(): Work<SequentialOutput>;
  };
}

/** A `Sequential` that is one native stream processor, which takes either layout. */
export interface Native {
  kind: "native";
  setup: Setup;
  /** Whether its numbers depend on the mask of unreliable samples, so that losing it on the way is worth a warning. */
  heedsMask?: boolean;
}

/** A pass over the whole recording, which gives the rest of the step's plan. */
export interface Survey {
  kind: "survey";
  /** Why a stream can't run it, and what would do instead. */
  refusal: string;
  /** Whether it reads so little that it counts as no pass, and runs even where the pipeline is only explained. */
  isBrief?: boolean;
  run(recording: LazyRecording, call: CallOptions): Promise<Plan>;
}

/** What a `PerBatch` gives: the result's values, or why each epoch goes (empty if it stays). Other fields join the result. */
export type BatchOutput = ({ data: Samples } | { dropped: string[][] }) & { warnings?: Warning[] };

/** Work on batches of epochs or features. A batch is the input's header with some of its epochs. */
export interface PerBatch<Batch = never> {
  kind: "batch";
  /** Only with `inPlace` may it write over the batch. Work across epochs gives nothing until `flush`. */
  process(batch: Batch, inPlace: boolean): Work<BatchOutput | undefined>;
  flush?(): Work<BatchOutput>;
  /** Whether it gives `dropped`. */
  drops?: boolean;
  /** Whether it needs all of its input as one batch. That is how it takes a recording. */
  needsWhole?: boolean;
  byChannel?: ChannelWork;
}

/** Work that makes `width` features of each of `channels` by itself. `process` takes epochs of just some of them. */
export interface ChannelWork {
  channels: readonly number[];
  width: number;
  process(batch: Tensor & { chNames: readonly string[] }): Work<{ data: Float64Array; warnings?: Warning[] }>;
}

export interface Term {
  channel: number;
  gain: number;
}

/** Channel i of the result is the sum of `terms[i]`, of which there are at most two. None gives zeros. */
export interface Combine {
  kind: "combine";
  terms: readonly (readonly Term[])[];
}

/** Takes the mean of the channels `reads` off `channels`. */
export interface Reference extends Omit<Tile, "kind" | "reads"> {
  kind: "reference";
  reads: readonly number[];
}

/** Filters each segment of `channels` alone, and keeps what lies between. */
export interface Convolve {
  kind: "convolve";
  channels: readonly number[];
  segments: readonly Stretch[];
  fir: Fir;
  /** The edge in Hz below which it passes nothing, if it has one. */
  highPass?: number;
}

export interface ResampledSegment extends Stretch {
  stages: Stage[];
  outStart: number;
  outLength: number;
}

/** Takes every channel to a new time axis of `times` samples, with zeros between the segments. */
export interface Resample {
  kind: "resample";
  segments: readonly ResampledSegment[];
  times: number;
  /** Channels that keep their codes. They go by `triggerRatio`, the new rate over the old, or else by the lengths. */
  triggers: readonly number[];
  triggerRatio?: number;
}

export interface Crop extends Stretch {
  kind: "crop";
}

/** Each channel's mean and standard deviation, and after them those of all the channels together. */
export interface Levels {
  mean: number[];
  deviation: number[];
}

/** (x - centre) × gain in the segments of `channels`, by statistics of the whole that the engine measures. */
export interface Standardize {
  kind: "standardize";
  channels: readonly number[];
  segments: readonly Stretch[];
  /** The parts of `segments` that the statistics come from. */
  measured: readonly Stretch[];
  /** Whether one gain serves all the channels. */
  isGlobal: boolean;
  /** `centre` and `gain` have an entry for each of `channels`. `fields` join the result if no step follows. */
  scaleFor(levels: Levels): { centre: Float64Array; gain: Float64Array; warnings: Warning[]; fields: object };
}

/** A look at the samples that can only warn. It costs a pass only where a few probes make it suspect something. */
export interface Check {
  kind: "check";
  channels: readonly number[];
  /** Whether the recording's first seconds are enough to probe. */
  isBrief: boolean;
  /** `isAlike`: no probe told the channels apart. Unless `isExact`, the levels know of no filter but a high-pass. */
  suspects(levels: readonly Level[], isAlike: boolean, isExact: boolean): boolean;
  run(recording: LazyRecording): Promise<Warning[]>;
}

/** How a stream finds the events to cut around. */
export interface LiveEvents {
  /** The trigger channels; without them, annotations. */
  stim?: readonly number[];
  /** The id of a trigger's code or an annotation's description, or undefined if it gets no epoch. */
  idOf(mark: number | string): number | undefined;
  /** The names of the ids so far. */
  eventId: Record<string, number>;
  /** What it has to say of them so far. */
  warnings: Warning[];
  /** Events that are known beforehand. */
  listed?: EpochsHeader["events"];
  /** An epoch's first sample, from its event. */
  first: number;
  /** The samples of an epoch that no BAD annotation may touch. */
  guarded?: Stretch;
}

/** Cuts epochs of `channels` that begin at the samples `starts` or, in a stream, as `live` says. */
export interface Cut {
  kind: "cut";
  channels: readonly number[];
  starts: Float64Array;
  window: number;
  /** Where the epochs lie end to end from the start of each of these. */
  tiled?: readonly Stretch[];
  live?: { hop: number; rejectsBad?: boolean } | LiveEvents;
}

/** Work on each channel of each epoch. Consecutive ones take one pass; see native/jobs/finish_jobs.cc. */
export type Finish = { kind: "finish"; channels: readonly number[] } & (
  | { action: "scale"; gain: Float64Array; centre?: Float64Array }
  | { action: "baseline"; from: number; to: number }
  | { action: "clip"; min: number; max: number }
  | { action: "zscore"; ddof: number; eps: number }
  | { action: "quantile"; q: number; eps: number }
  | { action: "minmax"; eps: number }
);

export type RecordingOperator = Tile | Sequential | Native | Combine | Reference | Convolve | Resample | Crop;
export type BatchOperator = PerBatch | Finish;
export type Operator = RecordingOperator | BatchOperator | Survey | Standardize | Check | Cut;

/** A `PerBatch` whose batches have the type of the step's input. */
export function perBatch<Batch>(
  process: PerBatch<Batch>["process"],
  more?: Omit<PerBatch, "kind" | "process">,
): PerBatch {
  return { kind: "batch", process, ...more };
}

/** The plan of a step that has to see the whole recording first. `header` stands for its result until then. */
export function survey(header: AnyHeader, refusal: string, run: Survey["run"], isBrief?: boolean): Plan {
  return { header, operators: [{ kind: "survey", refusal, run, isBrief }] };
}
