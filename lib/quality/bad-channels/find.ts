// Finds the bad channels of a recording that need not fit in memory.

import * as z from "zod/mini";
import type { Header, LazyRecording } from "../../engine/contract";
import { indicesOfTypes, resolvePicks } from "../../model/channels";
import { invalid } from "../../model/errors";
import { badSpansUsed, goodStretches } from "../../model/good-samples";
import { checkLimit } from "../../model/limits";
import { type CallOptions, callShape, flag, oneOf, type Picks, picks } from "../../model/options";
import { type Stretch, segmentsOf } from "../../model/segments";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Borrow } from "../../native/borrow";
import { applyCriteria, type BadChannelCriteria, byCorrelation, type Criterion, often } from "./criteria";
import { filtersAt } from "./filters";
import { type Measures, Survey } from "./measure";
import { applySparseRules, bySparseCorrelation, failsTooMany, LEAST_FOR_PREP } from "./sparse";

/** The length of the 1 Hz high-pass. */
const LEAST_SECONDS = 3.3;
/** A correlation of fewer samples than this says nothing. */
const LEAST_RATE = 16;

export interface BadChannelOptions extends CallOptions {
  /** The channels to judge and to compare with each other. Default: the EEG channels. */
  picks?: Picks;
  /** Leaves out the spans of annotations that begin with "bad". Default: true. */
  rejectByAnnotation?: boolean;
  /**
   * "prep" suits caps, and "sparse" a few electrodes far apart. "lasting" suits any number where brief faults are
   * annotated afterwards. Default: "auto", which chooses between the first two.
   */
  rules?: "auto" | "prep" | "sparse" | "lasting";
}

export const badChannelShape = {
  picks: z.optional(picks),
  rejectByAnnotation: z.optional(flag),
  rules: z.optional(oneOf("auto", "prep", "sparse", "lasting")),
  ...callShape,
};

export interface BadChannels {
  /** The channels that fail any criterion, in the recording's order. */
  bads: string[];
  /** The same by criterion. One that was left out has an empty list. */
  byCriterion: BadChannelCriteria;
  /** Those of `bads` that stand still, at any level, in over 1% of the seconds. `dropout` has only some of them. */
  silent: string[];
  /** The criteria that could not be applied. `warnings` says why. */
  leftOut: (keyof BadChannelCriteria)[];
  /** The rules that were applied. */
  rules: "prep" | "sparse";
  /** What was left out or estimated. */
  warnings: Warning[];
}

function leftOutWarnings(reasons: readonly (readonly [Criterion, string])[]): Warning[] {
  return [...new Set(reasons.map(([, why]) => why))].map((why) => {
    const criteria = reasons.filter((each) => each[1] === why).map(([criterion]) => criterion);
    return {
      code: "CRITERIA_LEFT_OUT",
      message: `Channels were not judged by ${criteria.join(", ")}: ${why}.`,
    };
  });
}

/** Why no channel of such a recording can be judged, if that is so. */
export function whyUnjudged(header: Header): string | undefined {
  const { sfreq } = header;
  if (sfreq < LEAST_RATE)
    return `the rate must be at least ${LEAST_RATE} Hz; got ${sfreq}. Check before resampling.`;
  const longest = segmentsOf(header, ["bad_acq_skip"]).reduce(
    (most, { length }) => Math.max(most, length),
    0,
  );
  if (longest >= LEAST_SECONDS * sfreq) return undefined;
  return `${LEAST_SECONDS} s without a gap are needed to judge channels; got ${Number((longest / sfreq).toPrecision(3))} s. Pass a longer recording.`;
}

/** Chooses the rules, and measures through their filters. */
async function measureByRules(
  surveyFor: (isSparse: boolean) => Survey,
  channels: readonly number[],
  options: BadChannelOptions,
): Promise<{ measures: Measures; isSparse: boolean; givesUp: boolean }> {
  const { rules = "auto" } = options;
  const isSparse = rules === "auto" ? channels.length < LEAST_FOR_PREP : rules !== "prep";
  const first = await surveyFor(isSparse).measure(channels, options);
  if (rules !== "auto" || isSparse || !failsTooMany(first))
    return { measures: first, isSparse, givesUp: false };
  const measures = await surveyFor(true).measure(channels, { ...options, onProgress: undefined });
  return { measures, isSparse: true, givesUp: true };
}

function checkFilterLength(caller: string, sfreq: number): void {
  checkLimit(
    "maxFilterLength",
    Math.ceil(LEAST_SECONDS * sfreq),
    `${caller}: the high-pass's length in taps`,
  );
}

/**
 * Gives a function that finds the EEG channels that fail `correlation`, in the samples that the recording has by then.
 * The recording has no gaps, and `whyUnjudged` accepts it.
 */
export function openCorrelation(
  caller: string,
  recording: LazyRecording,
  call: CallOptions,
  borrow: Borrow,
): () => Promise<number[]> {
  const { header } = recording;
  checkFilterLength(caller, header.sfreq);
  const channels = indicesOfTypes(header, ["eeg"]);
  const surveys: Survey[] = [];
  const surveyFor = (isSparse: boolean): Survey =>
    (surveys[Number(isSparse)] ??= new Survey(
      recording,
      segmentsOf(header),
      filtersAt(header.sfreq, isSparse),
      { ...call, scope: "correlation", borrow },
    ));
  return async () => {
    const { measures, isSparse } = await measureByRules(surveyFor, channels, call);
    const outcome = isSparse ? bySparseCorrelation(measures, header, false) : byCorrelation(measures);
    return typeof outcome === "string" ? [] : outcome.map(({ channel }) => channel);
  };
}

/** Throws EXG_INVALID_ARGUMENT where nothing can be judged. The warnings are its own, without the recording's. */
export async function judgeChannels(
  caller: string,
  recording: LazyRecording,
  options: BadChannelOptions,
): Promise<BadChannels> {
  const { header } = recording;
  const { chNames, sfreq } = header;
  const picked =
    options.picks === undefined ? indicesOfTypes(header, ["eeg"]) : resolvePicks(header, options.picks);
  if (picked.length === 0)
    throw invalid(`${caller}: there is no EEG channel to judge. Set chTypes, or pass picks.`);
  const obstacle = whyUnjudged(header);
  if (obstacle) throw invalid(`${caller}: ${obstacle}`);
  // The zeros of a gap would be a dropout of every channel.
  const recorded = segmentsOf(header, ["bad_acq_skip"]);
  const isLong = ({ length }: Stretch): boolean => length >= LEAST_SECONDS * sfreq;
  const good =
    options.rejectByAnnotation === false ? recorded : goodStretches(header, picked, ["bad_acq_skip"]);
  const stretches = good.some(isLong) ? good : recorded;
  const segments = stretches.filter(isLong);
  checkFilterLength(caller, sfreq);

  const channels = [...new Set(picked)].sort((a, b) => a - b);
  const { rules = "auto" } = options;
  const { measures, isSparse, givesUp } = await measureByRules(
    (isSparse) => new Survey(recording, segments, filtersAt(sfreq, isSparse), options),
    channels,
    options,
  );
  const byCriterion = {} as BadChannelCriteria;
  const reasons: [Criterion, string][] = [];
  const outcomes = isSparse
    ? applySparseRules(measures, header, rules === "lasting")
    : applyCriteria(measures, sfreq);
  for (const criterion of Object.keys(outcomes) as Criterion[]) {
    const outcome = outcomes[criterion];
    byCriterion[criterion] =
      typeof outcome === "string" ? [] : outcome.map(({ channel }) => chNames[channel]);
    if (typeof outcome === "string") reasons.push([criterion, outcome]);
  }

  // These rules never promise every criterion.
  const warnings = rules === "lasting" ? [] : leftOutWarnings(reasons);
  if (givesUp) {
    const message =
      "PREP's correlation rule fails over a third of the channels, so the rules for sparse electrodes were used.";
    warnings.unshift({ code: "CRITERIA_LEFT_OUT", message });
  }
  const partly = (message: string): void => void warnings.push({ code: "PARTLY_JUDGED", message });
  if (stretches !== good) warnings.push(badSpansUsed("Channels were judged", LEAST_SECONDS));
  if (segments.length < stretches.length)
    partly(
      `Channels were not judged in ${count(stretches.length - segments.length)} of the stretches between gaps or BAD spans, being under ${LEAST_SECONDS} s.`,
    );
  if (measures.every > 1)
    partly(
      `The recording is very long, so flat, deviation and hfNoise were judged on one second in ${count(measures.every)}.`,
    );
  const failed = new Set(Object.values(byCriterion).flat());
  const bads = chNames.filter((name) => failed.has(name));
  const silent = often(measures, "silent")
    .map(({ channel }) => chNames[channel])
    .filter((name) => failed.has(name));
  const leftOut = reasons.map(([criterion]) => criterion);
  return { bads, byCriterion, silent, leftOut, rules: isSparse ? "sparse" : "prep", warnings };
}
