// What a caller sees of an open recording, and the checks of its options.

import * as z from "zod/mini";
import type { ChannelFields } from "../model/channel-fields";
import {
  type CallOptions,
  callShape,
  dtype,
  index,
  type Picks,
  picks,
  positive,
  tied,
} from "../model/options";
import type { Annotation, Dtype, FullRecording, Samples, Warning } from "../model/types";
import type { ChannelInfo, StreamInfo } from "./shared/format";
import { outArray } from "./shared/out";

const commonShape = { picks: z.optional(picks), dtype: z.optional(dtype), ...callShape };

export interface ReadOptions extends CallOptions {
  /** The first sample. Default: 0. */
  start?: number;
  /** The sample after the last. Default: the end. */
  stop?: number;
  /** The channels to read, in this order. Default: all. */
  picks?: Picks;
  /** The type of the samples. Default: that of `out`, or "float64". */
  dtype?: Dtype;
  /**
   * An array to fill, which may be longer than needed; `data` is then a view of its start. It must not share memory
   * with the input, and its content is undefined after a failure. Default: a new one.
   */
  out?: Samples;
}

export const readSchema = tied<ReadOptions>()(
  z.strictObject({ start: z._default(index, 0), stop: z.optional(index), out: outArray, ...commonShape }),
);

export interface ChunksOptions extends CallOptions {
  /** Each part's length in seconds. */
  duration: number;
  /** The channels to read, in this order. Default: all. */
  picks?: Picks;
  /** The type of the samples. Default: "float64". */
  dtype?: Dtype;
}

export const chunksSchema = tied<ChunksOptions>()(z.strictObject({ duration: positive, ...commonShape }));

/** `chUnits` are those of the samples that `read` gives, and `channels` has those that the file states. */
export interface RawInfo extends ChannelFields {
  format: string;
  sfreq: number;
  nChan: number;
  measDate: Date | null;
  highpass: number;
  lowpass: number;
  /** The mains frequency in Hz, if a BIDS sidecar states it. */
  lineFreq?: number;
  channels: ChannelInfo[];
  /** All the streams of an XDF file. */
  streams?: StreamInfo[];
}

/** An open recording. It holds the header only. */
export interface Raw {
  readonly info: RawInfo;
  readonly nTimes: number;
  /** nTimes / sfreq, in seconds. */
  readonly duration: number;
  /** The acquisition's own number for the first sample. Indices and onsets here count from 0 regardless. */
  readonly firstSamp: number;
  readonly annotations: Annotation[];
  readonly warnings: Warning[];
  /** Samples [start, stop) in SI units, with the annotations of that stretch. */
  read(
    options: ReadOptions & ({ dtype: "float32" } | { out: Float32Array }),
  ): Promise<FullRecording<Float32Array>>;
  read(
    options?: ReadOptions & { dtype?: "float64"; out?: Float64Array },
  ): Promise<FullRecording<Float64Array>>;
  read(options?: ReadOptions): Promise<FullRecording>;
  /** The recording in consecutive parts of `duration` seconds; the last may be shorter. */
  chunks(options: ChunksOptions & { dtype: "float32" }): AsyncGenerator<FullRecording<Float32Array>>;
  chunks(options: ChunksOptions & { dtype?: "float64" }): AsyncGenerator<FullRecording<Float64Array>>;
  chunks(options: ChunksOptions): AsyncGenerator<FullRecording>;
  /** Ends its use, and removes the temporary file of a long stream now, not when it is collected. Reads under way finish. */
  close(): void;
  [Symbol.dispose](): void;
}
