import type { Limits } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import type { Annotation, FilterBand, Warning } from "../../model/types";
import type { DecodeTarget } from "../../native/decode";
import type { Records } from "../../native/extremes";
import type { Evidence, TypedChannel } from "../channel-types";
import type { FileBytes } from "./file-bytes";

/** A channel as the file describes it. A sample in SI units is stored × gain + offset. */
export interface ChannelInfo {
  /** The label and the unit as the file spells them. */
  label: string;
  unit: string;
  /** The rate at which it is stored. */
  sfreq: number;
  gain: number;
  offset: number;
  /** In Blackrock files, where it is wired, as a chunk's `channels` give it: its bank, and its place there from 1. */
  bank?: string;
  elec?: number;
}

/** What an EDF or BDF header says of a signal's numbers. */
export interface SignalHeader {
  physical: readonly number[];
  digital: readonly number[];
  prefilter: string;
}

/** One of the streams of an XDF file. */
export interface StreamInfo {
  /** Its place in `info.streams`, which the option `stream` takes, and the number that the file gives it. */
  index: number;
  id: number;
  name: string;
  type: string;
  nChan: number;
  /** The nominal rate; 0 for an irregular stream. */
  sfreq: number;
  /** How samples are stored, such as "float32" or "string". */
  format: string;
  /** The number of samples stored. */
  nTimes: number;
  /** Whether this is the stream that was opened. */
  selected: boolean;
}

/** Some channels of a file on one time axis. */
export interface Selection {
  sfreq: number;
  nTimes: number;
  firstSamp: number;
  /** Whether float32 holds numbers that calibrate to every sample exactly. If not, `read` is always asked to calibrate. */
  fitsFloat32: boolean;
  /** Whether `read` writes every sample. If not, its target is zeroed first. */
  isGapless?: boolean;
  /** Gaps and filter edges that depend on the channels; those that don't are the `OpenedFile`'s. */
  gaps?: Annotation[];
  band?: { highpass?: number; lowpass?: number };
  /** Fills `target` from sample `start` on. `channels` are indices into the file, all among those selected. */
  read(channels: readonly number[], start: number, target: DecodeTarget, call: CallOptions): Promise<void>;
}

/** What a format makes of a file's header. */
export interface OpenedFile {
  channels: ChannelInfo[];
  /** Each name once; see `uniqueNames`. */
  chNames: string[];
  chTypes: string[];
  /** The unit of each channel's calibrated samples, where that does not follow from its stated unit and `typeChannels`. */
  chUnits?: string[];
  /** Each channel's filters, where they may differ. Default: `highpass` and `lowpass`, for the data channels. */
  chBands?: FilterBand[];
  /** x, y and z of each channel; zeros if unknown. */
  positions: Float64Array;
  bads: string[];
  measDate: Date | null;
  highpass?: number;
  lowpass?: number;
  lineFreq?: number;
  annotations: Annotation[];
  warnings: Warning[];
  streams?: StreamInfo[];
  /** For EDF and BDF, so that they can be written back as they were. */
  signals?: readonly SignalHeader[];
  /**
   * The rate may depend on the channels: it is the highest among them. With `asSlower`, triggers have the values that
   * they have beside a faster channel.
   */
  select(channels: readonly number[], asSlower?: boolean): Selection;
  /** Where channels of one rate are stored, if reading does no more than calibrate them. */
  recordsOf?(channels: readonly number[]): Records | undefined;
}

export interface OpenContext {
  limits: Limits;
  signal?: AbortSignal;
  threads?: number;
  /** Whether the caller wants the stored annotations. Gaps are marked either way. */
  annotations: boolean;
  /** Where a pause without a gap cuts the recording: "split" at EEGLAB's boundaries too, "ignore" nowhere. */
  pauses: "auto" | "split" | "ignore";
  /** The voltage unit of channels that state none that is known; see `voltsPer`. */
  unit?: string;
  /**
   * Decides the type and the scale to volts of all the file's channels, in their order, and warns of guesses and unknown
   * units. A format that states every type and stores SI units need not call it.
   */
  typeChannels(channels: readonly Evidence[], warnings: Warning[]): TypedChannel[];
  /** The rate of a text table or an XDF stream, and a table's separator and encoding, instead of detection. */
  sfreq?: number;
  delimiter?: string;
  encoding?: string;
  /** For XDF: the name, type or index of the stream to read. */
  stream?: string | number;
  /** The error for a file that turns out to be in no format that is read. */
  unsupported(file: FileBytes, reason: string): Error;
  /** The names of the files that the caller gave as bytes. */
  fileNames?: readonly string[];
  /** A file that the header names, expanded if compressed, or undefined if it is missing. */
  companion(name: string): Promise<FileBytes | undefined>;
}

export interface Format {
  /** The value of `info.format` and of the `format` option. */
  name: string;
  /** In lower case, with the dot. */
  extensions: readonly string[];
  /** Whether the file's first bytes, of which there may be few or none, are this format's. */
  detect(head: Buffer): boolean;
  open(file: FileBytes, context: OpenContext): Promise<OpenedFile>;
}
