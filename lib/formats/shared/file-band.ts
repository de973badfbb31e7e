// One filter band for a whole file, as FIF has it.

import { dataChannels } from "../../model/channels";
import type { RawDescription } from "./raw-writer";

/** The weakest filters among the data channels, which are true of them all, and the channels whose own are stronger. */
export function fileBand(description: RawDescription): {
  highpass: number;
  lowpass: number;
  narrower: string[];
} {
  const { chNames, chBands, nyquist } = description;
  const edges = dataChannels(description).map((c) => ({
    name: chNames[c],
    low: chBands?.[c].highpass ?? 0,
    high: Math.min(chBands?.[c].lowpass ?? nyquist, nyquist),
  }));
  const highpass = edges.reduce((least, { low }) => Math.min(least, low), edges[0]?.low ?? 0);
  const lowpass = edges.reduce((most, { high }) => Math.max(most, high), edges[0]?.high ?? nyquist);
  const narrower = edges.filter(({ low, high }) => low > highpass || high < lowpass).map(({ name }) => name);
  return { highpass, lowpass, narrower };
}
