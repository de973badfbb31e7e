export { type BaselineOptions, baselineCorrect } from "./baseline";
export { type ChannelOptions, dropChannels, pickChannels, renameChannels, zeroChannels } from "./channels";
export { type DesignFilterOptions, designFilter } from "./design/fir";
export { type DesignNotchOptions, designNotch } from "./design/notch";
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
export { bipolar } from "./montage/bipolar";
export { normalizeChannelName } from "./montage/names";
export { type BipolarPair, DOUBLE_BANANA_MONTAGE, STANDARD_10_20, TCP_MONTAGE } from "./montage/pairs";
export { type StandardMontage, standardMontage } from "./montage/positions";
export { type SetMontageOptions, setMontage } from "./montage/set-montage";
export { type ReferenceOptions, setReference } from "./reference";
export { type ResampleOptions, resample } from "./resample";
export { type Zscored, type ZscoreOptions, zscore } from "./zscore";
