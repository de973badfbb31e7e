// Recordings and epochs in the one form that the plots take: pieces of equal length, at known times.

import { range } from "../model/channels";
import { spread } from "../model/figures";
import { type Stretch, segmentsOf, timeOf } from "../model/segments";
import type { Epochs, FullRecording, Samples } from "../model/types";
import type { Channel } from "../quality/assess/flags";

const PIECE_SECONDS = 10;
const LEAST_PIECE = 64;

export interface Label extends Pick<Channel, "name" | "type" | "unit"> {
  isFlagged: boolean;
}

/** Pieces of some channels, all of one length. */
export interface Signals {
  labels: Label[];
  sfreq: number;
  length: number;
  /** The time of each piece's first sample in the file, in rising order. */
  onsets: number[];
  row(piece: number, channel: number): Samples;
}

/** Some channels of a result, whose first sample lies `origin` seconds into the file. */
export interface Shown {
  labels: Label[];
  rows: readonly number[];
  origin: number;
}

export const longestOf = (segments: readonly Stretch[]): Stretch =>
  segments.reduce((best, next) => (next.length > best.length ? next : best), { start: 0, length: 0 });

function piecesAt(recording: FullRecording, shown: Shown, starts: number[], length: number): Signals {
  const { data, shape, sfreq } = recording;
  return {
    labels: shown.labels,
    sfreq,
    length,
    onsets: starts.map((start) => shown.origin + timeOf(recording, start)),
    row(piece, c): Samples {
      const at = shown.rows[c] * shape[1] + Math.max(Math.min(starts[piece], shape[1] - length), 0);
      return data.subarray(at, at + length);
    },
  };
}

/** The longest segment of a recording, cut end to end. */
export function recordingSignals(recording: FullRecording, shown: Shown): Signals | undefined {
  const longest = longestOf(segmentsOf(recording));
  const length = Math.min(longest.length, Math.max(Math.round(PIECE_SECONDS * recording.sfreq), LEAST_PIECE));
  if (length === 0) return undefined;
  const starts = range(Math.floor(longest.length / length)).map((i) => longest.start + i * length);
  return piecesAt(recording, shown, starts, length);
}

export function epochSignals(epochs: Epochs, { labels, rows, origin }: Shown): Signals | undefined {
  const { data, shape, sfreq, onsets, tmin } = epochs;
  const [count, nChan, length] = shape;
  if (count === 0) return undefined;
  const order = range(count).sort((a, b) => onsets[a] - onsets[b]);
  return {
    labels,
    sfreq,
    length,
    onsets: order.map((i) => origin + onsets[i] + tmin),
    row(piece, c): Samples {
      const at = (order[piece] * nChan + rows[c]) * length;
      return data.subarray(at, at + length);
    },
  };
}

/** The stretches of `input` that the pieces of `after` were made from. */
export function signalsUnder(after: Signals, input: FullRecording, shown: Shown): Signals {
  const { sfreq, shape } = input;
  const starts = after.onsets.map((onset) => Math.round((onset - shown.origin) * sfreq));
  const length = Math.min(Math.max(Math.round((after.length / after.sfreq) * sfreq), 1), shape[1]);
  return { ...piecesAt(input, shown, starts, length), onsets: after.onsets };
}

export function dividedBy(signals: Signals, gain: number): Signals {
  return gain === 1 ? signals : { ...signals, row: (piece, c) => signals.row(piece, c).map((x) => x / gain) };
}

/** At most `most` of the channels: some of the flagged ones, and an even spread of the rest. */
export function toShow(
  channels: readonly number[],
  isFlagged: (c: number) => boolean,
  most: number,
): number[] {
  const flagged = spread(channels.filter(isFlagged), Math.floor(most / 3));
  const rest = channels.filter((c) => !flagged.includes(c));
  return [...flagged, ...spread(rest, most - flagged.length)].sort((a, b) => a - b);
}
