// The rules by which a channel is flagged.

import { groupBy, median, percent, plural, quantity, rounded } from "../../model/figures";
import { CLIP_RUN, FLAT_VOLTS, type Measured } from "./meters";
import { LEAST_RELATED, type Probed } from "./probe";
import { VOLTAGE_TYPES } from "./subject";

const FLAT_SHARE = 0.05;
const CLIPPED_SHARE = 0.001;
/** One rounded peak can hold its value for a few samples. */
const LEAST_CLIPPED = 10;
const NOISY_RATIO = 4;
export const NOISY_EEG_VOLTS = 200e-6;
const LEAST_PEERS = 3;
const JUDGED_TYPES = [...VOLTAGE_TYPES, "mag", "grad"];

export const RULES = {
  flat:
    `At least ${percent(FLAT_SHARE)} of the samples lie in windows that are constant, ` +
    `or span less than ${quantity(FLAT_VOLTS, "V")}.`,
  noisy:
    `The amplitude is over ${NOISY_RATIO} times the median of the channels of its type that are not flat, ` +
    `given at least ${LEAST_PEERS}; or, for EEG, over ${quantity(NOISY_EEG_VOLTS, "V")}.`,
  clipped:
    `At least ${percent(CLIPPED_SHARE)} of the samples, and ${LEAST_CLIPPED} or more, lie in runs of ${CLIP_RUN} or more ` +
    "at the channel's highest or lowest value, and it is not flat throughout.",
  "non-finite": "A sample outside the gaps is NaN or infinite.",
  unrelated: `In most stretches it correlates with no other EEG channel, while most of at least ${LEAST_RELATED} do.`,
  "no-beats": "An ECG channel shows no heartbeat in most stretches.",
};
export type Flag = keyof typeof RULES;

export interface Channel extends Measured {
  /** Whether the rules for flat, noisy and clipped apply. Triggers and slow sensors hold still by nature. */
  isJudged: boolean;
  mainsShare: number;
  flags: { flag: Flag; evidence: string }[];
}

export const kindOf = ({ type, unit }: Pick<Measured, "type" | "unit">): string => `${type} ${unit}`;

export function judge(measured: readonly Measured[], probed: readonly Probed[] = []): Channel[] {
  const alive = measured.filter(({ flatShare, amplitude }) => flatShare < FLAT_SHARE && amplitude > 0);
  const typical = new Map<string, number>();
  for (const [kind, peers] of groupBy(alive, kindOf)) {
    if (peers.length >= LEAST_PEERS) typical.set(kind, median(peers.map(({ amplitude }) => amplitude)));
  }
  return measured.map((channel, c) => {
    const { mainsShare = 0, isUnrelated, lacksBeats } = probed[c] ?? {};
    const { type, unit, amplitude, flatShare, clippedShare, nonFinite } = channel;
    const isJudged = JUDGED_TYPES.includes(type) && channel.seen > 0;
    const ratio = amplitude / (typical.get(kindOf(channel)) ?? Number.NaN);
    const flags: Channel["flags"] = [];
    if (isJudged) {
      if (flatShare >= FLAT_SHARE) flags.push({ flag: "flat", evidence: percent(flatShare) });
      if (ratio > NOISY_RATIO) flags.push({ flag: "noisy", evidence: `${rounded(ratio, 2)} × median` });
      else if (type === "eeg" && unit === "V" && amplitude > NOISY_EEG_VOLTS)
        flags.push({ flag: "noisy", evidence: quantity(amplitude, unit) });
      if (clippedShare >= Math.max(CLIPPED_SHARE, LEAST_CLIPPED / channel.seen))
        flags.push({ flag: "clipped", evidence: percent(clippedShare) });
      if (isUnrelated && flatShare < FLAT_SHARE) flags.push({ flag: "unrelated", evidence: "" });
      if (lacksBeats) flags.push({ flag: "no-beats", evidence: "" });
    }
    if (nonFinite > 0) flags.push({ flag: "non-finite", evidence: plural(nonFinite, "sample") });
    return { ...channel, isJudged, mainsShare, flags };
  });
}
