import type { CallOptions } from "../../core/options";
import type { EpochsInput } from "../../core/recording";
import type { Epochs } from "../../core/types";
import type { FileInput } from "../source";
import { type EpochLayout, type ReadBatchOptions, readEpochs, writeEpochs } from "./batch";

export const LUNA: EpochLayout = {
  count: "n_epochs",
  signal: "signal",
  positions: "positions",
  names: "ch_names",
};

/** Writes epochs in the LUNA layout: `n_epochs`, `signal_N`, `positions_N` and `ch_names_N`. */
export function exportLunaEpochs(
  epochs: EpochsInput,
  path: string | URL,
  options?: CallOptions,
): Promise<void> {
  return writeEpochs("exportLunaEpochs", LUNA, epochs, path, options);
}

/** Reads a file in the LUNA layout. `sfreq` is the rate for a file that doesn't store one. */
export function loadLunaEpochs(input: FileInput, options?: ReadBatchOptions): Promise<Epochs<Float32Array>> {
  return readEpochs("loadLunaEpochs", LUNA, input, options);
}
