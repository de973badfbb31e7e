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
export type { Input } from "./pipeline/input";
export { presetSteps } from "./pipeline/presets";
export { preprocess, preprocessLuna } from "./pipeline/presets/calls";
export type { PreprocessOptions } from "./pipeline/presets/default";
export type { LunaOptions } from "./pipeline/presets/luna";
export { createLunaStream, type LunaStreamOptions } from "./pipeline/presets/luna-stream";
export { type RunPipelineOptions, runPipeline } from "./pipeline/run";
export type { Pipeline, PipelineStep, PresetName } from "./pipeline/step-types";
export { type PreprocessToFileOptions, preprocessToFile, type WrittenEpochs } from "./pipeline/to-file";
export * from "./source";
export * from "./steps";
export * from "./stream";
