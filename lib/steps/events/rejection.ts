// Why an epoch is dropped: a BAD annotation over it, or an amplitude out of bounds.

import * as z from "zod/mini";
import { CHANNEL_TYPES } from "../../model/channels";
import { invalid } from "../../model/errors";
import { type CallOptions, text } from "../../model/options";
import { allocate } from "../../model/samples";
import { GAP_PREFIXES } from "../../model/segments";
import { show, suggestion } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, FullRecording } from "../../model/types";
import { runJob } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";

const BOUND = "a number, 0 or more";
/** A peak-to-peak amplitude for each channel type, in SI units. */
export const bounds = z.optional(
  z.nullable(
    z.record(
      text,
      z.custom<number>((value) => typeof value === "number" && value >= 0, BOUND),
      "an object of channel types and amplitudes",
    ),
  ),
);
export type Bounds = Readonly<Record<string, number>> | null | undefined;

const isBad = ({ description }: Annotation): boolean => /^bad/i.test(description);

export const isGap = ({ description }: Annotation): boolean =>
  GAP_PREFIXES.some((prefix) => description.toLowerCase().startsWith(prefix));

/** The field by which epochs carry the BAD annotations to `rejectEpochs`, if there are any. */
export function carriedAnnotations(all: readonly Annotation[]): { annotations?: Annotation[] } {
  const annotations = all.filter(isBad);
  return annotations.length > 0 ? { annotations } : {};
}

/** A look-up of the first BAD annotation that overlaps the times [from, to). */
export function badAnnotationFinder(
  annotations: readonly Annotation[],
): (from: number, to: number) => string | undefined {
  const bad = annotations.filter(isBad).sort((a, b) => a.onset - b.onset);
  let latest = Number.NEGATIVE_INFINITY;
  const reach = bad.map(({ onset, duration }) => {
    latest = Math.max(latest, onset + duration);
    return latest;
  });
  return (from, to) => {
    let low = 0;
    for (let high = bad.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (reach[middle] > from) high = middle;
      else low = middle + 1;
    }
    return low < bad.length && bad[low].onset < to ? bad[low].description : undefined;
  };
}

/** The good channels among `rows` that `option` has a bound for. */
export function boundedRows(
  caller: string,
  { chNames, chTypes, bads }: Pick<FullRecording, "chNames" | "chTypes" | "bads">,
  rows: readonly number[],
  option: string,
  byType: Bounds,
): { row: number; bound: number }[] {
  return Object.entries(byType ?? {}).flatMap(([type, bound]) => {
    const ofType = rows.filter((row) => chTypes[row] === type);
    if (ofType.length === 0) {
      throw invalid(
        `${caller}: ${option} names ${show(type)}, but no picked channel has that type.${CHANNEL_TYPES.has(type) ? "" : suggestion(type, [...CHANNEL_TYPES])}`,
      );
    }
    return ofType.filter((row) => !bads.includes(chNames[row])).map((row) => ({ row, bound }));
  });
}

/** For each window, the good channels among `rows` whose amplitude is above `reject` or below `flat`. */
export async function offendingChannels(
  caller: string,
  recording: FullRecording,
  windows: { rows: readonly number[]; starts: Float64Array; window: number },
  options: { reject?: Bounds; flat?: Bounds } & CallOptions,
): Promise<string[][]> {
  const { data, shape, chNames } = recording;
  const { starts, window } = windows;
  const checks = (["reject", "flat"] as const).flatMap((option) =>
    boundedRows(caller, recording, windows.rows, option, options[option]).map((check) => ({
      ...check,
      isUpper: option === "reject",
    })),
  );
  if (checks.length === 0) return Array.from(starts, () => []);
  const rows = checks.map(({ row }) => row);
  const out = allocate("float64", starts.length * rows.length);
  const segments = Array.from(starts, (start) => ({ start, length: window }));
  await whileFinite({ caller, data, shape, chNames, rows, segments }, options, () =>
    runJob(
      "peakToPeak",
      { data, times: shape[1], rows: Int32Array.from(rows), starts, window, out },
      options,
      out.length * window,
    ),
  );
  const offenders: string[][] = [];
  for (let at = 0; offenders.length < starts.length; at += rows.length) {
    const failed = checks.filter(({ bound, isUpper }, i) =>
      isUpper ? out[at + i] > bound : out[at + i] < bound,
    );
    if (offenders.push(failed.map(({ row }) => chNames[row])) % 256 === 0)
      await yieldToEventLoop(options.signal);
  }
  return offenders;
}
