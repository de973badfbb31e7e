export { type DesignFilterOptions, designFilter } from "../design/fir";
export { type DesignNotchOptions, designNotch } from "../design/notch";
export { concatenateEpochs } from "./concatenate";
export { type HrvWindow, type HrvWindowsOptions, hrvWindows } from "./ecg/hrv-windows";
export {
  type HeartRateVariability,
  type HeartRateVariabilityOptions,
  heartRateVariability,
} from "./ecg/variability";
export { type FindEventsOptions, findEvents } from "./events/find";
export { type EventsFromAnnotationsOptions, eventsFromAnnotations } from "./events/from-annotations";
export { type MeasurePeakOptions, measurePeak, type Peak } from "./features/peak";
export { type ApplyIcaOptions, applyIca, getIcaSources } from "./ica/apply";
export {
  type BadComponents,
  type FindBadsEcgOptions,
  type FindBadsEogOptions,
  findBadsEcg,
  findBadsEog,
} from "./ica/find-bads";
export { type FitIcaOptions, fitIca } from "./ica/fit";
export type { Ica } from "./ica/model";
export { normalizeChannelName } from "./montage/names";
export { type BipolarPair, DOUBLE_BANANA_MONTAGE, STANDARD_10_20, TCP_MONTAGE } from "./montage/pairs";
export { type StandardMontage, standardMontage } from "./montage/positions";
export { type ComputeProjOptions, computeProj } from "./projections";
export { detectLineNoise, type LineNoise, type LineNoiseOptions } from "./spectra/line-noise";
