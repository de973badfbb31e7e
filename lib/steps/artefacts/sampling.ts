// What the artefact steps learn from: the good EEG channels, in pieces spread over all the inputs.

import type { Dataset, Header } from "../../engine/contract";
import { dataChannels, indicesOfTypes, resolvePicks, withoutStim } from "../../model/channels";
import { spread } from "../../model/figures";
import { goodStretches } from "../../model/good-samples";
import type { Picks } from "../../model/options";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { Region } from "../../native/non-finite";

/** Ten minutes tell all that there is to learn. */
const PIECE_SECONDS = 30;
const MOST_PIECES = 20;
/** Many fast channels get shorter pieces, down to a few blinks' length. */
const PIECE_VALUES = 2 ** 22;
const SHORTEST_PIECE_SECONDS = 8;

/** Samples of a recording in float64, as [channels, times]. */
export type Excerpt = Region & { shape: number[]; firstSample: number };

export function judgedRows(header: Header, picks: Picks | undefined): number[] {
  const eeg = indicesOfTypes(header, ["eeg"]);
  const picked =
    picks !== undefined ? resolvePicks(header, picks) : eeg.length > 0 ? eeg : dataChannels(header);
  return withoutStim(header, picked).filter((row) => !header.bads.includes(header.chNames[row]));
}

/** Cuts stretches into equal pieces of at most `most` samples. */
export function piecesOf(stretches: readonly Stretch[], most: number): Stretch[] {
  return stretches.flatMap(({ start, length }) => {
    const count = Math.ceil(length / most);
    const at = (i: number): number => start + Math.round((i * length) / count);
    return Array.from({ length: count }, (_, i) => ({ start: at(i), length: at(i + 1) - at(i) }));
  });
}

export function pieceLength(sfreq: number, channels: number): number {
  return Math.ceil(
    Math.max(Math.min(PIECE_SECONDS * sfreq, PIECE_VALUES / channels), SHORTEST_PIECE_SECONDS * sfreq),
  );
}

/** What `measure` makes of pieces of at least `seconds`, outside BAD spans unless those leave none. */
export async function measurePieces<T>(
  caller: string,
  input: Dataset<"recording">,
  { rows, seconds }: { rows: readonly number[]; seconds: number },
  measure: (piece: Excerpt) => Promise<T>,
): Promise<T[]> {
  const chNames = rows.map((row) => input.header.chNames[row]);
  let [kept, seen, every]: [T[], number, number] = [[], 0, 1];
  for await (const recording of rows.length > 0 ? input.parts() : []) {
    const { header } = recording;
    const isLong = ({ length }: Stretch): boolean => length >= Math.max(seconds * header.sfreq, 2);
    const good = goodStretches(header, rows).filter(isLong);
    const stretches = good.length > 0 ? good : segmentsOf(header).filter(isLong);
    const most = pieceLength(header.sfreq, rows.length);
    const pieces = piecesOf(stretches, most);
    const mean = pieces.reduce((sum, { length }) => sum + length, 0) / pieces.length;
    for (const piece of spread(pieces, Math.ceil((MOST_PIECES * most) / mean))) {
      if (seen++ % every > 0) continue;
      const data = await recording.read(rows, piece);
      const shape = [rows.length, piece.length];
      kept.push(
        await measure({ caller, data, shape, chNames, rows: [...rows.keys()], firstSample: piece.start }),
      );
    }
    // However many inputs there are, what is kept stays bounded and spread over them all.
    if (kept.length > 4 * Math.ceil((MOST_PIECES * most) / mean))
      [kept, every] = [kept.filter((_, i) => i % 2 === 0), 2 * every];
  }
  return kept;
}

/** The value that `share` of the sorted values lie below. */
export function quantileOf(sorted: ArrayLike<number>, share: number): number {
  return sorted[Math.round(share * (sorted.length - 1))];
}

/** The standard deviation of normal noise about 0, by the median magnitude or, where blinks fill most of the time, the lower quartile. */
export function noiseOf(values: Float64Array): number {
  if (values.length === 0) return 0;
  const sorted = values.map(Math.abs).sort();
  return Math.min(quantileOf(sorted, 0.5) / 0.6745, (1.2 * quantileOf(sorted, 0.25)) / 0.3186);
}
