export { type AlignerSettings, SamplingDelayAligner } from "./aligner";
export { chain } from "./chain";
export type {
  CheckedProcessor,
  Chunk,
  ChunkChannel,
  ChunkInput,
  OutputChunk,
  ProcessOptions,
  StreamProcessor,
} from "./chunk";
export { StreamEpocher, type StreamEpocherOptions, type StreamEpochs } from "./epocher";
export { StreamFilter, type StreamFilterOptions } from "./filter";
export { type StreamBeats, StreamRPeaks, type StreamRPeaksOptions } from "./r-peaks";
export { StreamReference, type StreamReferenceOptions } from "./reference";
export { StreamResampler, type StreamResamplerOptions } from "./resampler";
export { type ToTransformOptions, toTransform } from "./transform";
