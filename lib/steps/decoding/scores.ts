// How well probabilities fit the epochs' labels.

import { range } from "../../model/channels";
import type { Classified } from "./classify";
import { risingIds } from "./labels";

/** What a classifier said of one epoch. */
export interface Answer {
  truth: number;
  predicted: number;
  /** By class. */
  probabilities: Map<number, number>;
}

export function answersOf({ data, classes, predicted, events = [] }: Classified): Answer[] {
  return events.map(({ id }, i) => ({
    truth: id,
    predicted: predicted[i],
    probabilities: new Map(classes.map((own, k) => [own, data[i * classes.length + k]])),
  }));
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function accuracyOf(answers: readonly Answer[]): number {
  return mean(answers.map(({ truth, predicted }) => Number(truth === predicted)));
}

/** The chance that an epoch of the class scores above another, where a tie counts half (Mann and Whitney). */
function areaFor(id: number, answers: readonly Answer[]): number {
  const byScore = new Map<number, [others: number, own: number]>();
  for (const { truth, probabilities } of answers) {
    // Odds tell apart probabilities that round to 1.
    const rest = [...probabilities].reduce((sum, [own, value]) => sum + (own === id ? 0 : value), 0);
    const score = (probabilities.get(id) ?? 0) / rest;
    const counts = byScore.get(score) ?? [0, 0];
    counts[Number(truth === id)]++;
    byScore.set(score, counts);
  }
  let [below, wins] = [0, 0];
  for (const [, [others, own]] of [...byScore].sort(([a], [b]) => a - b)) {
    wins += own * (below + others / 2);
    below += others;
  }
  return wins / below / (answers.length - below);
}

/** The area under the ROC curve: the mean over the classes, each against the rest. Undefined for a single class. */
export function aucOf(answers: readonly Answer[]): number | undefined {
  const classes = risingIds(answers.map(({ truth }) => truth));
  return classes.length > 1 ? mean(classes.map((id) => areaFor(id, answers))) : undefined;
}

/** [true class][predicted class] */
export function confusionOf(answers: readonly Answer[], classes: readonly number[]): number[][] {
  const counts = classes.map(() => range(classes.length).fill(0));
  for (const { truth, predicted } of answers) counts[classes.indexOf(truth)][classes.indexOf(predicted)]++;
  return counts;
}
