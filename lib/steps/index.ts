export { type BaselineOptions, baselineCorrect } from "./baseline";
export { interpolateNonFinite } from "./bridge";
export { type ChannelOptions, dropChannels, pickChannels, renameChannels, zeroChannels } from "./channels";
export { type ClipOptions, clip } from "./clip";
export { type CropOptions, crop } from "./crop";
export { type DecimateOptions, decimate } from "./decimate";
export { type DesignFilterOptions, designFilter } from "./design/fir";
export { type DesignNotchOptions, designNotch } from "./design/notch";
export { type DetectRPeaksOptions, detectRPeaks, type RPeaks } from "./ecg/r-peaks";
export {
  type HeartRateVariability,
  type HeartRateVariabilityOptions,
  heartRateVariability,
} from "./ecg/variability";
export { type EmgEnvelopeOptions, emgEnvelope } from "./emg";
export { type EpochOptions, epoch } from "./epoch";
export { type EpochEventsOptions, type EventEpochs, epochEvents } from "./events/epochs";
export { type FindEventsOptions, findEvents } from "./events/find";
export { type EventsFromAnnotationsOptions, eventsFromAnnotations } from "./events/from-annotations";
export {
  type ApplyFirOptions,
  applyFir,
  type FilterOptions,
  filter,
  type NotchOptions,
  notchFilter,
} from "./filter";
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
export { type InterpolateOptions, interpolateBads } from "./interpolate";
export { bipolar } from "./montage/bipolar";
export { channelIds } from "./montage/channel-ids";
export { normalizeChannelName } from "./montage/names";
export { type BipolarPair, DOUBLE_BANANA_MONTAGE, STANDARD_10_20, TCP_MONTAGE } from "./montage/pairs";
export { type PickElectrodesOptions, pickElectrodes } from "./montage/pick-electrodes";
export { type PickPairsOptions, pickPairs } from "./montage/pick-pairs";
export { type PickPositionedOptions, pickPositioned } from "./montage/pick-positioned";
export { type StandardMontage, standardMontage } from "./montage/positions";
export { type SetMontageOptions, setMontage } from "./montage/set-montage";
export { type NormalizeOptions, normalize } from "./normalize";
export { type PickSignalsOptions, pickSignals, type ZeroBadsOptions, zeroBads } from "./pick-signals";
export { type ApplyProjOptions, applyProj, type ComputeProjOptions, computeProj } from "./projections";
export { type ReferenceOptions, setReference } from "./reference";
export { type RegressOptions, regressEog } from "./regress";
export { type KeptEpochs, type RejectEpochsOptions, rejectEpochs } from "./reject-epochs";
export { type ResampleOptions, resample } from "./resample";
export { type ScaleOptions, scale } from "./scale";
export { type BandPower, type BandPowerOptions, bandPower } from "./spectra/band-power";
export { detectLineNoise, type LineNoise, type LineNoiseOptions } from "./spectra/line-noise";
export {
  type ErdsOptions,
  erds,
  type TfrMorletOptions,
  type TimeFrequency,
  tfrMorlet,
} from "./spectra/morlet";
export { type PsdOptions, psd, type Spectrum } from "./spectra/psd";
export { type Zscored, type ZscoreOptions, zscore } from "./zscore";
