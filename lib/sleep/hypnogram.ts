// A night's stages, one for each epoch.

import * as z from "zod/mini";
import { finite, list, oneOf, positive } from "../model/options";
import type { Annotation, Warning } from "../model/types";

/** The AASM's stages, and "?" for an epoch that is unscored, or scored as movement or an artefact. */
export const SLEEP_STAGES = ["W", "N1", "N2", "N3", "R", "?"] as const;
export type SleepStage = (typeof SLEEP_STAGES)[number];

/** What calls need of a hypnogram. */
export interface HypnogramInput {
  stages: readonly SleepStage[];
  /** Each epoch's length in seconds. Default: 30. */
  epochDur?: number;
  /** The start of the first epoch, in seconds from the recording's first sample. Default: 0. */
  onset?: number;
}

export interface Hypnogram extends Required<HypnogramInput> {
  stages: SleepStage[];
  /** One for each run of a stage, described as "Sleep stage N2". */
  annotations: Annotation[];
  warnings: Warning[];
}

export const sleepStage = oneOf(...SLEEP_STAGES);

export const hypnogramSchema = z.object(
  {
    stages: list(z.array(sleepStage, "an array of sleep stages")),
    epochDur: z._default(positive, 30),
    onset: z._default(finite, 0),
  },
  "a hypnogram, as readHypnogram or stageSleep gives it",
);

export interface StageRun {
  stage: SleepStage;
  /** In seconds from the recording's first sample. */
  onset: number;
  duration: number;
}

/** The stretches in which the stage stays the same. */
export function stageRuns({ stages, epochDur = 30, onset = 0 }: HypnogramInput): StageRun[] {
  const runs: StageRun[] = [];
  for (let first = 0, next = 1; first < stages.length; next++) {
    if (stages[next] === stages[first]) continue;
    runs.push({ stage: stages[first], onset: onset + first * epochDur, duration: (next - first) * epochDur });
    first = next;
  }
  return runs;
}

export function hypnogramOf(given: Required<HypnogramInput>, warnings: Warning[]): Hypnogram {
  const annotations = stageRuns(given).map(({ stage, ...time }) => ({
    ...time,
    description: `Sleep stage ${stage}`,
  }));
  return { stages: [...given.stages], epochDur: given.epochDur, onset: given.onset, annotations, warnings };
}
