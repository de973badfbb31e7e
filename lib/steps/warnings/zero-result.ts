// ZERO_RESULT: nothing of the signal is left. It is judged on the input, since rounding can leave a result not quite 0.

import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import type { Samples, Warning } from "../../model/types";
import type { Rows } from "../../native/rows";

const VALUES_PER_SLICE = 2 ** 16;

const CAUSES = {
  alone:
    "one channel is its own average, so the average reference leaves nothing. Pick more channels, or use steps " +
    "without that reference, such as filter, zscore and epoch (runPipeline, or --config).",
  ownReference: "the only channel is its own reference. Leave the reference out.",
  alike:
    "all channels hold the same signal, which the reference takes off. Check the export, or leave the reference out.",
  flat: "every channel is constant, or was marked as bad and zeroed. Check the recording, the channels picked and bads.",
};
export type ZeroCause = keyof typeof CAUSES;

export function zeroResultWarnings(cause: ZeroCause | undefined): Warning[] {
  if (!cause) return [];
  return [{ code: "ZERO_RESULT", message: `The result is all zeros, rounding aside: ${CAUSES[cause]}` }];
}

/** Whether rows are constant, or all equal, in every sample so far. Ordinary signals end the search at once. */
export class Sameness {
  isFlat: boolean;
  isAlike: boolean;
  readonly #rows: Rows;
  #first: number[] | undefined;

  constructor(rows: Rows, { flat, alike }: { flat: boolean; alike: boolean }) {
    this.#rows = rows;
    this.isFlat = flat;
    this.isAlike = alike;
  }

  #value(data: Samples, times: number, i: number, column: number): number {
    const { stored, gain, offset, other, otherGain } = this.#rows;
    if (gain[i] === 0) return 0;
    const second = other && otherGain ? otherGain[i] * data[other[i] * times + column] : 0;
    return gain[i] * data[stored[i] * times + column] + second + offset[i];
  }

  /** Looks at `segments` of `data`, which is [stored rows, times]. */
  async take(
    data: Samples,
    times: number,
    segments: readonly Stretch[],
    signal?: AbortSignal,
  ): Promise<void> {
    const { gain } = this.#rows;
    let seen = 0;
    for (const { start, length } of segments) {
      this.#first ??= [...gain].map((_, i) => this.#value(data, times, i, start));
      for (let column = start; column < start + length; column++) {
        if (!this.isFlat && !this.isAlike) return;
        const lead = this.#value(data, times, 0, column);
        for (let i = 0; i < gain.length; i++) {
          const value = this.#value(data, times, i, column);
          this.isFlat &&= value === this.#first[i];
          this.isAlike &&= value === lead;
        }
        seen += gain.length;
        if (seen < VALUES_PER_SLICE) continue;
        seen = 0;
        await yieldToEventLoop(signal);
      }
    }
  }
}
