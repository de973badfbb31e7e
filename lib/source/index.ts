export type { Covariance, Forward, SourceSpace } from "../model/source-models";
export {
  type ComputedCovariance,
  type CovarianceOptions,
  computeCovariance,
  type MakeCovarianceOptions,
  makeCovariance,
} from "./covariance";
export type { Electrodes } from "./electrodes";
export type { SourceEstimate } from "./estimate";
export { type ForwardOptions, makeForward, makeSphereForward, type SphereForwardOptions } from "./forward";
export { type InverseOperator, type InverseOperatorOptions, makeInverseOperator } from "./inverse";
export { type ApplyInverseOptions, applyInverse, type PreparedInverse, prepareInverse } from "./kernel";
export { applyLcmv, type LcmvFilter, type LcmvOptions, makeLcmv } from "./lcmv";
export {
  getCrossTalk,
  getPointSpread,
  makeResolutionMatrix,
  type PeakErrorOptions,
  peakLocalisationError,
  type ResolutionMatrix,
  type ResolutionOptions,
  relativeAmplitude,
  spatialSpread,
} from "./resolution";
export { estimateSnr, type SnrEstimate, type SnrOptions } from "./snr";
export { gridSourceSpace, icoNVertices, icoSourceSpace, type SourceSpaceOptions } from "./spaces";
export { type SphereModel, type SphereModelOptions, sphereModel } from "./sphere";
