// Bridges NaN and infinity with straight lines. One pass finds the holes, so that any tile can then be mended alone.

import type { Header, LazyRecording, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { Tile, TileInput } from "../engine/operators";
import { survey } from "../engine/operators";
import type { RecordingStep } from "../engine/signatures";
import { writable } from "../engine/transform";
import { range } from "../model/channels";
import { ExgError } from "../model/errors";
import { firstWhere } from "../model/numbers";
import type { CallOptions } from "../model/options";
import { type Stretch, segmentsOf } from "../model/segments";
import { count, show } from "../model/text";
import { yieldToEventLoop } from "../model/turns";
import type { Samples } from "../model/types";
import { runJob } from "../native/jobs";
import type { Work } from "../native/work";
import { type ChannelOptions, channelsSchema } from "./channels";

const CALLER = "interpolateNonFinite";
const SAMPLES_A_TURN = 2 ** 18;

/** Samples [start, end), and the finite ones on either side. At an end of a segment, both are the one there is. */
export interface Hole {
  start: number;
  end: number;
  before: number;
  after: number;
}

/** Follows one channel through the tiles of a segment. */
class HoleFinder {
  readonly holes: Hole[] = [];
  #last = Number.NaN;
  #open: Hole | undefined;

  /** `row` begins at the sample `start`. If `isClean`, all of it is finite. */
  take(row: Samples, start: number, isClean: boolean): void {
    for (let i = 0; i < (isClean ? 1 : row.length); i++) {
      const value = row[i];
      if (!Number.isFinite(value)) {
        this.#open ??= { start: start + i, end: 0, before: this.#last, after: 0 };
        continue;
      }
      this.#last = value;
      if (this.#open) this.#close(start + i, value);
    }
    if (isClean) this.#last = row[row.length - 1];
  }

  #close(end: number, after: number): void {
    const { start, before } = this.#open as Hole;
    this.holes.push({ start, end, before: Number.isNaN(before) ? after : before, after });
    this.#open = undefined;
  }

  /** Whether the segment had a finite sample. */
  endSegment(end: number): boolean {
    const last = this.#last;
    if (this.#open) this.#close(end, last);
    this.#last = Number.NaN;
    return !Number.isNaN(last);
  }
}

function noFiniteValue(name: string, { start, length }: Stretch): ExgError {
  return new ExgError(
    "EXG_NON_FINITE",
    `${CALLER}: channel ${show(name)} has no finite value to interpolate from in samples ${count(start)} to ` +
      `${count(start + length - 1)}. Mark it as bad, or leave it out.`,
  );
}

async function findHoles(recording: LazyRecording, call: CallOptions): Promise<Hole[][]> {
  const { chNames } = recording.header;
  const channels = range(chNames.length);
  const finders = channels.map(() => new HoleFinder());
  const first = new Float64Array(channels.length);
  for (const segment of segmentsOf(recording.header)) {
    for await (const { data, start, length } of recording.scan(channels, [segment])) {
      const blocks = Float64Array.from(channels.flatMap((row) => [row * length, length]));
      await runJob(
        "findNonFinite",
        { data, blocks, first },
        { signal: call.signal, threads: call.threads },
        data.length,
      );
      for (const [row, finder] of finders.entries()) {
        const step = first[row] < 0 ? length : SAMPLES_A_TURN;
        for (let at = 0; at < length; at += step) {
          finder.take(
            data.subarray(row * length + at, row * length + Math.min(at + step, length)),
            start + at,
            first[row] < 0,
          );
          await yieldToEventLoop(call.signal);
        }
      }
    }
    const blank = finders.findIndex((finder) => !finder.endSegment(segment.start + segment.length));
    if (blank >= 0) throw noFiniteValue(chNames[blank], segment);
  }
  return finders.map(({ holes }) => holes);
}

function planBridges(header: Header, holes: readonly Hole[][]): Plan {
  const channels = range(holes.length).filter((channel) => holes[channel].length > 0);
  for (const channel of channels) {
    const total = holes[channel].reduce((sum, { start, end }) => sum + end - start, 0);
    const message = `${count(total)} non-finite samples of channel ${show(header.chNames[channel])} were interpolated.`;
    header.warnings.push({ code: "NON_FINITE", message });
  }
  function* run(part: TileInput, inPlace: boolean): Work<Samples> {
    const data = yield* writable(part.data, inPlace);
    const times = part.shape[1];
    let mended = 0;
    for (const [i, row] of part.channels.entries()) {
      const own = holes[part.ids[i]];
      for (
        let k = firstWhere(own, ({ end }) => end > part.firstSample);
        own[k]?.start < part.firstSample + times;
        k++
      ) {
        const { start, end, before, after } = own[k];
        for (let t = Math.max(start, part.firstSample); t < Math.min(end, part.firstSample + times); t++) {
          data[row * times + t - part.firstSample] =
            before + ((after - before) * (t - start + 1)) / (end - start + 1);
          if (++mended % SAMPLES_A_TURN === 0) yield;
        }
      }
    }
    return data;
  }
  const operator: Tile = { kind: "tile", channels, segments: segmentsOf(header), reach: 0, run };
  return { header, operators: channels.length > 0 ? [operator] : [] };
}

/** Replaces NaN and infinity by straight lines, holds the value at a segment's ends, and warns for each channel. */
export const interpolateNonFinite: RecordingStep<ChannelOptions> = defineStep({
  name: "interpolateNonFinite",
  takes: ["recording"],
  gives: "same",
  options: channelsSchema,
  open: (header) =>
    survey(
      header,
      "a hole's end is not known until it comes. Leave it out, and mend the chunks before they go in.",
      async (recording, call) => planBridges(header, await findHoles(recording, call)),
    ),
});
