export type { InletInfo, StreamInfo } from "./lsl/info";
export type { InletOptions, LslChunk, LslInlet, LslReader, MarkerOptions } from "./lsl/inlet";
export { openInlet, openMarkers } from "./lsl/inlet";
export { type LslOutlet, type OutletOptions, openOutlet } from "./lsl/outlet";
export { type ResolveOptions, resolveStreams } from "./lsl/resolve";
