// One pass over a numeric stream's time stamps: where its samples lie, and when they were taken.

import { type FittedStamps, StampFit } from "../../model/stamps";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import { checkAnnotationCount } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { Stream } from "./chunks";
import { Clock, endsInStrayOffset, fitClock } from "./clock";
import { type Piece, walkStamps } from "./samples";

export interface Stamped {
  pieces: Piece[];
  fit: FittedStamps;
  warnings: Warning[];
}

/** What a stream that states no rate must show to have one: samples to a stretch, and seconds or samples of scatter. */
const REGULAR = { samples: 32, scatter: 0.25 };

/** A source that closes while it is recorded can leave a sample beyond the footer's count and an offset, both garbage. */
export function dropLastWords(stream: Stream): number {
  const { samples, stated = samples, offsets } = stream;
  if (samples !== stated + 1 || !endsInStrayOffset(offsets)) return samples;
  offsets.pop();
  return stated;
}

/** Undefined if the stream has no whole sample. */
export async function readStamps(
  file: FileBytes,
  stream: Stream,
  { limits, signal }: OpenContext,
): Promise<Stamped | undefined> {
  const most = dropLastWords(stream);
  const spans = await fitClock(stream.offsets, signal);
  const clock = new Clock(spans, stream);
  const stamps = new StampFit({ sfreq: stream.sfreq, leastLoss: stream.dropsSamples ? "sample" : undefined });
  let [read, jumps] = [0, 0];
  const visit = (stamp: number, position: number): void => {
    stamps.add(clock.convert(stamp, position));
    read++;
    if (stamps.jumps > jumps) checkAnnotationCount(file.name, ++jumps, limits);
  };
  const pieces = await walkStamps(file, stream, most, visit, signal);
  if (read === 0) return undefined;
  const warnings: Warning[] = [];
  const say = (code: Warning["code"], message: string): unknown => warnings.push({ code, message });
  const { stated = read } = stream;
  if (most < stream.samples)
    say("SAMPLE_COUNT", "The last sample and clock offset came as the source closed, and were left out.");
  // Many sound files have a footer that is one short.
  else if (stated !== read && stated !== read - 1)
    say("SAMPLE_COUNT", `The footer states ${count(stated)} samples; the ${count(read)} found were read.`);
  else if (read < most)
    say("SAMPLE_COUNT", `A chunk ends early. The ${count(read)} whole samples were read.`);
  if (spans.length > 1)
    say(
      "CLOCK_RESET",
      `The stream's clock was reset. Its ${count(spans.length)} stretches were aligned one by one.`,
    );
  if (most === stream.samples) stream.samples = read;
  return { pieces, fit: await stamps.finish(signal), warnings };
}

export function isRegular({ sfreq, scatter, stretches, late }: FittedStamps, samples: number): boolean {
  const isLong = samples - late >= REGULAR.samples * stretches.length;
  return isLong && scatter <= REGULAR.scatter * Math.max(1, 1 / sfreq);
}
