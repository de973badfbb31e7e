export type Samples = Float32Array | Float64Array;

// Arrays over a plain ArrayBuffer, as `Response` and `Blob` ask for. TypeScript before 5.7 reads this spelling too.
export type Float32 = ReturnType<Float32Array["slice"]>;
export type Float64 = ReturnType<Float64Array["slice"]>;
export type Bytes = ReturnType<Uint8Array["slice"]>;

/** Samples of the precision of `Data`, as a call returns them: over a plain ArrayBuffer. */
export type Own<Data extends Samples = Samples> = Data & { readonly buffer: ArrayBuffer };

export type Dtype = "float32" | "float64";

/** An array of any rank, row-major, in one flat buffer. */
export interface Tensor<Data extends Samples = Samples> {
  data: Data;
  shape: number[];
}

/** A marked stretch of time, in seconds from the first sample. */
export interface Annotation {
  onset: number;
  duration: number;
  description: string;
  /** Present where it belongs to some channels only. */
  chNames?: string[];
}

/** Something that was repaired or assumed. */
export interface Warning {
  code: string;
  message: string;
}

/** The edges in Hz of the filters that a channel has been through. One that is missing is none, or unknown. */
export interface FilterBand {
  highpass?: number;
  lowpass?: number;
}

/** Continuous samples of shape [channels, times], in SI units. Channels are EEG unless `chTypes` says otherwise. */
export interface Recording<Data extends Samples = Samples> extends Tensor<Data> {
  sfreq: number;
  /** "planar" by default. A stream's chunk that says "interleaved" is taken as [times, channels]; the result is planar. */
  layout?: "planar" | "interleaved" | (string & {});
  chNames?: string[];
  chTypes?: string[];
  /**
   * The unit of each channel's samples, such as "V", "%" or "bpm". It is "" if unknown or none, as after `zscore`,
   * `normalize`, or `scale` by 1,000 or more. Default: by its type.
   */
  chUnits?: string[];
  /** Each channel's filters, where the file or a step tells of any. */
  chBands?: FilterBand[];
  /** [channels, 3], metres, head frame; zeros if unknown. */
  chPos?: Tensor;
  bads?: string[];
  annotations?: Annotation[];
  /** Whether events keep the codes of BrainVision markers. Set by the reader where the file's format decides it. */
  markerCodes?: boolean;
  /** The lowest rate that the samples have had, where `resample` raised it. They hold nothing above half of it. */
  lowestSfreq?: number;
  /** Where segments were resampled alone: the true time, in seconds, of each one's first sample. */
  segmentStarts?: { sample: number; time: number }[];
  warnings?: Warning[];
}

type Occasional = "layout" | "chBands" | "markerCodes" | "lowestSfreq" | "segmentStarts";

/** A recording as calls return it, with every field present but those that only some recordings have. */
export type FullRecording<Data extends Samples = Samples> = Required<Omit<Recording<Data>, Occasional>> &
  Pick<Recording, Occasional>;

/** Windows of shape [epochs, channels, times]. */
export interface Epochs<Data extends Samples = Samples> extends Tensor<Data> {
  sfreq: number;
  chNames: string[];
  chTypes: string[];
  /** As a recording's. Steps always give them; a file, if it states them. */
  chUnits?: string[];
  chBands?: FilterBand[];
  chPos: Tensor;
  /** The recording's bad channels, from `epoch` and `epochEvents`. */
  bads?: string[];
  /** A model's id for each channel, from `channelIds` and the preset "labram". */
  chIds?: number[];
  /** Where each epoch's time zero lies, in seconds from the recording's first sample. */
  onsets: Float64Array;
  /** The time of an epoch's first sample, in seconds from its onset. */
  tmin: number;
  /** The recording's BAD annotations, for `rejectEpochs`, where it has any. Their times count as `onsets` do. */
  annotations?: Annotation[];
  warnings: Warning[];
}

export type Matrix = Tensor<Float64Array>;
