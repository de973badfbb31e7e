// The tensors and the metadata of the layouts that hold epochs.

import * as z from "zod/mini";
import { numberedIds } from "../../model/events";
import { finite, index, names, positive, text } from "../../model/options";
import { bandList } from "../../model/recording";
import type { Epochs } from "../../model/types";
import { type EventFields, eventNames, eventTensors } from "./events";
import { FORMAT_VERSION, namesTensor, numberedTensors, type OutputTensor, scalarTensor } from "./write";

/** What `__metadata__` holds, each value as JSON. */
export const metadataSchema = z.object({
  sfreq: positive,
  tmin: finite,
  epoch_shape: z.tuple([index, index]),
  onsets: z.array(finite),
  ch_names: names,
  ch_types: names,
  ch_units: z.optional(z.array(text)),
  ch_bands: z.optional(bandList),
  bads: z.optional(names),
  ch_ids: z.optional(z.array(index)),
  ch_pos: z.array(finite),
  event_id: z.optional(eventNames),
  event_samples: z.optional(z.array(finite)),
  warnings: z.array(z.object({ code: text, message: text })),
});
export type Metadata = z.output<typeof metadataSchema>;

/** Everything about epochs but their samples, for `__metadata__`. */
export function describeEpochs(epochs: Omit<Epochs, "data"> & EventFields): Record<string, string> {
  const metadata: Metadata = {
    sfreq: epochs.sfreq,
    tmin: epochs.tmin,
    epoch_shape: [epochs.shape[1], epochs.shape[2]],
    onsets: Array.from(epochs.onsets),
    ch_names: epochs.chNames,
    ch_types: epochs.chTypes,
    ...(epochs.chUnits && { ch_units: epochs.chUnits }),
    ...(epochs.chBands && { ch_bands: epochs.chBands }),
    ...(!!epochs.bads?.length && { bads: epochs.bads }),
    ...(epochs.chIds && { ch_ids: epochs.chIds }),
    ch_pos: Array.from(epochs.chPos.data, (value) => (Number.isFinite(value) ? value : 0)),
    ...(epochs.events && {
      event_id: epochs.eventId ?? numberedIds(epochs.events),
      event_samples: epochs.events.map(({ sample }) => sample),
    }),
    warnings: epochs.warnings,
  };
  const fields = Object.entries(metadata).map(([key, value]) => [key, JSON.stringify(value)]);
  return { exg_format_version: FORMAT_VERSION, ...Object.fromEntries(fields) };
}

/** The names of the tensors in a layout that has a tensor for each epoch. All but `count` are prefixes. */
export interface TensorNames {
  count: string;
  signal: string;
  positions: string;
  names?: string;
}

export const BATCH: TensorNames = { count: "n_samples", signal: "eeg", positions: "chan_pos" };
export const LUNA: TensorNames = {
  count: "n_epochs",
  signal: "signal",
  positions: "positions",
  names: "ch_names",
};
/** One tensor for all epochs. */
export const STACKED = { signal: "epochs", onsets: "onsets", positions: "chan_pos" };

export function numberedLayout(
  caller: string,
  layout: TensorNames,
  epochs: Epochs & EventFields,
): Iterable<OutputTensor>[] {
  const [nEpochs] = epochs.shape;
  return [
    numberedTensors(layout.signal, epochs),
    numberedTensors(layout.positions, epochs.chPos, nEpochs),
    layout.names ? numberedTensors(layout.names, namesTensor(caller, epochs.chNames), nEpochs, "U8") : [],
    [scalarTensor(layout.count, "I32", nEpochs)],
    eventTensors(epochs),
  ];
}
