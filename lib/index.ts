export { ExgError, type ExgErrorCode } from "./core/errors";
export type { Event, Events } from "./core/events";
export type { Limits } from "./core/limits";
export type { CallOptions, Picks } from "./core/options";
export type { Projection } from "./core/projection";
export { type ConfigureOptions, configure, type RuntimeInfo, runtime } from "./core/runtime";
export type {
  Annotation,
  Dtype,
  Epochs,
  FullRecording,
  Recording,
  Samples,
  Tensor,
  Warning,
} from "./core/types";
export * from "./formats";
export type { Input } from "./pipelines/input";
export { type LunaOptions, preprocessLuna } from "./pipelines/luna";
export { createLunaStream, type LunaStreamOptions } from "./pipelines/luna-stream";
export { type PreprocessOptions, preprocess } from "./pipelines/preprocess";
export type { PipelineStep } from "./pipelines/registry";
export { type RunPipelineOptions, runPipeline } from "./pipelines/run";
export { type PreprocessToFileOptions, preprocessToFile, type WrittenEpochs } from "./pipelines/to-file";
export * from "./source";
export * from "./steps";
export * from "./stream";
