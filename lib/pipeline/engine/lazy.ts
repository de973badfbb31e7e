// A signal as steps see it when they need to look at its samples.

import type { CallOptions } from "../../model/options";
import type { LazyRecording } from "../../steps/shared/operations";
import { type Execution, WIDTHS } from "./execution";
import type { Row, Signal } from "./rows";
import { settle } from "./settle";
import { compute } from "./stores";
import { tuning } from "./tuning";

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
      current = await settle(execution, current);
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
