// The layouts of a file of epochs. In each, the samples are one float32 block [N, C, T] with a frame around it.

import { ExgError } from "../../model/errors";
import { type CallOptions, parseArgument } from "../../model/options";
import type { Epochs } from "../../model/types";
import { EVENT_IDS, type EventFields, eventNames, eventTensors } from "../safetensors/events";
import { type Frame, SAMPLES, tensorFrame } from "../safetensors/frame";
import {
  BATCH,
  describeEpochs,
  LUNA,
  numberedLayout,
  STACKED,
  type TensorNames,
} from "../safetensors/layouts";
import type { OutputTensor } from "../safetensors/write";

/** How epochs are laid out in a file: three kinds of safetensors, or one NumPy array. */
export type Layout = "batch" | "luna" | "stacked" | "npy";
export const LAYOUTS = ["batch", "luna", "stacked", "npy"] as const satisfies Layout[];

/** All about some epochs but their samples. */
export type EpochsDescription = Omit<Epochs, "data"> & EventFields;

const NPY_HEADER_BYTES = 128;

/** Version 1.0 of numpy.lib.format: a magic string, a length, and a Python dict that is padded with spaces. */
function npyFrame(epochs: EpochsDescription): Frame {
  const header = Buffer.alloc(NPY_HEADER_BYTES, " ");
  header.write("\x93NUMPY\x01\x00", "latin1");
  header.writeUInt16LE(NPY_HEADER_BYTES - 10, 8);
  header.write(`{'descr': '<f4', 'fortran_order': False, 'shape': (${epochs.shape.join(", ")}), }`, 10);
  header.write("\n", NPY_HEADER_BYTES - 1);
  const sampleBytes = 4 * epochs.shape[0] * epochs.shape[1] * epochs.shape[2];
  const size = header.length + sampleBytes;
  const write: Frame["write"] = (file, samples) => file.write(header, 0).then(samples);
  return { samplesAt: header.length, sampleBytes, size, write };
}

function stackedTensors({ shape, onsets, chPos }: EpochsDescription): OutputTensor[] {
  return [
    { name: STACKED.onsets, dtype: "F64", shape: [shape[0]], data: onsets },
    { name: STACKED.signal, dtype: "F32", shape, data: SAMPLES },
    { name: STACKED.positions, dtype: "F32", shape: chPos.shape, data: chPos.data },
  ];
}

export async function frameOf(
  caller: string,
  layout: Layout,
  epochs: EpochsDescription,
  { signal }: CallOptions,
): Promise<Frame> {
  if (!epochs.onsets.every(Number.isFinite))
    throw new ExgError("EXG_NON_FINITE", `${caller}: onsets must all be finite.`);
  if (epochs.events && epochs.eventId) parseArgument(caller, "eventId", eventNames, epochs.eventId);
  if (layout === "npy") return npyFrame(epochs);
  const isStacked = layout === "stacked";
  const names: TensorNames = layout === "luna" ? LUNA : BATCH;
  const groups = isStacked
    ? [stackedTensors(epochs), eventTensors(epochs)]
    : numberedLayout(caller, names, { ...epochs, data: SAMPLES });
  return tensorFrame(groups, describeEpochs(epochs), { signal });
}

/** Every file of a layout. The JSON keeps the whole name, since `x.json` may be a BIDS sidecar or a config. */
export function filesOf(layout: Layout, path: string): string[] {
  return layout === "npy" ? [path, `${path}.json`] : [path];
}

/** What the other layouts keep in `__metadata__` and in `event_ids`, as one JSON object. */
export function sidecarOf(epochs: EpochsDescription): Uint8Array {
  const ids = epochs.events && { [EVENT_IDS]: JSON.stringify(epochs.events.map(({ id }) => id)) };
  const fields = Object.entries({ ...describeEpochs(epochs), ...ids }).map(
    ([key, json]) => `  "${key}": ${json}`,
  );
  return Buffer.from(`{\n${fields.join(",\n")}\n}\n`);
}
