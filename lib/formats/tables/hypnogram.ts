// A hypnogram as a table: a row for each epoch.

import type { HypnogramInput } from "../../sleep/hypnogram";

type Staged = HypnogramInput & { probabilities?: { data: Float64Array; classes: string[] } };

export function isHypnogram(value: unknown): value is Staged {
  return Array.isArray((value as Staged)?.stages);
}

export function hypnogramRows({ stages, epochDur = 30, onset = 0, probabilities }: Staged): object[] {
  const { data = [], classes = [] } = probabilities ?? {};
  return stages.map((stage, i) => ({
    onset: onset + i * epochDur,
    stage,
    ...Object.fromEntries(
      classes.map((name, k) => [name, stage === "?" ? null : data[i * classes.length + k]]),
    ),
  }));
}
