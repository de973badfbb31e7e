// The channels by the rate at which they are stored, and how each rate's samples get into the records.

import { range } from "../../../model/channels";
import type { CallOptions } from "../../../model/options";
import { showList } from "../../../model/text";
import type { Warning } from "../../../model/types";
import type { RawSource, RawStretch, Track } from "../../shared/raw-writer";
import { notStored } from "../../shared/write-frames";
import { bytesBefore, type HeaderFields } from "./header";
import { commonSamples } from "./layout";
import { RecordEncoder } from "./records";

export interface Tracks {
  /** Each channel is in one of them. */
  list: Track[];
  /** Of each channel. */
  rates: number[];
  /** A record has a multiple of this many samples at the recording's rate. */
  multiple: number;
}

/** Slower channels keep their rates, as far as one record can hold a whole number of samples of each. */
export function chooseTracks(
  { description, slower, pass }: RawSource,
  width: number,
  warnings: Warning[],
): Tracks {
  const { chNames, sfreq, nTimes } = description;
  const tracks: Tracks = { list: [], rates: chNames.map(() => sfreq), multiple: 1 };
  const raised: string[] = [];
  for (const track of slower.toSorted((a, b) => b.sfreq - a.sfreq)) {
    const rates = [...tracks.rates];
    for (const c of track.channels) rates[c] = track.sfreq;
    const multiple = commonSamples(sfreq, rates, width);
    if (multiple) Object.assign(tracks, { list: [...tracks.list, track], rates, multiple });
    else raised.push(...track.channels.map((c) => chNames[c]));
  }
  if (raised.length > 0) {
    const message = `No record fits the own rates of ${showList(raised)}, which are stored at ${sfreq} Hz.`;
    warnings.push(notStored(message));
  }
  const channels = range(chNames.length).filter((c) => tracks.rates[c] === sfreq);
  const only = tracks.list.length > 0 ? channels : undefined;
  if (channels.length > 0) tracks.list.unshift({ channels, sfreq, nTimes, pass: () => pass(only) });
  return tracks;
}

/** The last value is held up to `length`, so that a reader who ignores the padding's mark meets no step. */
async function* padded({ channels, nTimes, pass }: Track, length: number): AsyncGenerator<RawStretch> {
  let last: number[] = [];
  for await (const stretch of pass()) {
    last = channels.map((_, row) => stretch.data[(row + 1) * stretch.length - 1]);
    yield stretch;
  }
  const padding = length - nTimes;
  const data = Float64Array.from({ length: last.length * padding }, (_, i) => last[Math.floor(i / padding)]);
  yield { data, start: nTimes, length: padding };
}

/** Puts one track's samples into batches of records, in order. */
export class TrackEncoder {
  readonly #samples: number;
  readonly #stretches: AsyncGenerator<RawStretch>;
  /** Channels that are neighbours in the file: the track's rows [from, to), at the byte `at` of a record. */
  readonly #parts: { from: number; to: number; at: number; encoder: RecordEncoder }[] = [];
  #stretch: RawStretch = { data: new Float64Array(0), start: 0, length: 0 };
  #used = 0;

  constructor(
    private readonly track: Track,
    fields: HeaderFields,
  ) {
    const { channels } = track;
    this.#samples = fields.signals[channels[0]].samples ?? fields.samples;
    this.#stretches = padded(track, fields.records * this.#samples);
    for (let from = 0, to = 1; from < channels.length; to++) {
      if (channels[to] === channels[to - 1] + 1) continue;
      const first = channels[from];
      const scales = channels.slice(from, to).map((c) => fields.signals[c].scale);
      this.#parts.push({
        from,
        to,
        at: bytesBefore(fields, first),
        encoder: new RecordEncoder(fields, scales, first),
      });
      from = to;
    }
  }

  /** The channels of which a value lay outside the range. */
  get clipped(): number[] {
    const counts = this.#parts.flatMap(({ encoder }) => [...encoder.clipped]);
    return this.track.channels.filter((_, row) => counts[row] > 0);
  }

  /** Fills its share of the next `records`. `batch` has room for one more, since a part begins inside a record. */
  async fill(batch: Uint8Array, records: number, call: CallOptions): Promise<void> {
    const end = records * this.#samples;
    for (let column = 0; column < end; ) {
      if (this.#used === this.#stretch.length)
        [this.#stretch, this.#used] = [(await this.#stretches.next()).value, 0];
      const { data, length } = this.#stretch;
      const count = Math.min(length - this.#used, end - column);
      for (const { from, to, at, encoder } of this.#parts)
        await encoder.encode(
          data.subarray(from * length, to * length),
          this.#used,
          count,
          batch.subarray(at),
          column,
          call,
        );
      this.#used += count;
      column += count;
    }
  }

  /** Ends the pass, wherever it stands. */
  async close(): Promise<void> {
    await this.#stretches.return(undefined);
  }
}
