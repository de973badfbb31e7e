import type { CallOptions } from "../model/options";
import type { ByteSource } from "./decode";
import { runJob } from "./jobs";
import { isRemote } from "./spans";

/** Samples in WFDB's format 8, 310 or 311, from the start of a frame and of a group of bytes. */
export interface PackedRun {
  format: number;
  byteOffset: number;
  count: number;
  /** For each place in a frame, its signal. */
  owners: Int32Array;
  /** Each signal's value before the run, to which format 8 adds its differences. */
  initial: Float64Array;
}

export async function unpackSamples(
  source: ByteSource,
  run: PackedRun,
  call: CallOptions,
): Promise<Float64Array> {
  if (isRemote(source)) {
    const bytes = run.format === 8 ? run.count : 4 * Math.ceil(run.count / 3);
    return unpackSamples(
      await source.fetch([[run.byteOffset, run.byteOffset + bytes]], call.signal),
      run,
      call,
    );
  }
  const out = new Float64Array(run.count);
  const from = typeof source === "string" ? { path: source } : { bytes: source };
  await runJob("unpackSamples", { out, ...from, ...run }, call, run.count);
  return out;
}
