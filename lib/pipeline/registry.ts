// The steps. A line here makes a step's function public, and lets a pipeline name it. Export no other value.

export {
  type AmplitudeAnnotations,
  type AnnotateAmplitudeOptions,
  annotateAmplitude,
} from "../quality/amplitude";
export { type MarkBadChannelsOptions, markBadChannels } from "../quality/bad-channels/mark";
export { type AnnotateMuscleOptions, annotateMuscle, type MuscleAnnotations } from "../quality/muscle";
export { type SignalQuality, type SignalQualityOptions, signalQuality } from "../quality/signal-quality";
export type { SleepEvent } from "../sleep/event-search";
export {
  type DetectSlowWavesOptions,
  detectSlowWaves,
  type SlowWave,
  type SlowWaves,
} from "../sleep/slow-waves";
export { type DetectSpindlesOptions, detectSpindles, type Spindles } from "../sleep/spindles";
export {
  type AnnotateArtifactsOptions,
  type ArtifactAnnotations,
  annotateArtifacts,
} from "../steps/artefacts/annotate-artifacts";
export {
  type BlinkAnnotations,
  type DetectBlinksOptions,
  detectBlinks,
} from "../steps/artefacts/detect-blinks";
export { type RemoveBlinksOptions, removeBlinks } from "../steps/artefacts/remove-blinks";
export { type BaselineOptions, baselineCorrect } from "../steps/baseline";
export { type InterpolateNonFiniteOptions, interpolateNonFinite } from "../steps/bridge";
export {
  type ChannelOptions,
  dropChannels,
  pickChannels,
  renameChannels,
  zeroChannels,
} from "../steps/channels";
export { type ClipOptions, clip } from "../steps/clip";
export { type CropOptions, crop } from "../steps/crop";
export { type DecimateOptions, decimate } from "../steps/decimate";
export { type CcaOptions, cca } from "../steps/decoding/cca";
export { type Classified, type ClassifyOptions, classify } from "../steps/decoding/classify";
export { type CovariancesOptions, covariances } from "../steps/decoding/covariances";
export { type CspOptions, csp } from "../steps/decoding/csp";
export { tangentSpace } from "../steps/decoding/tangent-space";
export { type XdawnCovariancesOptions, xdawnCovariances } from "../steps/decoding/xdawn";
export { type DelineateEcgOptions, delineateEcg, type EcgBeat, type EcgWaves } from "../steps/ecg/delineate";
export { type DetectPulsesOptions, detectPulses, type Pulses } from "../steps/ecg/pulses";
export { type DetectRPeaksOptions, detectRPeaks, type RPeaks } from "../steps/ecg/r-peaks";
export { type EmgEnvelopeOptions, emgEnvelope } from "../steps/emg";
export { type EpochOptions, epoch } from "../steps/epoch";
export { type EpochEventsOptions, type EventEpochs, epochEvents } from "../steps/events/epochs";
export { type Aperiodic, type AperiodicOptions, aperiodic } from "../steps/features/aperiodic";
export { type Average, type AverageEpochsOptions, averageEpochs } from "../steps/features/average";
export { type Connectivity, type ConnectivityOptions, connectivity } from "../steps/features/connectivity";
export { type LogOptions, log } from "../steps/features/log";
export {
  epochTimes,
  type RobustScaleOptions,
  type RollingMeanOptions,
  robustScale,
  rollingMean,
} from "../steps/features/over-epochs";
export { type FeatureColumn, selectFeatures } from "../steps/features/select";
export { standardize } from "../steps/features/standardize";
export {
  type TimeFeatures,
  type TimeFeaturesOptions,
  type TimeMeasure,
  timeFeatures,
} from "../steps/features/time-features";
export {
  type ApplyFirOptions,
  applyFir,
  type FilterOptions,
  filter,
  type NotchOptions,
  notchFilter,
} from "../steps/filter";
export { type IcaOptions, ica } from "../steps/ica/clean";
export { type InterpolateOptions, interpolateBads } from "../steps/interpolate";
export { type MixOptions, mix } from "../steps/mix";
export { bipolar } from "../steps/montage/bipolar";
export { channelIds } from "../steps/montage/channel-ids";
export { type PickElectrodesOptions, pickElectrodes } from "../steps/montage/pick-electrodes";
export { type PickPairsOptions, pickPairs } from "../steps/montage/pick-pairs";
export { type PickPositionedOptions, pickPositioned } from "../steps/montage/pick-positioned";
export { type SetMontageOptions, setMontage } from "../steps/montage/set-montage";
export { type NormalizeOptions, normalize } from "../steps/normalize";
export { type PickSignalsOptions, pickSignals, type ZeroBadsOptions, zeroBads } from "../steps/pick-signals";
export { type ApplyProjOptions, applyProj } from "../steps/projections";
export { type ReferenceOptions, setReference } from "../steps/reference";
export { type RegressOptions, regressEog } from "../steps/regress";
export { type KeptEpochs, type RejectEpochsOptions, rejectEpochs } from "../steps/reject-epochs";
export { type ResampleOptions, resample } from "../steps/resample";
export { type ScaleOptions, scale } from "../steps/scale";
export { type BandPower, type BandPowerOptions, bandPower } from "../steps/spectra/band-power";
export {
  type ErdsOptions,
  erds,
  type TfrMorletOptions,
  type TimeFrequency,
  tfrMorlet,
} from "../steps/spectra/morlet";
export { type PsdOptions, psd, type Spectrum } from "../steps/spectra/psd";
export { type SpikeBandPowerOptions, spikeBandPower } from "../steps/spikes/band-power";
export { type SpikeCountsOptions, spikeCounts } from "../steps/spikes/counts";
export { type ZaplineOptions, zapline } from "../steps/zapline/step";
export { type Zscored, type ZscoreOptions, zscore } from "../steps/zscore";
export { type AlignSamplingDelayOptions, alignSamplingDelay } from "../stream/align-step";
