export type { FittedModel, Input } from "./engine/signatures";
export * from "./formats";
export { ExgError, type ExgErrorCode } from "./model/errors";
export type { Event, Events } from "./model/events";
export type { Features } from "./model/features";
export type { Limits } from "./model/limits";
export type { CallOptions, Picks } from "./model/options";
export type {
  Annotation,
  Dtype,
  Epochs,
  FilterBand,
  FullRecording,
  Recording,
  Samples,
  Tensor,
  Warning,
} from "./model/types";
export type { Projection } from "./native/projection";
export { type ConfigureOptions, configure, type RuntimeInfo, runtime } from "./native/runtime";
export { findBadChannels } from "./pipeline/bad-channels";
export { type PipelineBatchesOptions, pipelineBatches } from "./pipeline/batches";
export { type CrossValidateOptions, type CrossValidation, crossValidate } from "./pipeline/cross-validate";
export { type ExplainPipelineOptions, explainPipeline, type PipelineExplanation } from "./pipeline/explain";
export { type FitPipelineOptions, fitPipeline } from "./pipeline/fit";
export {
  createStream,
  type StreamChunk,
  type StreamOptions,
  type StreamResult,
} from "./pipeline/live/create";
export { presetSteps } from "./pipeline/presets";
export { preprocess, preprocessLuna } from "./pipeline/presets/calls";
export type { PreprocessOptions } from "./pipeline/presets/default";
export type { LunaOptions } from "./pipeline/presets/luna";
export { createLunaStream, type LunaStreamOptions } from "./pipeline/presets/luna-stream";
export * from "./pipeline/registry";
export { type RunPipelineOptions, runPipeline } from "./pipeline/run";
export { type StagedSleep, type StageSleepOptions, stageSleep } from "./pipeline/stage-sleep";
export type { Pipeline, PipelineStep, PresetName } from "./pipeline/step-types";
export {
  type PreprocessToFileOptions,
  preprocessToFile,
  type StepsToFileOptions,
  type WrittenEpochs,
} from "./pipeline/to-file";
export { type WriteRawOptions, type WrittenRaw, writeRaw } from "./pipeline/write-raw";
export {
  type AssessQualityOptions,
  assessQuality,
  type ChannelQuality,
  type QualityAssessment,
} from "./quality/assess/assess";
export type { BadChannelCriteria } from "./quality/bad-channels/criteria";
export type { BadChannelOptions, BadChannels } from "./quality/bad-channels/find";
export type { Hypnogram, HypnogramInput, SleepStage } from "./sleep/hypnogram";
export { type ReadHypnogramOptions, readHypnogram } from "./sleep/read";
export { type SleepStatistics, sleepStatistics } from "./sleep/statistics";
export * from "./source";
export * from "./steps";
export * from "./stream";
