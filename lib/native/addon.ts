import { createRequire } from "node:module";
import { ExgError, type ExgErrorCode } from "../model/errors";
import { stopTrackingFresh } from "../model/samples";
import { loadAddon } from "../package-files";

export { packageVersion } from "../package-files";

/** What crosses into native code: named numbers, strings, typed arrays and nested records. */
export type NativeValue = number | boolean | string | ArrayBufferView | NativeArgs | readonly NativeArgs[];
export interface NativeArgs {
  readonly [name: string]: NativeValue | undefined;
}

export interface NativeFailure {
  code: ExgErrorCode | "ABORT_ERR";
  message: string;
}

/** One stream's native state. Each call returns a failure in place of its result. */
export interface NativeStream {
  open(processor: string, args: NativeArgs): NativeFailure | undefined;
  /** Frees the state now. */
  close(): void;
  update(args: NativeArgs): NativeFailure | undefined;
  /** The output's length in time for `times` more inputs or, without them, for a flush. */
  outputTimes(times?: number): number | NativeFailure;
  /** Gives the index of the first non-finite sample, having changed nothing, or -1. */
  process(
    input: ArrayBufferView,
    out: ArrayBufferView,
    planar: boolean,
    inMask?: Uint8Array,
    outMask?: Uint8Array,
  ): number | NativeFailure;
  flush(out: ArrayBufferView, planar: boolean): NativeFailure | undefined;
}

export interface Addon {
  Stream: new () => NativeStream;
  isa: string;
  /** Whether native code can keep a transferred buffer's memory alive by itself. */
  pinsBuffers: boolean;
  /** Reads the size of the process's thread pool, or sets it. */
  poolSize(threads?: number): number;
  /**
   * Queues a job, or returns why not. `control` holds the cancel flag and the progress, in millionths.
   * `size`, its work in samples, decides its turn.
   */
  start(
    job: string,
    args: NativeArgs,
    threads: number,
    control: Int32Array | undefined,
    done: (failure?: NativeFailure) => void,
    size?: number,
  ): NativeFailure | undefined;
  /** Runs a job on this thread. */
  run(job: string, args: NativeArgs): NativeFailure | undefined;
}

export const load: NodeJS.Require = createRequire(__filename);
let loaded: Addon | undefined;

/** The addon, loaded at first use. */
export function addon(): Addon {
  if (loaded) return loaded;
  loaded = loadAddon() as Addon;
  if (loaded.pinsBuffers) stopTrackingFresh();
  return loaded;
}

export function toExgError(failure: NativeFailure): ExgError {
  return new ExgError(failure.code === "ABORT_ERR" ? "EXG_NATIVE" : failure.code, failure.message);
}
