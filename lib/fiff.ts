export { type BufferRecord, type RawBuffers, readBuffers } from "./formats/fif/buffers";
export { BLOCK, KIND, TYPE } from "./formats/fif/constants";
export type { Directory } from "./formats/fif/directory";
export { type MeasInfo, readMeasInfo } from "./formats/fif/info";
export { type OpenFiffOptions, openFiff } from "./formats/fif/open";
export {
  type FiffChannel,
  readChannel,
  readInt,
  readNameList,
  readNumber,
  readNumbers,
  readString,
  readTagHeader,
  type Tag,
  type TagHeader,
} from "./formats/fif/tags";
export { type Block, type Fiff, findBlocks, findTag } from "./formats/fif/tree";
