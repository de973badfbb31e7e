// The layout of spectra, band power and their kin: `data`, a tensor for each axis, `event_ids`, and other fields as JSON.

import type { CallOptions } from "../../model/options";
import { dtypeOf, isSamples } from "../../model/samples";
import type { Dtype, Tensor, Warning } from "../../model/types";
import { type EventFields, eventTensors } from "./events";
import { type Frame, SAMPLES, STORED_AS, tensorFrame } from "./frame";
import { FORMAT_VERSION, type OutputTensor } from "./write";

export function featureFrame(
  { shape, warnings, ...fields }: { shape: number[]; warnings?: Warning[] } & EventFields,
  dtype: Dtype,
  call: CallOptions,
): Promise<Frame> {
  const axes: OutputTensor[] = [];
  const metadata: Record<string, string> = { exg_format_version: FORMAT_VERSION };
  for (const [name, value] of Object.entries<unknown>(fields)) {
    if (value === undefined) continue;
    const own = isSamples(value)
      ? { data: value, shape: name === "standardError" ? shape : [value.length] }
      : (value as Tensor | null);
    if (!own || !isSamples(own.data)) metadata[name] = JSON.stringify(value);
    else axes.push({ name, dtype: STORED_AS[dtypeOf(own.data)], shape: own.shape, data: own.data });
  }
  // Under the name that it has in the layouts of epochs too, so that one loader reads them all.
  if (fields.events && fields.eventId) metadata.event_id = metadata.eventId;
  if (warnings?.length) metadata.warnings = JSON.stringify(warnings);
  return tensorFrame(
    [axes, [{ name: "data", dtype: STORED_AS[dtype], shape, data: SAMPLES }], eventTensors(fields)],
    metadata,
    call,
  );
}
