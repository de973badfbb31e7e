// Finds the bad channels of a recording that need not fit in memory.

import type { LazyRecording } from "../../engine/contract";
import { indicesOfTypes, resolvePicks } from "../../model/channels";
import { invalid } from "../../model/errors";
import { badSpansUsed, goodStretches } from "../../model/good-samples";
import { checkLimit } from "../../model/limits";
import type { CallOptions, Picks } from "../../model/options";
import { type Stretch, segmentsOf } from "../../model/segments";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import { applyCriteria, type BadChannelCriteria, type Criterion, often } from "./criteria";
import { filtersAt } from "./filters";
import { Survey } from "./measure";

/** The length of the 1 Hz high-pass. */
const LEAST_SECONDS = 3.3;
/** A correlation of fewer samples than this says nothing. */
const LEAST_RATE = 16;

export interface BadChannelOptions extends CallOptions {
  /** The channels to judge and to compare with each other. Default: the EEG channels. */
  picks?: Picks;
  /** Leaves out the spans of annotations that begin with "bad". Default: true. */
  rejectByAnnotation?: boolean;
}

export interface BadChannels {
  /** The channels that fail any criterion, in the recording's order. */
  bads: string[];
  /** The same by criterion. One that was left out has an empty list. */
  byCriterion: BadChannelCriteria;
  /** Those of `bads` that stand still, at any level, in over 1% of the seconds. `dropout` has only some of them. */
  silent: string[];
  /** The criteria that could not be applied. `warnings` says why. */
  leftOut: (keyof BadChannelCriteria)[];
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
  if (sfreq < LEAST_RATE)
    throw invalid(
      `${caller}: the rate must be at least ${LEAST_RATE} Hz; got ${sfreq}. Check before resampling.`,
    );
  // The zeros of a gap would be a dropout of every channel.
  const recorded = segmentsOf(header, ["bad_acq_skip"]);
  const isLong = ({ length }: Stretch): boolean => length >= LEAST_SECONDS * sfreq;
  const good =
    options.rejectByAnnotation === false ? recorded : goodStretches(header, picked, ["bad_acq_skip"]);
  const stretches = good.some(isLong) ? good : recorded;
  const segments = stretches.filter(isLong);
  if (segments.length === 0) {
    const longest = recorded.reduce((most, { length }) => Math.max(most, length), 0) / sfreq;
    throw invalid(
      `${caller}: ${LEAST_SECONDS} s without a gap are needed to judge channels; got ${Number(longest.toPrecision(3))} s. ` +
        "Pass a longer recording.",
    );
  }
  checkLimit(
    "maxFilterLength",
    Math.ceil(LEAST_SECONDS * sfreq),
    `${caller}: the high-pass's length in taps`,
  );

  const channels = [...new Set(picked)].sort((a, b) => a - b);
  const measures = await new Survey(recording, segments, filtersAt(sfreq), options).measure(
    channels,
    options,
  );
  const byCriterion = {} as BadChannelCriteria;
  const reasons: [Criterion, string][] = [];
  const outcomes = applyCriteria(measures, sfreq);
  for (const criterion of Object.keys(outcomes) as Criterion[]) {
    const outcome = outcomes[criterion];
    byCriterion[criterion] =
      typeof outcome === "string" ? [] : outcome.map(({ channel }) => chNames[channel]);
    if (typeof outcome === "string") reasons.push([criterion, outcome]);
  }

  const warnings = leftOutWarnings(reasons);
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
  const silent = often(measures, "silent").map(({ channel }) => chNames[channel]);
  return { bads, byCriterion, silent, leftOut: reasons.map(([criterion]) => criterion), warnings };
}
