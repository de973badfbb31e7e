export type { ChannelInfo } from "./format";
export { type OpenOptions, openRaw } from "./open";
export type { ChunksOptions, Raw, RawInfo, ReadOptions } from "./raw";
export { type ReadBatchOptions, readBatch, writeBatch } from "./safetensors/batch";
export type { StoredTensor, TensorData } from "./safetensors/dtypes";
export { exportLunaEpochs, loadLunaEpochs } from "./safetensors/luna";
export { type ReadSafetensorsOptions, readSafetensors, type Safetensors } from "./safetensors/read";
export { type WriteSafetensorsOptions, writeSafetensors } from "./safetensors/write";
export type { FileInput } from "./source";
