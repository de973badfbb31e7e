// What the writer of a recording format implements. `writeRaw` finds it in ../writers.ts.

import type { ChannelFields } from "../../model/channel-fields";
import type { CallOptions } from "../../model/options";
import type { Annotation, Dtype, Samples, Warning } from "../../model/types";
import type { ChannelInfo, SignalHeader } from "./format";
import type { Target } from "./output";

export interface StoredAs extends ChannelInfo {
  header?: SignalHeader;
}

/** All about a recording but its samples. Names are unique, and annotations are sorted by onset. */
export interface RawDescription extends ChannelFields {
  nTimes: number;
  sfreq: number;
  /** Gaps are among them, as BAD_ACQ_SKIP. */
  annotations: Annotation[];
  /** When the acquisition began, which is `firstSamp` samples before the first one; null leaves it out. */
  measDate: Date | null;
  firstSamp: number;
  /** Half of the lowest rate that the samples have had. */
  nyquist: number;
  /** How the input stores each channel whose samples come straight from a file. */
  stored: (StoredAs | undefined)[];
  /** The type of the samples that `pass` gives. */
  dtype: Dtype;
}

/** Samples [start, start + length) of every channel, as [channels, length] in SI units. Valid until the next. */
export interface RawStretch {
  data: Samples;
  start: number;
  length: number;
}

/** Some channels at one rate. */
export interface Track {
  channels: readonly number[];
  sfreq: number;
  nTimes: number;
  /** As a source's, for these channels alone. */
  pass(): AsyncIterable<RawStretch>;
}

export interface RawSource {
  description: RawDescription;
  /** Starts a fresh pass over all the samples. Stretches come in order; they may have any length, and be long. */
  pass(only?: readonly number[]): AsyncIterable<RawStretch>;
  /** The channels that can be had at a lower rate, as the input stores them. */
  slower: readonly Track[];
  /** For `writeTogether` and native jobs. Progress is reported by the passes. */
  call: Pick<CallOptions, "signal" | "threads">;
}

export interface RawWriter {
  /** The value of the `format` option, which is the reader's name too. */
  name: string;
  /** In lower case, with the dot. */
  extension: string;
  /** How many passes `write` makes, for progress. */
  passes: number;
  /** Whether it stores the `slower` channels at their own rates, or else says so itself. */
  keepsRates?: boolean;
  /** What to write with instead, if this one throws an `UnstorableSample`. A stream must have had no byte by then. */
  wider?: RawWriter;
  /** Every file that `write` will make, `path` first, so that none replaces an input. Default: `path` alone. */
  filesOf?(path: string, description: RawDescription): string[];
  /**
   * Writes through ./output.ts, and gives a warning for whatever the format could not keep. There is at least one
   * channel and one sample. What can't be stored at all is refused with a coded error that begins with "writeRaw: ".
   */
  write(target: Target, source: RawSource): Promise<Warning[]>;
}
