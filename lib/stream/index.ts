export type {
  CheckedProcessor,
  Chunk,
  ChunkChannel,
  ChunkInput,
  OutputChunk,
  ProcessOptions,
  StreamProcessor,
} from "../model/chunk";
export { type AlignerSettings, SamplingDelayAligner } from "./aligner";
export type { StreamBeats } from "./beats";
export { chain } from "./chain";
export { StreamDejitter, type StreamDejitterOptions } from "./dejitter";
export { StreamEpocher, type StreamEpocherOptions, type StreamEpochs } from "./epocher";
export { StreamFilter, type StreamFilterOptions } from "./filter";
export { StreamPulses, type StreamPulsesOptions } from "./pulses";
export { StreamRPeaks, type StreamRPeaksOptions } from "./r-peaks";
export { createRecorder, type Recorder, type RecorderOptions, type RecorderSummary } from "./recorder";
export { StreamReference, type StreamReferenceOptions } from "./reference";
export { StreamResampler, type StreamResamplerOptions } from "./resampler";
export { type ToTransformOptions, toTransform } from "./transform";
