// What the report has to know about a pipeline's steps.

import type { Header } from "../engine/contract";
import { channelsPicked } from "../engine/input";
import type { ParsedStep } from "../engine/steps";
import type { Limits } from "../model/limits";

/** Steps that decide which channels there are. "Before" is the input through these alone. */
const CHOOSING: readonly string[] = [
  "pickChannels",
  "dropChannels",
  "pickSignals",
  "pickElectrodes",
  "pickPairs",
  "bipolar",
  "renameChannels",
];
/** Steps that take non-finite samples out of the way. */
const MENDING: readonly string[] = ["interpolateNonFinite", "zeroBads", "zeroChannels"];
/** Steps whose result has no physical unit. */
const NORMALIZING: readonly string[] = ["zscore", "normalize"];

const isCrop = ({ name }: ParsedStep): boolean => name === "crop";
export const mayDropEpochs = ({ name }: ParsedStep): boolean =>
  name === "epochEvents" || name === "rejectEpochs";
export const isChoosing = ({ name }: ParsedStep): boolean => CHOOSING.includes(name);
export const isMending = ({ name }: ParsedStep): boolean => MENDING.includes(name);

/** The first step that turns the signal into features. */
export function featureStep(steps: readonly ParsedStep[]): ParsedStep | undefined {
  return steps.find(({ definition }) => definition.gives === "features");
}

/** The result's numbers over those in the file's units. Undefined where no one factor leads back to those. */
export function gainOf(steps: readonly ParsedStep[]): number | undefined {
  const scales = steps.filter(({ name }) => name === "scale").map(({ fields }) => fields);
  if (steps.some(({ name }) => NORMALIZING.includes(name)) || scales.some(({ picks }) => picks !== undefined))
    return undefined;
  const gain = scales.reduce((product, { factor }) => product * (factor as number), 1);
  return gain > 0 && Number.isFinite(gain) ? gain : undefined;
}

/** For each channel of "before", the file's channels that it is made of. */
export function sourcesOf(header: Header, steps: readonly ParsedStep[], limits: Limits): number[][] {
  const traced = steps
    .filter(isChoosing)
    .map((step) => ({ ...step, definition: { ...step.definition, picksAtOwnRate: true } }));
  return channelsPicked(header, traced, limits) ?? header.chNames.map((_, c) => [c]);
}

/** Each step with the rate that reaches it. */
function withRates(steps: readonly ParsedStep[], inputRate: number): [ParsedStep, number][] {
  let sfreq = inputRate;
  return steps.map((step) => {
    const reaching = sfreq;
    sfreq = step.definition.rate?.(step.fields, sfreq) ?? sfreq;
    return [step, reaching];
  });
}

/** Seconds from the file's first sample; `to` lies just past the last one. */
export interface Span {
  from: number;
  to: number;
}

/** What the pipeline's own crops leave of the recording. */
export function spanOf({ shape, sfreq }: Header, steps: readonly ParsedStep[]): Span {
  const span = { from: 0, to: shape[1] / sfreq };
  for (const [step, rate] of withRates(steps, sfreq)) {
    if (!isCrop(step)) continue;
    const { tmin, tmax, includeTmax } = step.fields as {
      tmin?: number;
      includeTmax?: boolean;
      tmax?: number | null;
    };
    if (typeof tmax === "number")
      span.to = Math.min(span.to, span.from + (Math.round(tmax * rate) + Number(includeTmax)) / rate);
    span.from += Math.round((tmin ?? 0) * rate) / rate;
  }
  return span;
}

/** The steps for an input that `crop` has cut down, and that begins `shift` seconds later than theirs would. */
export function onExcerpt(
  steps: readonly ParsedStep[],
  crop: ParsedStep,
  sfreq: number,
  shift: number,
): ParsedStep[] {
  const moved = withRates(steps, sfreq).flatMap(([step, rate]): ParsedStep[] => {
    const { events } = step.fields;
    if (isCrop(step)) return [];
    if (step.name !== "epochEvents" || !Array.isArray(events)) return [step];
    const later = events.map((event) => ({ ...event, sample: event.sample - Math.round(shift * rate) }));
    return [{ ...step, fields: { ...step.fields, events: later.filter(({ sample }) => sample >= 0) } }];
  });
  // The first steps decide at which rate the file is read, and must stay the first.
  const at = moved.findIndex(({ definition }) => !definition.picksAtOwnRate);
  return moved.toSpliced(at < 0 ? moved.length : at, 0, crop);
}
