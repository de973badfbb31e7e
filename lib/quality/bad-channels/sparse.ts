// Rules for electrodes that are few or far apart. Sound ones then need not be alike, and z-scores among them mean little.

import type { Header } from "../../engine/contract";
import { median } from "../../model/figures";
import { countNeighbours, knownPositions } from "../../steps/montage/spacing";
import type { Criterion, Outcome } from "./criteria";
import type { ChannelMeasures, Measures } from "./measure";

/** The 10-20 system has 19 electrodes. */
export const LEAST_FOR_PREP = 19;

/** Swings are peak-to-peak amplitudes over a quarter of a second, in volts. Those of EEG are 10 to 100 µV. */
const ORDINARY = 60e-6;
const NO_EEG = 400e-6;
/** Beyond this, the samples are not in volts. */
const NO_VOLTS = 0.1;
const LOUDER = 4;
const QUIETER = 10;
/** Blinks fill less of the time than this. */
const MOST_LOUD_TIME = 1 / 3;
const MOST_SILENT_TIME = 0.1;
const LEAST_RELATED = 6;

/** Whether PREP's correlation rule has found the montage, or spans of time, rather than channels. */
export function failsTooMany({ usable, windows }: Measures): boolean {
  return (
    3 * usable.filter(({ unrelated, silent }) => unrelated - silent > 0.01 * windows).length > usable.length
  );
}

function isOftenLoudest({ swings }: ChannelMeasures, others: readonly ChannelMeasures[]): boolean {
  let loud = 0;
  for (let i = 0; i < swings.length; i++)
    if (swings[i] > ORDINARY && others.every((other) => swings[i] > LOUDER * other.swings[i])) loud++;
  return others.length > 0 && loud > MOST_LOUD_TIME * swings.length;
}

function byDeviation(usable: readonly ChannelMeasures[]): ChannelMeasures[] {
  const levels = new Map(usable.map((each) => [each, each.swings.slice().sort()[each.swings.length >> 1]]));
  const levelOf = (each: ChannelMeasures): number => levels.get(each) as number;
  const without = (all: readonly ChannelMeasures[], own: ChannelMeasures): ChannelMeasures[] =>
    all.filter((each) => each !== own);
  // NaN for a lone channel, which no comparison passes.
  const usual = (all: readonly ChannelMeasures[], own: ChannelMeasures): number =>
    all.length > 1 ? median(without(all, own).map(levelOf)) : Number.NaN;
  const areVolts = usable.some((each) => levelOf(each) < NO_VOLTS);
  const possible = usable.filter((each) => !(areVolts && levelOf(each) > NO_EEG));
  // A channel that is all but dead must not make the others look loud.
  const alive = possible.filter(
    (each) =>
      !(QUIETER * levelOf(each) < Math.min(usual(possible, each), areVolts ? ORDINARY / 3 : Infinity)),
  );
  const level = alive.filter((each) => !(levelOf(each) > Math.max(LOUDER * usual(alive, each), ORDINARY)));
  const sound = level.filter((each) => !isOftenLoudest(each, without(level, each)));
  return usable.filter((each) => !sound.includes(each));
}

export function bySparseCorrelation(
  { channels, usable, windows }: Measures,
  header: Header,
  isLasting: boolean,
): Outcome {
  if (usable.length < LEAST_RELATED)
    return `${LEAST_RELATED} usable channels are needed, and there are ${usable.length}`;
  const usual = median(usable.map(({ unrelated }) => unrelated)) / windows;
  if (usual > 0.25) return "most channels have too little in common";
  // In a cap, a channel is cheaper to lose than a fifth of the time.
  const most = isLasting && channels.length >= LEAST_FOR_PREP ? 0.2 + 2 * usual : 0.75;
  const places = knownPositions(
    header,
    channels.map(({ channel }) => channel),
  );
  const points = usable.flatMap(({ channel }) => (places.has(channel) ? [places.get(channel) ?? []] : []));
  return usable.filter(({ channel, unrelated }) => {
    const place = places.get(channel);
    // It counts itself.
    return unrelated > most * windows && (!place || countNeighbours(place, points) > 1);
  });
}

export function applySparseRules(
  measures: Measures,
  header: Header,
  isLasting: boolean,
): Record<Criterion, Outcome> {
  const { channels, usable, windows } = measures;
  const mains = "among sparse electrodes, mains hum would fail sound ones";
  return {
    nan: channels.filter(({ isNonFinite }) => isNonFinite),
    flat: channels.filter(({ isFlat }) => isFlat),
    deviation: byDeviation(usable),
    hfNoise: mains,
    correlation: bySparseCorrelation(measures, header, isLasting),
    snr: mains,
    dropout: usable.filter(({ silent }) => silent > MOST_SILENT_TIME * windows),
  };
}
