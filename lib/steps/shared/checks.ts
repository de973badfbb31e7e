// The looks at a step's input that can end in DOMINANT_CHANNEL or ZERO_RESULT.

import type { Header, LazyRecording } from "../../engine/contract";
import type { Check } from "../../engine/operators";
import { range } from "../../model/channels";
import { segmentsOf } from "../../model/segments";
import type { Warning } from "../../model/types";
import { type Level, ProbeCollector, placeProbes } from "../../native/probes";
import { plainRows } from "../../native/rows";
import { type ChannelLevel, dominantChannelWarnings, mayDominate } from "../warnings/dominant-channel";
import { Sameness, zeroResultWarnings } from "../warnings/zero-result";

const REMEDY =
  "mark it as bad (bads, of the recording or of a preset), leave it out, or correct its type with chTypes";

async function isSameThroughout(
  recording: LazyRecording,
  channels: readonly number[],
  kind: "flat" | "alike",
): Promise<boolean> {
  const sameness = new Sameness(plainRows(range(channels.length)), {
    flat: kind === "flat",
    alike: kind === "alike",
  });
  for await (const { data, length } of recording.scan(channels, segmentsOf(recording.header))) {
    await sameness.take(data, length, [{ start: 0, length }]);
    if (!sameness.isFlat && !sameness.isAlike) return false;
  }
  return true;
}

export function checkFlat(channels: readonly number[]): Check {
  return {
    kind: "check",
    channels,
    isBrief: true,
    suspects: (levels) => levels.every(({ deviation }) => deviation === 0),
    run: async (recording) =>
      zeroResultWarnings((await isSameThroughout(recording, channels, "flat")) ? "flat" : undefined),
  };
}

/** For a reference from among `channels`, of which there are several. */
export function checkReference(
  { chNames, chTypes }: Header,
  channels: readonly number[],
  isAverage: boolean,
): Check {
  const named = (levels: readonly Level[]): ChannelLevel[] =>
    levels.map(({ mean, deviation }, i) => ({
      mean,
      deviation,
      name: chNames[channels[i]],
      type: chTypes[channels[i]],
    }));
  async function run(recording: LazyRecording): Promise<Warning[]> {
    if (await isSameThroughout(recording, channels, "alike")) return zeroResultWarnings("alike");
    if (!isAverage) return [];
    const segments = segmentsOf(recording.header);
    const collector = new ProbeCollector(placeProbes(segments, channels.length), channels.length);
    for await (const tile of recording.scan(channels, segments)) collector.take(tile.data, tile);
    return dominantChannelWarnings(
      named(collector.levels(plainRows(range(channels.length)))),
      "reference",
      REMEDY,
    );
  }
  return {
    kind: "check",
    channels,
    isBrief: !isAverage,
    suspects: (levels, isAlike, isExact) => isAlike || (isAverage && mayDominate(named(levels), isExact)),
    run,
  };
}
