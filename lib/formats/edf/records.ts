// A file of records, EDF's or GDF's, and its channels as they are stored.

import type { Limits } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import { allocate } from "../../model/samples";
import type { DecodeTarget, RecordRun } from "../../native/decode";
import type { FileBytes } from "../shared/file-bytes";
import type { Channel } from "./channels";
import type { Header } from "./header";
import type { Run } from "./timeline";

export interface EdfFile {
  file: FileBytes;
  header: Pick<Header, "dataStart" | "recordBytes" | "records">;
  /** The rate of a channel with so many samples in a record. */
  rate(samples: number): number;
  /** Fills a row for each of `channels`, which have one rate. */
  decode(
    channels: readonly Channel[],
    runs: RecordRun[],
    target: DecodeTarget,
    call: CallOptions,
  ): Promise<void>;
  channels: readonly Channel[];
  runs: readonly Run[];
  limits: Limits;
}

export function recordRun({ header }: EdfFile, first: number, records: number, column: number): RecordRun {
  return { byteOffset: header.dataStart + first * header.recordBytes, records, column };
}

/** Some records of one channel, calibrated, at its own rate and without the pauses. */
export async function readOwn(
  edf: EdfFile,
  channel: Channel,
  first: number,
  records: number,
  call: CallOptions,
  room?: (length: number) => Float64Array,
): Promise<Float64Array> {
  const times = records * channel.samples;
  const out = room?.(times) ?? allocate("float64", times, edf.limits);
  const target = {
    out: () => out,
    times,
    gain: Float64Array.of(channel.gain),
    offset: Float64Array.of(channel.offset),
  };
  await edf.decode([channel], [recordRun(edf, first, records, 0)], target, call);
  return out;
}
