// Pauses that leave no gap in the samples. The signal steps at such a join, so no filter may cross it.

import { count } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { mapInTurns } from "./annotations";
import type { OpenContext } from "./format";

/** The pauses that a reader has found. */
export interface Pauses {
  /** In seconds, the time of the first sample after each. */
  onsets: readonly number[];
  sfreq: number;
  /** The recording's length in seconds. */
  duration: number;
  /** What marks them in the file, for the warning. */
  evidence: string;
}

const TIMES_SHOWN = 3;

/**
 * Warns of pauses, and returns the `edge` annotations that cut the recording at them. A pause at either
 * end is none, and one that the file's `stored` annotations already cut at gets no second mark.
 */
export async function markPauses(
  { onsets, sfreq, duration, evidence }: Pauses,
  stored: readonly Annotation[],
  { pauses, signal }: Pick<OpenContext, "pauses" | "signal">,
  warnings: Warning[],
): Promise<Annotation[]> {
  const sampleAt = (time: number): number => Math.round(time * sfreq);
  const inside = onsets.map(sampleAt).filter((sample) => sample > 0 && sample < sampleAt(duration));
  const joins = [...new Set(inside)].sort((a, b) => a - b);
  if (joins.length === 0) return [];
  const times = joins.slice(0, TIMES_SHOWN).map((sample) => `${Number((sample / sfreq).toFixed(3))} s`);
  const more = joins.length > TIMES_SHOWN ? ` and ${count(joins.length - TIMES_SHOWN)} more times` : "";
  const outcome =
    pauses === "ignore"
      ? 'With pauses: "ignore", filters and epochs run across each join.'
      : 'An "edge" annotation marks each join, so each side is filtered alone.';
  warnings.push({
    code: "RECORDING_PAUSED",
    message: `The recording stopped and went on at ${times.join(", ")}${more} (${evidence}). ${outcome}`,
  });
  if (pauses === "ignore") return [];
  const edges = stored.filter(({ description }) => /^edge/i.test(description));
  const marked = new Set(edges.map(({ onset }) => sampleAt(onset)));
  return mapInTurns(
    joins.filter((sample) => !marked.has(sample)),
    (sample) => ({ onset: sample / sfreq, duration: 0, description: "edge" }),
    signal,
  );
}
