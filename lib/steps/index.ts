export { type BaselineOptions, baselineCorrect } from "./baseline";
export { type ChannelOptions, zeroChannels } from "./channels";
export { type DesignFilterOptions, designFilter } from "./design/fir";
export { type EpochOptions, epoch } from "./epoch";
export { type ApplyFirOptions, applyFir, type FilterOptions, filter } from "./filter";
export { type ReferenceOptions, setReference } from "./reference";
export { type ResampleOptions, resample } from "./resample";
export { type Zscored, type ZscoreOptions, zscore } from "./zscore";
