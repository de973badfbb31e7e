import type { CallOptions } from "../../model/options";
import type { EpochsInput } from "../../model/recording";
import { writeEpochs } from "../epochs/write";
import type { FileInput } from "../shared/file-bytes";
import type { FileOutput } from "../shared/output";
import { type ReadBatchOptions, readEpochs, type StoredEpochs } from "./batch";
import { LUNA } from "./layouts";

/** Writes epochs in the LUNA layout: `n_epochs`, `signal_N`, `positions_N` and `ch_names_N`. */
export async function exportLunaEpochs(
  epochs: EpochsInput,
  output: FileOutput,
  options?: CallOptions,
): Promise<void> {
  return writeEpochs("exportLunaEpochs", "luna", epochs, output, options);
}

/** Reads a file in the LUNA layout. `sfreq` is the rate for a file that doesn't store one. */
export function loadLunaEpochs(input: FileInput, options?: ReadBatchOptions): Promise<StoredEpochs> {
  return readEpochs("loadLunaEpochs", LUNA, input, options);
}
