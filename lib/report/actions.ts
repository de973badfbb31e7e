// What each step did: the difference between the result before it and after it.

import type { Batch, Description } from "../engine/batches";
import type { Header } from "../engine/contract";
import type { ParsedStep } from "../engine/steps";
import { range } from "../model/channels";
import { groupBy, lapse, median, names, percent, plural, rounded } from "../model/figures";
import { count } from "../model/text";
import type { Annotation } from "../model/types";

/** A change of the variance by less than this share is rounding. */
const LEAST_CHANGE = 1e-4;

export interface Action {
  step: string;
  text: string;
}

/** A result without its samples. */
type State = Description &
  Partial<Header> & { dims?: string[] /** Of each channel. */; variances?: number[] };

const without = (all: readonly string[], some: readonly string[]): string[] =>
  all.filter((name) => !some.includes(name));

function addedAnnotations(before: State, after: State): string[] {
  const keyOf = ({ onset, duration, description }: Annotation): string =>
    `${onset} ${duration} ${description}`;
  const known = new Set(before.annotations?.map(keyOf));
  const added = (after.annotations ?? []).filter((each) => !known.has(keyOf(each)));
  return [...groupBy(added, ({ description }) => description)].map(([description, all]) => {
    const seconds = all.reduce((sum, { duration }) => sum + duration, 0);
    return `Added ${plural(all.length, `${description} annotation`)}, ${lapse(seconds)} in all.`;
  });
}

/** Each channel's variance, about its own mean in each epoch. */
function variancesOf({ data, shape }: Batch): number[] {
  const [channels, times] = shape.slice(-2);
  const variances = new Array<number>(channels).fill(0);
  for (let row = 0; row * times < data.length; row++) {
    let [sum, squares] = [0, 0];
    for (let i = row * times; i < (row + 1) * times; i++) {
      const value = data[i] - data[row * times];
      sum += value;
      squares += value * value;
    }
    variances[row % channels] += squares - (sum * sum) / times;
  }
  return variances;
}

function varianceChange(before: State, after: State): string[] {
  const { variances: from, chNames = [] } = before;
  const to = after.variances;
  if (!from || !to || `${before.shape} ${chNames}` !== `${after.shape} ${after.chNames}`) return [];
  const changed = range(from.length).filter(
    (c) => from[c] > 0 && Math.abs(to[c] / from[c] - 1) > LEAST_CHANGE,
  );
  if (changed.length === 0) return [];
  const shares = changed.map((c) => to[c] / from[c]);
  const [typical, least] = [median(shares), Math.min(...shares)];
  const subject = `Changed ${plural(changed.length, "channel")}`;
  if (`${before.chUnits}` !== `${after.chUnits}` || typical > 4)
    return [`${subject}: the median one's amplitude by a factor of ${rounded(Math.sqrt(typical))}.`];
  const most =
    changed.length > 1 ? `, and ${chNames[changed[shares.indexOf(least)]]} keeps ${percent(least)}` : "";
  return [`${subject}: the median one keeps ${percent(typical)} of its variance${most}.`];
}

function shapeChange(before: State, after: State): string[] {
  const [was, is] = [before.shape, after.shape];
  if (after.dims)
    return `${was}` === `${is}`
      ? []
      : [`Gave ${is.map(count).join(" × ")} features, by ${after.dims.join(", ")}.`];
  const [from, to] = [before.chNames ?? [], after.chNames ?? []];
  const [gone, come] = [without(from, to), without(to, from)];
  const texts =
    come.length > 0
      ? [`Gave the channels ${names(come)}.`]
      : gone.length > 0
        ? [`Left out ${names(gone)}.`]
        : [];
  const seconds = lapse((is.at(-1) as number) / (after.sfreq as number));
  if (is.length > was.length) texts.push(`Cut ${plural(is[0], "epoch")} of ${seconds}.`);
  else if (after.sfreq !== before.sfreq)
    texts.push(`Went from ${rounded(before.sfreq as number, 6)} to ${rounded(after.sfreq as number, 6)} Hz.`);
  else if (is.at(-1) !== was.at(-1)) texts.push(`Kept ${seconds}.`);
  else if (is.length === 3 && is[0] < was[0])
    texts.push(`Dropped ${count(was[0] - is[0])} of ${plural(was[0], "epoch")}.`);
  return texts;
}

function changes({ name, definition, fields, model }: ParsedStep, before: State, after: State): string[] {
  const [was, is] = [before.bads ?? [], after.bads ?? []];
  const isAlike = `${before.chNames}` === `${after.chNames}` && before.shape.length === after.shape.length;
  const [marked, mended] = isAlike && !after.dims ? [without(is, was), without(was, is)] : [[], []];
  return [
    ...(model ? [definition.learning?.summary?.(model as never, fields) ?? []].flat() : []),
    ...shapeChange(before, after),
    ...(marked.length > 0 ? [`Marked as bad: ${names(marked)}.`] : []),
    ...(mended.length > 0
      ? [`${name === "interpolateBads" ? "Interpolated" : "Zeroed"}: ${names(mended)}.`]
      : []),
    ...(isAlike && `${before.shape}` === `${after.shape}` ? addedAnnotations(before, after) : []),
    ...varianceChange(before, after),
    ...after.warnings.slice(before.warnings.length).map(({ message }) => message),
  ];
}

/** The steps have their models. `run` gives the result of some of them; of features, the header is enough. */
export async function actionsOf(
  steps: readonly ParsedStep[],
  run: (steps: readonly ParsedStep[]) => Promise<Description>,
): Promise<Action[]> {
  const stateAfter = async (length: number): Promise<State> => {
    const { data, ...header } = (await run(steps.slice(0, length))) as Batch;
    return { ...header, variances: data && variancesOf({ ...header, data }) } as State;
  };
  const actions: Action[] = [];
  let before = await stateAfter(0);
  for (const [i, step] of steps.entries()) {
    const after = await stateAfter(i + 1);
    const idle = after.dims ? "Changed the features' values." : "Found nothing to do.";
    actions.push({ step: step.name, text: changes(step, before, after).join(" ") || idle });
    before = after;
  }
  return actions;
}
