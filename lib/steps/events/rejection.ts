// Why an epoch is dropped: a BAD annotation over it, or an amplitude out of bounds.

import * as z from "zod/mini";
import type { EpochsHeader } from "../../engine/contract";
import type { BatchOutput, PerBatch } from "../../engine/operators";
import { perBatch } from "../../engine/operators";
import { CHANNEL_TYPES, range } from "../../model/channels";
import { invalid } from "../../model/errors";
import { text } from "../../model/options";
import type { FullEpochs } from "../../model/recording";
import { allocate } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import { GAP_PREFIXES } from "../../model/segments";
import { show, suggestion } from "../../model/text";
import type { Annotation, FullRecording } from "../../model/types";
import type { Work } from "../../native/work";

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

export const isBad = ({ description }: Annotation): boolean => /^bad/i.test(description);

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

/** Drops the epochs in whose stretch `judged` a good channel's amplitude is above `reject` or below `flat`. */
export function rejecting(
  caller: string,
  header: EpochsHeader,
  judged: Stretch,
  limits: { reject?: Bounds; flat?: Bounds },
): PerBatch {
  const { chNames, shape } = header;
  const checks = (["reject", "flat"] as const).flatMap((option) =>
    boundedRows(caller, header, range(shape[1]), option, limits[option]).map((check) => ({
      ...check,
      isUpper: option === "reject",
    })),
  );
  function* process(batch: FullEpochs): Work<BatchOutput> {
    const epochs = range(batch.shape[0]);
    const rows = Int32Array.from(epochs.flatMap((epoch) => checks.map(({ row }) => epoch * shape[1] + row)));
    const out = allocate("float64", rows.length);
    const args = {
      data: batch.data,
      times: shape[2],
      rows,
      starts: Float64Array.of(judged.start),
      window: judged.length,
      out,
    };
    const reads = { caller, ...batch, rows: checks.map(({ row }) => row), segments: [judged] };
    if (checks.length > 0) yield { name: "peakToPeak", args, size: out.length * judged.length, reads };
    const dropped: string[][] = [];
    for (const epoch of epochs) {
      const at = epoch * checks.length;
      const failed = checks.filter(({ bound, isUpper }, i) =>
        isUpper ? out[at + i] > bound : out[at + i] < bound,
      );
      if (dropped.push(failed.map(({ row }) => chNames[row])) % 256 === 0) yield;
    }
    return { dropped };
  }
  return perBatch(process, { drops: true });
}
