// pyprep calls a second a dropout if it is exactly still after the high-pass. MNE-Python filters by FFT, whose rounding
// spreads over a block, so that holds only where whole blocks of the input are zeros. This finds those seconds.

import type { LazyRecording } from "../../engine/contract";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import type { Filters } from "./filters";

const SAMPLES_A_TURN = 2 ** 18;

/** The power of two that MNE-Python's overlap-add takes to be cheapest. */
function fftLength(taps: number, padded: number): number {
  const cost = (n: number): number =>
    Math.ceil(padded / (n - taps + 1)) * n * (Math.log2(n) + 1) + 4e-5 * n * padded;
  let best = 2 ** Math.ceil(Math.log2(2 * taps - 1));
  for (let n = 2 * best; n < 2 * padded; n *= 2) if (cost(n) < cost(best)) best = n;
  return best;
}

/** For a segment of `times` samples: the windows that zeros in [from, to) leave more than half zeros. */
function windowCounter(
  times: number,
  window: number,
  filters: Filters,
): (from: number, to: number) => number {
  const taps = filters.highPass.length;
  const padding = Math.min(taps, times) - 1;
  const step = fftLength(taps, times + 2 * padding) - taps + 1;
  const reach = (taps + filters.lowPass.length) / 2 - 1;
  const windows = Math.floor((times - 2) / window);
  return (from, to) => {
    if (to - from <= padding) return 0;
    // Zeros at an end go on through the padding.
    const start = from === 0 ? 0 : Math.ceil((from + padding) / step) * step - padding + reach;
    const end = to === times ? times : Math.floor((to + padding) / step) * step - padding - reach;
    let found = 0;
    for (let w = Math.floor(start / window); w < windows && w * window < end; w++)
      if (Math.min(end, (w + 1) * window) - Math.max(start, w * window) > window / 2) found++;
    return found;
  };
}

/** The number of such seconds in each of `channels`. */
export async function countZeroWindows(
  recording: LazyRecording,
  channels: readonly number[],
  segments: readonly Stretch[],
  filters: Filters,
  { signal }: CallOptions,
): Promise<number[]> {
  const counts = channels.map(() => 0);
  for (const segment of channels.length > 0 ? segments : []) {
    const windowsIn = windowCounter(segment.length, Math.floor(recording.header.sfreq), filters);
    const zerosFrom = channels.map(() => 0);
    for await (const { data, start, length } of recording.scan(channels, [segment])) {
      for (const row of channels.keys()) {
        for (let i = 0; i < length; i++) {
          if (i % SAMPLES_A_TURN === 0) await yieldToEventLoop(signal);
          if (data[row * length + i] === 0) continue;
          const at = start - segment.start + i;
          if (at > zerosFrom[row]) counts[row] += windowsIn(zerosFrom[row], at);
          zerosFrom[row] = at + 1;
        }
      }
    }
    for (const [row, from] of zerosFrom.entries()) counts[row] += windowsIn(from, segment.length);
  }
  return counts;
}
