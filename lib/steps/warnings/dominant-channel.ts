// DOMINANT_CHANNEL: a few channels hold nearly all the variance, ahead of a step that mixes channels.

import { count, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Level } from "../../native/probes";

/** In standard deviations of the median channel. Blinks and poor contacts stay well below it. */
const LOUD_RATIO = 50;
const LOUD_SHARE = 0.9;
/** For levels from before the filters, which are only a hint. */
const ROUGH = { ratio: 15, share: 0.6 };
const ELECTRODE_TYPES = ["eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg"];
/** Below this an electrode holds only rounding. */
const FLAT_VOLTS = 1e-9;
/** No live electrode is quieter, so ordinary EEG does not count as loud beside dead ones. */
const QUIETEST_VOLTS = 2e-6;

const HARM = {
  reference: "The average reference copies that signal into every other channel.",
  zscore: "The global z-score shrinks every other channel to almost nothing.",
};

export interface ChannelLevel extends Level {
  name: string;
  type: string;
}

/** For a global z-score, whose variance also holds each channel's distance from the others. */
export function withOffsets(channels: readonly ChannelLevel[]): ChannelLevel[] {
  const means = new Float64Array(channels.map(({ mean }) => mean)).sort();
  const centre = (means[(means.length - 1) >> 1] + means[means.length >> 1]) / 2;
  return channels.map(({ name, type, mean, deviation }) => ({
    name,
    type,
    mean,
    deviation: mean === 0 ? deviation : Math.hypot(deviation, mean - centre),
  }));
}

function varianceOf(channels: readonly Level[]): number {
  return channels.reduce((sum, { deviation }) => sum + deviation ** 2, 0);
}

function dominant(
  channels: readonly ChannelLevel[],
  ratio: number,
  share: number,
): { loud: ChannelLevel[]; median: Level } | undefined {
  const isElectrode = ({ type }: ChannelLevel): boolean => ELECTRODE_TYPES.includes(type);
  const live = channels.filter((channel) => channel.deviation > (isElectrode(channel) ? FLAT_VOLTS : 0));
  if (live.length < 2) return undefined;
  // Most recordings end here, unsorted: the median is no quieter than the quietest.
  const quietest = live.reduce((least, { deviation }) => Math.min(least, deviation), Infinity);
  if (!live.some(({ deviation }) => deviation > ratio * quietest)) return undefined;
  const median = live.toSorted((a, b) => a.deviation - b.deviation)[(live.length - 1) >> 1];
  const typical = Math.max(median.deviation, isElectrode(median) ? QUIETEST_VOLTS : 0);
  const loud = live.filter(({ deviation }) => deviation > ratio * typical);
  return varianceOf(loud) / varianceOf(live) >= share ? { loud, median } : undefined;
}

export function mayDominate(channels: readonly ChannelLevel[], isExact: boolean): boolean {
  return (
    dominant(channels, isExact ? LOUD_RATIO : ROUGH.ratio, isExact ? LOUD_SHARE : ROUGH.share) !== undefined
  );
}

/** `remedy` ends the sentence "If that is not the signal you want, …". */
export function dominantChannelWarnings(
  channels: readonly ChannelLevel[],
  before: keyof typeof HARM,
  remedy: string,
): Warning[] {
  const found = dominant(channels, LOUD_RATIO, LOUD_SHARE);
  if (!found) return [];
  const { loud, median } = found;
  const peak = loud.reduce((most, { deviation }) => Math.max(most, deviation), 0);
  const ratio = count(Number((peak / median.deviation).toPrecision(2)));
  const message =
    `${showList(loud.map(({ name }) => name))} ${loud.length > 1 ? "hold" : "holds"} nearly all the variance, ` +
    `at ${loud.length > 1 ? "up to" : "about"} ${ratio} times the median channel's amplitude. ${HARM[before]} ` +
    `If that is not the signal you want, ${remedy}.`;
  return [{ code: "DOMINANT_CHANNEL", message }];
}
