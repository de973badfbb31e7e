// Bridges NaN and infinity with straight lines. One pass finds the holes, so that any tile can then be mended alone.

import * as z from "zod/mini";
import type { Header, LazyRecording, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { Tile, TileInput } from "../engine/operators";
import { survey } from "../engine/operators";
import type { RecordingStep } from "../engine/signatures";
import { writable } from "../engine/transform";
import { mergeAnnotations } from "../model/annotations";
import { range, withoutStim } from "../model/channels";
import { ExgError } from "../model/errors";
import { median, percent } from "../model/figures";
import { firstWhere } from "../model/numbers";
import { type CallOptions, flag, tied } from "../model/options";
import { gapsBetween, type Stretch, segmentsOf } from "../model/segments";
import { addSpan, annotationsOf, type Spans, totalLength, unite } from "../model/spans";
import { count, show } from "../model/text";
import { yieldToEventLoop } from "../model/turns";
import type { Samples } from "../model/types";
import { runJob } from "../native/jobs";
import type { Work } from "../native/work";
import { type ChannelOptions, channelsSchema } from "./channels";

const CALLER = "interpolateNonFinite";
const SAMPLES_A_TURN = 2 ** 18;
/** With `careful`: the seconds from which a hole is annotated, and the share of its time by which a channel is bad. */
const LONG_HOLE = 0.05;
const MOST_MISSING = 0.1;
const MOST_GAPS = 10;

export interface InterpolateNonFiniteOptions extends ChannelOptions {
  /**
   * Never throws, and marks what a line can't stand for: a hole from 50 ms on as "BAD_NAN", and a channel that lacks a
   * tenth of the time more than most as bad. A stream, whose chunks must be finite, passes the step by. Default: false.
   */
  careful?: boolean;
}

const schema = tied<InterpolateNonFiniteOptions>()(
  z.strictObject({ careful: z.optional(flag), ...channelsSchema.shape }),
);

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
    if (this.#open) this.#close(end, Number.isNaN(last) ? 0 : last);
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

/** With `careful`, the gaps too, since a caller may have filled them with NaN. Those of a file are zeros, and may be vast. */
function stretchesOf(header: Header, careful: boolean | undefined): Stretch[] {
  const segments = segmentsOf(header);
  if (!careful || header.shape[1] > MOST_GAPS * (totalLength(segments) + header.sfreq)) return segments;
  return [...segments, ...gapsBetween(segments, header.shape[1])].sort((a, b) => a.start - b.start);
}

async function findHoles(
  recording: LazyRecording,
  careful: boolean | undefined,
  call: CallOptions,
): Promise<Hole[][]> {
  const { chNames } = recording.header;
  const channels = range(chNames.length);
  const finders = channels.map(() => new HoleFinder());
  const first = new Float64Array(channels.length);
  for (const segment of stretchesOf(recording.header, careful)) {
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
    const blank = finders.map((finder) => finder.endSegment(segment.start + segment.length)).indexOf(false);
    if (blank >= 0 && !careful) throw noFiniteValue(chNames[blank], segment);
  }
  return finders.map(({ holes }) => holes);
}

function withHolesMarked(header: Header, holes: readonly Hole[][]): Header {
  const { chNames, sfreq, shape } = header;
  const rows = withoutStim(header, range(shape[0])).filter((row) => !header.bads.includes(chNames[row]));
  const missing = holes.map((own) => own.reduce((sum, { start, end }) => sum + end - start, 0) / shape[1]);
  const usual = median(rows.map((row) => missing[row]));
  const [bads, warnings] = [[...header.bads], [...header.warnings]];
  let spans: Spans = [];
  for (const row of rows) {
    if (missing[row] > Math.min(usual + MOST_MISSING, 0.9)) {
      bads.push(chNames[row]);
      const message = `Channel ${show(chNames[row])} was marked as bad: ${percent(missing[row])} of its samples are not finite.`;
      warnings.push({ code: "BAD_CHANNEL", message });
      continue;
    }
    const own: Spans = [];
    for (const { start, end } of holes[row]) if (end - start >= LONG_HOLE * sfreq) addSpan(own, start, end);
    spans = unite(spans, own);
  }
  const annotations = mergeAnnotations(header.annotations, annotationsOf(spans, sfreq, "BAD_NAN"));
  return { ...header, bads, warnings, annotations };
}

function planBridges(header: Header, holes: readonly Hole[][], segments: Stretch[]): Plan {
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
  const operator: Tile = { kind: "tile", channels, segments, reach: 0, run };
  return { header, operators: channels.length > 0 ? [operator] : [] };
}

/** Replaces NaN and infinity by straight lines, holds the value at a segment's ends, and warns for each channel. */
export const interpolateNonFinite: RecordingStep<InterpolateNonFiniteOptions> = defineStep({
  name: "interpolateNonFinite",
  takes: ["recording"],
  gives: "same",
  options: schema,
  open(header, { careful }, { mode }): Plan {
    if (careful && mode === "stream") return { header, operators: [] };
    const refusal =
      "a hole's end is not known until it comes. Leave it out, and mend the chunks before they go in.";
    return survey(header, refusal, async (recording, call) => {
      const holes = await findHoles(recording, careful, call);
      return planBridges(
        careful ? withHolesMarked(header, holes) : header,
        holes,
        stretchesOf(header, careful),
      );
    });
  },
});
