// A signal as steps see it when they need to look at its samples.

import { resolveLimits } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import type { FullRecording } from "../../model/types";
import type { LazyRecording } from "../contract";
import { Execution, WIDTHS } from "../execution";
import { tuning } from "../tuning";
import { materialize } from "./materialize";
import type { Row, Signal } from "./rows";
import { compute, signalOf } from "./stores";

/** The recording, and the signal again, in which whatever had to be computed for it is kept. */
export function lazyRecording(
  execution: Execution,
  signal: Signal,
  call: CallOptions,
): [LazyRecording, () => Signal] {
  let current = signal;
  // A step may scan more than once, and progress never goes back.
  let reached = 0;
  const rowsOf = async (channels: readonly number[]): Promise<Row[]> => {
    if (channels.some((channel) => !current.rows[channel].chain.isLocal))
      current = await materialize(execution, current);
    return channels.map((channel) => current.rows[channel]);
  };
  const recording: LazyRecording = {
    header: signal.header,
    read: async (channels, stretch, dtype) =>
      compute(execution, execution, await rowsOf(channels), stretch, dtype),
    async *scan(channels, segments) {
      const rows = await rowsOf(channels);
      const step = Math.ceil(tuning.blockBytes / 2 / (Math.max(rows.length, 1) * WIDTHS.float64));
      for (const { start, length } of segments) {
        for (let at = start; at < start + length; at += step) {
          const stretch = { start: at, length: Math.min(step, start + length - at) };
          yield { ...stretch, data: await compute(execution, execution, rows, stretch) };
          reached = Math.max(reached, at + stretch.length);
          call.onProgress?.(reached / signal.header.shape[1]);
        }
      }
    },
  };
  return [recording, () => current];
}

/** A recording in memory, for code that is written for one that need not be. */
export function asLazy(recording: FullRecording, { signal, threads }: CallOptions): LazyRecording {
  const call = { signal, threads };
  const execution = new Execution({
    caller: "",
    call,
    dtype: "float64",
    limits: resolveLimits(),
    mode: "parts",
  });
  return lazyRecording(execution, signalOf(recording, true), call)[0];
}
