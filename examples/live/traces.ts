// What the page draws of a chunk: traces for the electrodes, and marks for the triggers.
import type { ChunkInput, StreamChunk } from "exg-native";

const MOST_TRACES = 8;
/** Microvolts from trace to trace. Channels of other types hold no voltage, or none of a known size. */
const SPACINGS: Record<string, number> = { eeg: 200, eog: 500, emg: 2000, ecg: 3000, seeg: 1000, ecog: 1000 };

export interface Mark {
  /** On the clock of the chunks' `offset`. */
  time: number;
  label: string;
}

/** One channel of a chunk. */
export function rowOf({ data, shape, layout }: ChunkInput, channel: number): number[] {
  if (layout === "planar") return Array.from({ length: shape[1] }, (_, i) => data[channel * shape[1] + i]);
  return Array.from({ length: shape[0] }, (_, i) => data[i * shape[1] + channel]);
}

/** The first electrodes, in units of their spacing, and the time at which they end. */
export function tracesOf(chunk: StreamChunk): object {
  const { chNames, chTypes, sfreq, offset, data } = chunk;
  const shown = [...chNames.keys()].filter((c) => chTypes[c] in SPACINGS).slice(0, MOST_TRACES);
  return {
    names: shown.map((c) => chNames[c]),
    spacings: Object.fromEntries(shown.map((c) => [chTypes[c], SPACINGS[chTypes[c]]])),
    sfreq,
    end: offset + data.length / chNames.length / sfreq,
    rows: shown.map((c) =>
      rowOf(chunk, c).map((volts) => Math.round((1e9 * volts) / SPACINGS[chTypes[c]]) / 1e3),
    ),
  };
}

/** Gives a mark wherever a trigger channel takes a new code. */
export function triggerFinder(
  chTypes: readonly string[],
): (chunk: ChunkInput & { offset: number; sfreq: number }) => Mark[] {
  const last = new Map<number, number>();
  const triggers = [...chTypes.keys()].filter((c) => chTypes[c] === "stim");
  return (chunk) =>
    triggers.flatMap((c) =>
      rowOf(chunk, c).flatMap((code, i) => {
        const isNew = code !== 0 && code !== (last.get(c) ?? code);
        last.set(c, code);
        return isNew ? { time: chunk.offset + i / chunk.sfreq, label: String(code) } : [];
      }),
    );
}
