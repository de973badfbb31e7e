// What the steps that decide for themselves found and did: the difference between the result before each and after it.

import type { ParsedStep } from "../engine/steps";
import { groupBy, lapse, names, plural } from "../model/figures";
import { count } from "../model/text";
import type { Annotation, Epochs, FullRecording } from "../model/types";

const DECIDING = [
  "markBadChannels",
  "interpolateBads",
  "annotateAmplitude",
  "annotateMuscle",
  "rejectEpochs",
];

export interface Action {
  step: string;
  text: string;
}

type State = Pick<FullRecording, "shape" | "warnings"> & { bads: string[]; annotations: Annotation[] };

const decides = ({ name, fields }: ParsedStep): boolean =>
  DECIDING.includes(name) || (Object.values(fields).includes("auto") && name === "notchFilter");

const without = (all: readonly string[], some: readonly string[]): string[] =>
  all.filter((name) => !some.includes(name));

function addedAnnotations(before: State, after: State): string[] {
  const keyOf = ({ onset, duration, description }: Annotation): string =>
    `${onset} ${duration} ${description}`;
  const known = new Set(before.annotations.map(keyOf));
  const added = after.annotations.filter((each) => !known.has(keyOf(each)));
  return [...groupBy(added, ({ description }) => description)].map(([description, all]) => {
    const seconds = all.reduce((sum, { duration }) => sum + duration, 0);
    return `Added ${plural(all.length, `${description} annotation`)}, ${lapse(seconds)} in all.`;
  });
}

function changes({ name }: ParsedStep, before: State, after: State): string[] {
  if (name === "rejectEpochs")
    return [`Dropped ${count(before.shape[0] - after.shape[0])} of ${plural(before.shape[0], "epoch")}.`];
  const [marked, mended] = [without(after.bads, before.bads), without(before.bads, after.bads)];
  return [
    ...(marked.length > 0 ? [`Marked as bad: ${names(marked)}.`] : []),
    ...(mended.length > 0 ? [`Interpolated: ${names(mended)}.`] : []),
    ...addedAnnotations(before, after),
    ...after.warnings.slice(before.warnings.length).map(({ message }) => message),
  ];
}

export async function actionsOf(
  steps: readonly ParsedStep[],
  run: (steps: readonly ParsedStep[]) => Promise<Epochs | FullRecording>,
): Promise<Action[]> {
  const states = new Map<number, State>();
  const stateAfter = async (length: number): Promise<State> => {
    if (!states.has(length)) {
      const {
        shape,
        warnings,
        bads = [],
        annotations = [],
      } = (await run(steps.slice(0, length))) as FullRecording;
      states.set(length, { shape, warnings, bads, annotations });
    }
    return states.get(length) as State;
  };
  const actions: Action[] = [];
  for (const [i, step] of steps.entries()) {
    if (!decides(step)) continue;
    const text = changes(step, await stateAfter(i), await stateAfter(i + 1)).join(" ");
    actions.push({ step: step.name, text: text || "Found nothing to do." });
  }
  return actions;
}
