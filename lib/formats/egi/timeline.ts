// Blocks are stored without gaps. epochs.xml says when each stretch of them began.

import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { Block, SignalFile } from "./blocks";
import { childNumber, readElements } from "./xml";

/** Columns [start, stop) of the recording. */
export interface Span {
  start: number;
  stop: number;
}

export type PlacedBlock = Block & Span;

/** Each block follows the one before, unless `starts` has a later column for its index. */
function place(blocks: readonly Block[], starts?: ReadonlyMap<number, number>): PlacedBlock[] {
  let stop = 0;
  return blocks.map(({ byteOffset, samples }, i) => {
    const start = Math.max(starts?.get(i) ?? 0, stop);
    stop = start + samples;
    return { byteOffset, samples, start, stop };
  });
}

/** The lengths come from the blocks, since an unclean stop leaves those of epochs.xml wrong. */
export async function placeEeg(
  { blocks, sfreq }: SignalFile,
  file: FileBytes | undefined,
  stampsNanoseconds: boolean,
  context: OpenContext,
  warnings: Warning[],
): Promise<{ placed: PlacedBlock[]; epochStarts: number[] }> {
  const { items, damaged } = await readElements(file, "epoch", context, (epoch) => ({
    begin: childNumber(epoch, "beginTime"),
    end: childNumber(epoch, "endTime"),
    first: childNumber(epoch, "firstBlock") - 1,
  }));
  const epochs = items.filter(({ begin, first }) => Number.isFinite(begin) && blocks[first]);
  epochs.sort((a, b) => a.first - b.first);
  const packed = place(blocks);
  const total = packed[packed.length - 1].stop;
  const lengths = epochs.map(
    ({ first }, i) => (packed[epochs[i + 1]?.first]?.start ?? total) - packed[first].start,
  );
  const fitting = (ticks: number): number =>
    epochs.filter(({ begin, end }, i) => Math.abs(((end - begin) * sfreq) / ticks - lengths[i]) < 1).length;
  // Times are in µs or ns. The digits of the recording's start are a hint, but the lengths are proof.
  const [likely, other] = stampsNanoseconds ? [1e9, 1e6] : [1e6, 1e9];
  const ticks = fitting(other) > fitting(likely) ? other : likely;
  const starts = new Map(epochs.map(({ begin, first }) => [first, Math.round((begin * sfreq) / ticks)]));
  const placed = place(blocks, starts);
  const isKept = [...starts].every(([first, start]) => placed[first].start === start);
  if (!starts.has(0) || !isKept || damaged > 0 || fitting(ticks) < items.length) {
    const message =
      `epochs.xml ${file ? "does not agree with" : "is missing for"} the ${count(total)} samples that are stored. ` +
      "All were read; if the recording had a pause that is not listed, later events are out of place.";
    warnings.push({ code: "MFF_EPOCHS", message });
  }
  return { placed, epochStarts: epochs.map(({ first }) => placed[first].start) };
}

/** The stretches of [0, nTimes) that no block covers. */
export function gapsOf(placed: readonly Span[], nTimes: number): Span[] {
  const gaps: Span[] = [];
  for (let i = 0; i <= placed.length; i++) {
    const start = placed[i - 1]?.stop ?? 0;
    const stop = Math.min(placed[i]?.start ?? nTimes, nTimes);
    if (stop > start) gaps.push({ start, stop });
  }
  return gaps;
}

/** Puts physiology beside the EEG, and finds where it falls short. Undefined if its times cannot be told. */
export function placeBeside(
  blocks: readonly Block[],
  eeg: readonly PlacedBlock[],
): { placed: PlacedBlock[]; missing: Span[] } | undefined {
  const isAlike = blocks.every(({ samples }, i) => {
    const short = (eeg[i]?.samples ?? -1) - samples;
    return short === 0 || (short > 0 && (i === blocks.length - 1 || eeg[i + 1]?.start > eeg[i].stop));
  });
  if (isAlike) {
    const placed = place(blocks, new Map(eeg.map(({ start }, i) => [i, start])));
    const missing = eeg.map(({ start, stop }, i) => ({ start: placed[i]?.stop ?? start, stop }));
    return { placed, missing: missing.filter(({ start, stop }) => stop > start) };
  }
  const nTimes = eeg[eeg.length - 1].stop;
  if (gapsOf(eeg, nTimes).length > 0) return undefined;
  const placed = place(blocks);
  return { placed, missing: gapsOf(placed, nTimes) };
}
