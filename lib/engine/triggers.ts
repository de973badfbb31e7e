// Triggers can't be filtered, so a resampler moves their codes.

import { show } from "../model/text";
import type { Samples, Tensor, Warning } from "../model/types";
import type { Work } from "../native/work";

/** `counts` has two entries for each name: the triggers that were moved, and those that were lost. */
export function triggerWarnings(names: readonly string[], counts: Float64Array): Warning[] {
  return names.flatMap((name, i) => {
    const [moved, lost] = counts.subarray(2 * i);
    const where = `triggers of ${show(name)} lie too close together for the new rate`;
    const remedy = "Find the events before resampling.";
    if (lost > 0) return [{ code: "TRIGGERS_LOST", message: `${lost} ${where} and are lost. ${remedy}` }];
    return moved > 0
      ? [{ code: "TRIGGERS_MOVED", message: `${moved} ${where} and come up to two samples late.` }]
      : [];
  });
}

/** Writes `rows` of the input to the same rows of `out`, and gives the counts. */
export function* resampleTriggers(
  { data, shape }: Tensor,
  rows: readonly number[],
  out: Samples,
  ratio?: number,
): Work<Float64Array> {
  const counts = new Float64Array(2 * rows.length);
  const outTimes = out.length / shape[0];
  yield {
    name: "resampleStim",
    args: { data, times: shape[1], rows: Int32Array.from(rows), out, outTimes, ratio, counts },
  };
  return counts;
}
