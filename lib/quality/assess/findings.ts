// The rules by which a whole recording is doubted or refused.

import type { Header } from "../../engine/contract";
import { groupBy, lapse, median, names, percent, plural, quantity, rounded } from "../../model/figures";
import { segmentsOf } from "../../model/segments";
import type { Warning } from "../../model/types";
import { type Channel, type Flag, NOISY_EEG_VOLTS } from "./flags";
import type { LineFreq } from "./probe";
import { lengthOf } from "./subject";

export interface Reason extends Warning {
  /** Whether this alone makes the recording unusable. */
  isFatal: boolean;
}

/** Where a figure becomes doubtful, and where unusable. */
type Bounds = readonly [number, number];

const LEAST_SECONDS: Bounds = [5, 2];
const LOST_TIME: Bounds = [0.2, 0.5];
const STRONG_MAINS = 0.5;
const EXPECTED: Record<string, Record<"rate" | "low" | "high", Bounds> | undefined> = {
  eeg: { rate: [60, 30], low: [0.5e-6, 0.1e-6], high: [1e-3, 5e-3] },
  ecg: { rate: [100, 50], low: [10e-6, 1e-6], high: [10e-3, 50e-3] },
  emg: { rate: [200, 50], low: [0.3e-6, 0.1e-6], high: [10e-3, 100e-3] },
};
const FLAG_CODES: Record<Flag, string> = {
  flat: "FLAT_CHANNELS",
  noisy: "NOISY_CHANNELS",
  clipped: "CLIPPED_CHANNELS",
  "non-finite": "NON_FINITE_CHANNELS",
  unrelated: "UNRELATED_CHANNELS",
  "no-beats": "NO_HEARTBEATS",
};
/** Warnings after which the scale, the time axis or the length may be wrong. */
const DOUBTFUL_WARNINGS = [
  ...["UNKNOWN_UNIT", "EMPTY_RANGE", "GAIN_ASSUMED", "SFREQ_ASSUMED", "SFREQ_MISMATCH", "TIME_JUMPS"],
  ...["RECORD_STAMPS", "RECORD_COUNT", "SAMPLE_COUNT", "DIRECTORY_REBUILT", "ACTIVE_SHIELDING"],
  ...["DOMINANT_CHANNEL", "ZERO_RESULT", "RATE_TOO_LOW"],
];

const reason = (code: string, message: string, isFatal = false): Reason => ({ code, message, isFatal });
const namesOf = (channels: readonly Channel[]): string => names(channels.map(({ name }) => name));

/** Whether too little of a channel is left to use. What a notch would remove doesn't count as noise. */
function isLost({
  flags,
  flatShare,
  clippedShare,
  nonFinite,
  seen,
  amplitude,
  mainsShare,
}: Channel): boolean {
  if (flatShare + nonFinite / seen > 0.5 || clippedShare > 0.2) return true;
  const isLoud = amplitude * Math.sqrt(1 - mainsShare) > 2.5 * NOISY_EEG_VOLTS;
  return flags.some(
    ({ flag }) => flag === "no-beats" || flag === "unrelated" || (flag === "noisy" && isLoud),
  );
}

function channelReasons(channels: readonly Channel[], main: readonly Channel[]): Reason[] {
  const reasons = Object.entries(FLAG_CODES).flatMap(([flag, code]) => {
    const found = channels.filter(({ flags }) => flags.some((each) => each.flag === flag));
    const what = flag === "no-beats" ? "beatless ECG" : flag;
    return found.length > 0
      ? reason(code, `${plural(found.length, `${what} channel`)}: ${namesOf(found)}`)
      : [];
  });
  const lost = main.filter(isLost);
  if (2 * lost.length <= main.length) return reasons;
  const message = `No usable signal in ${lost.length} of ${plural(main.length, `${main[0].type} channel`)}`;
  return [reason("MOSTLY_BAD_CHANNELS", message, true), ...reasons];
}

function typeReasons(type: string, channels: readonly Channel[], isMain: boolean): Reason[] {
  const expected = EXPECTED[type];
  if (!expected) return [];
  const { rate, low, high } = expected;
  const reasons: Reason[] = [];
  const sfreq = median(channels.map((channel) => channel.sfreq));
  // Sleep recordings keep a slow envelope of the EMG beside their EEG, on purpose.
  if (sfreq < rate[0] && (isMain || type !== "emg")) {
    const message = `The ${type} channels are sampled at ${rounded(sfreq)} Hz; expected ${rate[0]} Hz or more. Check sfreq, or export the raw signal`;
    reasons.push(reason("RATE_TOO_LOW", message, isMain && sfreq < rate[1]));
  }
  const size = median(
    channels.flatMap(({ unit, amplitude }) => (unit === "V" && amplitude > 0 ? amplitude : [])),
  );
  if (size < low[0] || size > high[0]) {
    const message =
      `The ${type} channels have an amplitude of ${quantity(size, "V")}; expected ${quantity(low[0], "V")} to ` +
      `${quantity(high[0], "V")}. Check the unit, the gain and the channel types`;
    reasons.push(reason("IMPLAUSIBLE_AMPLITUDE", message, isMain && (size < low[1] || size > high[1])));
  }
  return reasons;
}

function timeReasons(header: Header, main: readonly Channel[]): Reason[] {
  const samples = lengthOf(segmentsOf(header));
  const seconds = samples / header.sfreq;
  const reasons: Reason[] = [];
  if (seconds < LEAST_SECONDS[0]) {
    const message = `There are ${lapse(seconds)} of signal; expected ${LEAST_SECONDS[0]} s or more`;
    reasons.push(reason("TOO_SHORT", message, seconds < LEAST_SECONDS[1]));
  }
  const annotations = header.annotations.filter(({ chNames }) => !chNames?.length);
  const unmarked = lengthOf(segmentsOf({ ...header, annotations }, ["bad"]));
  // The loud share is of the time that was judged, which may be the unmarked time alone.
  const skipped = main.length > 0 ? Math.max(1 - main[0].total / main[0].sfreq / seconds || 0, 0) : 0;
  const loud = median(main.map(({ loudShare }) => loudShare)) || 0;
  const artefact = Math.max(skipped + (1 - skipped) * loud, 1 - unmarked / samples || 0);
  for (const [code, share, what] of [
    ["MUCH_MISSING", 1 - samples / header.shape[1], "Gaps"],
    ["MUCH_ARTEFACT", artefact, "Loud stretches, or stretches marked as bad,"],
  ] as const) {
    if (share >= LOST_TIME[0])
      reasons.push(reason(code, `${what} take up ${percent(share)} of the time`, share > LOST_TIME[1]));
  }
  return reasons;
}

function mainsReasons(channels: readonly Channel[], lineFreq: LineFreq | null): Reason[] {
  const humming = channels.filter(({ mainsShare }) => mainsShare > STRONG_MAINS);
  if (humming.length === 0) return [];
  const message = `Strong mains at ${lineFreq} Hz, over half the power of ${plural(humming.length, "channel")}: ${namesOf(humming)}. A notch filter removes it`;
  return [reason("STRONG_MAINS", message)];
}

/** The reasons to doubt a recording, the fatal ones first. */
export function reasonsFor(
  header: Header,
  channels: readonly Channel[],
  lineFreq: LineFreq | null,
): Reason[] {
  const read = header.warnings
    .filter(({ code }) => DOUBTFUL_WARNINGS.includes(code))
    .map(({ code, message }) => reason(code, message));
  if (channels.every(({ seen }) => seen === 0))
    return [reason("NO_SIGNAL", "The recording holds no samples outside gaps", true), ...read];
  const byType = groupBy(
    channels.filter(({ isJudged }) => isJudged),
    ({ type }) => type,
  );
  // What the recording is of: its EEG, or else its commonest type.
  const main = byType.get("eeg") ?? [...byType.values()].sort((a, b) => b.length - a.length)[0] ?? [];
  const reasons = [
    ...(main.length === 0 ? [reason("NOT_JUDGED", "No electrode or MEG samples to judge. Set chTypes")] : []),
    ...[...byType].flatMap(([type, own]) => typeReasons(type, own, own === main)),
    ...channelReasons(channels, main),
    ...timeReasons(header, main),
    ...mainsReasons(channels, lineFreq),
    ...read,
  ];
  return reasons.sort((a, b) => Number(b.isFatal) - Number(a.isFatal));
}
