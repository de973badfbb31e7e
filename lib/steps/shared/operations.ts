// What a step asks of the pipeline compiler. An operation says which channels it mixes and how far it reaches in time.

import type { CallOptions } from "../../model/options";
import type { FullEpochs } from "../../model/recording";
import type { Stretch } from "../../model/segments";
import type { Dtype, FullRecording, Samples, Warning } from "../../model/types";
import type { Matrix } from "../../native/matrix";
import type { Fir, Stage } from "../../native/rows";
import type { Level } from "../doubts/sample";

/** All about a recording, or epochs, but the samples. */
export type Header = Omit<FullRecording, "data">;
export type EpochsHeader = Omit<FullEpochs, "data">;

/** A recording that need not fit in memory. */
export interface LazyRecording {
  readonly header: Header;
  /** Some channels over a stretch, as [channels, length], in `dtype` (float64) or the recording's own. The array is valid until the next read. */
  read(channels: readonly number[], stretch: Stretch, dtype?: Dtype): Promise<Samples>;
  /** One pass over `segments`, in order, in tiles that fit a little memory. Each is valid until the next. */
  scan(channels: readonly number[], segments: readonly Stretch[]): AsyncIterable<Stretch & { data: Samples }>;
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

/** Takes the mean of the channels `from` off `channels`. */
export interface Reference {
  kind: "reference";
  channels: readonly number[];
  from: readonly number[];
}

/** The channels `outRows` become matrix × the channels `rows`. The bias is added outside the gaps. */
export interface Mix {
  kind: "mix";
  rows: readonly number[];
  outRows: readonly number[];
  matrix: Matrix;
  bias?: Float64Array;
}

/** Filters each segment of `channels` alone, and keeps what lies between. */
export interface Convolve {
  kind: "convolve";
  channels: readonly number[];
  segments: readonly Stretch[];
  /** A function where the design is too slow for the main thread. */
  fir: Fir | ((call: CallOptions) => Promise<Fir>);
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
  /** Channels that go through `resampleTriggers` instead, whole. */
  triggers: readonly number[];
  resampleTriggers(
    recording: FullRecording,
    rows: readonly number[],
    out: Samples,
    call: CallOptions,
  ): Promise<Warning[]>;
}

/** Any work on each channel alone, where a sample depends on no more than `reach` samples either way. */
export interface Channelwise {
  kind: "channelwise";
  channels: readonly number[];
  /** Each is worked on alone, and what lies between is kept. */
  segments: readonly Stretch[];
  reach: number;
  /** The filter, if that is all it is. */
  iir?: { sections: Float64Array; padLength?: number };
  /**
   * Works on `part.channels` of a recording, which may be a tile: those are the channels `ids` of the whole, from its
   * sample `start` on. Gives the samples, in a new array unless `inPlace`.
   */
  run(recording: FullRecording, part: Part, call: CallOptions & { inPlace: boolean }): Promise<Samples>;
}

export interface Part {
  channels: readonly number[];
  segments: readonly Stretch[];
  ids: readonly number[];
  start: number;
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
  settle(levels: Levels): { centre: Float64Array; gain: Float64Array; warnings: Warning[]; fields: object };
}

/** A look at the samples that changes nothing. It costs a pass only where a sample of the input gives cause. */
export interface Judge {
  kind: "judge";
  channels: readonly number[];
  /** Whether a few probes are enough. */
  isBrief: boolean;
  /** `isAlike`: no probe told the channels apart. Unless `isExact`, the levels know of no filter but a high-pass. */
  suspects(levels: readonly Level[], isAlike: boolean, isExact: boolean): boolean;
  judge(recording: LazyRecording): Promise<Warning[]>;
}

/** Cuts epochs of `channels` that begin at the samples `starts`. */
export interface Cut {
  kind: "cut";
  channels: readonly number[];
  starts: Float64Array;
  window: number;
  /** Where the epochs lie end to end from the start of each of these. */
  tiled?: readonly Stretch[];
}

export type Operation =
  Combine | Reference | Mix | Convolve | Resample | Channelwise | Crop | Standardize | Judge | Cut;

/** The operations after which the samples fit the result's header. */
export const RESHAPING: readonly Operation["kind"][] = ["combine", "resample", "crop", "cut"];

/** Work on each channel of each epoch. Consecutive ones take one pass; see native/jobs/finish_jobs.cc. */
export type Finish = { kind: "finish"; channels: readonly number[] } & (
  | { action: "scale"; gain: Float64Array; centre?: Float64Array }
  | { action: "baseline"; from: number; to: number }
  | { action: "clip"; min: number; max: number }
  | { action: "zscore"; ddof: number; eps: number }
  | { action: "quantile"; q: number; eps: number }
  | { action: "minmax"; eps: number }
);

/** Leaves epochs out. */
export interface Drop {
  kind: "drop";
  /** For each epoch of a batch, why it goes; empty if it stays. */
  reasons(batch: FullEpochs, call: CallOptions): Promise<string[][]>;
  /** The same on the calling thread, which a stream needs. */
  reasonsNow?(batch: FullEpochs): string[][];
}

export type EpochOperation = Finish | Drop;
