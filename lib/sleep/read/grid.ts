// From stages with times to a stage for each epoch.

import { ExgError } from "../../model/errors";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import type { HypnogramInput, SleepStage } from "../hypnogram";
import type { StageSpan } from "./scoring";

/** A year of 30 s. */
const MOST_EPOCHS = 2 ** 20;
const USUAL_LENGTHS = [30, 20, 15, 10, 5, 4];
/** In seconds: exports round their times to samples. */
const SLACK = 0.1;

export function onGrid(
  given: StageSpan[],
  length: number | undefined,
  warnings: Warning[],
): Required<HypnogramInput> {
  const spans = given.toSorted((a, b) => a.onset - b.onset);
  const { onset } = spans[0];
  // The last stage often ends with the recording, within an epoch.
  const times = spans.flatMap((span, i) => [
    span.onset - onset,
    i < spans.length - 1 ? (span.duration ?? 0) : 0,
  ]);
  const fits = (seconds: number): boolean =>
    times.every((time) => Math.abs(time - seconds * Math.round(time / seconds)) <= SLACK);
  const epochDur = length ?? USUAL_LENGTHS.find(fits) ?? USUAL_LENGTHS[0];
  const epochAt = (time: number): number => Math.round((time - onset) / epochDur);
  const stages: SleepStage[] = [];
  let overlaps = 0;
  for (const [i, { stage, onset: from, duration = 0 }] of spans.entries()) {
    const first = epochAt(from);
    const next = i + 1 < spans.length ? epochAt(spans[i + 1].onset) : undefined;
    const stated = duration > 0 ? epochAt(from + duration) : (next ?? first + 1);
    const end = Math.min(stated, next ?? stated);
    if (end < stated) overlaps++;
    if (!(end <= MOST_EPOCHS))
      throw new ExgError(
        "EXG_LIMIT",
        `A hypnogram may have ${count(MOST_EPOCHS)} epochs, and this one reaches ${count(end)}. Check its times, and epochDur.`,
      );
    while (stages.length < end) stages.push(stages.length < first ? "?" : stage);
  }
  const warn = (message: string): number => warnings.push({ code: "HYPNOGRAM_IRREGULAR", message });
  if (!fits(epochDur))
    warn(
      `Not all stages begin and end on epochs of ${epochDur} s. They were moved to the nearest; check epochDur.`,
    );
  if (overlaps > 0) warn(`Stages that overlap the next were ended where it begins: ${count(overlaps)}.`);
  return { stages, epochDur, onset };
}
