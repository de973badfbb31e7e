// Marker streams, as annotations on the time axis of the stream that is read.

import { checkLimit } from "../../model/limits";
import { count, show } from "../../model/text";
import { hasTurn, yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { ANNOTATION_BYTES } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { readCount, STAMP_BYTES, type Stream } from "./chunks";
import { Clock, fitClock } from "./clock";
import { type SampleFormat, type StreamHeader, WIDTHS } from "./header";
import { columnAt, type Timeline } from "./timeline";

/** The jitter of a trigger line's stamps. A code that comes again after a longer time is a new event. */
const HELD_SECONDS = 0.05;

/** A line with more events than this, and more each second, carries a signal and no codes. */
const MOST_CODES = { events: 1000, perSecond: 20 };

const TEXTS: Record<SampleFormat, (bytes: Buffer) => string> = {
  string: (bytes) => bytes.toString("utf8"),
  int8: (bytes) => String(bytes.readInt8()),
  int16: (bytes) => String(bytes.readInt16LE()),
  int32: (bytes) => String(bytes.readInt32LE()),
  int64: (bytes) => String(bytes.readBigInt64LE()),
  float32: (bytes) => String(Number(bytes.readFloatLE().toPrecision(8))),
  double64: (bytes) => String(bytes.readDoubleLE()),
};

/** Text always is. Numbers are if they are called markers, or are single whole codes that come irregularly. */
export function isMarkerStream({ format, sfreq, type, nChan }: StreamHeader): boolean {
  if (format === "string" || /marker|event|trig|stim/i.test(type)) return true;
  return sfreq === 0 && nChan === 1 && format.startsWith("int");
}

interface Marker {
  stamp: number;
  position: number;
  channel: number;
  text: string;
}

/** Each value of each sample, and undefined where a chunk breaks off. `hold` is told a text's size before it is read. */
function* valuesOf(
  file: FileBytes,
  stream: Stream,
  hold: (bytes: number) => void,
): Generator<Marker | undefined> {
  const { format, nChan, sfreq } = stream;
  let stamp = 0;
  for (const { position, end, samples } of stream.chunks) {
    let at = position;
    let left = samples * nChan;
    for (; left > 0 && at < end; left--) {
      if (left % nChan === 0) {
        const isStamped = file.peek(at++, 1)[0] !== 0;
        if (isStamped && at + STAMP_BYTES > end) break;
        stamp = isStamped ? file.peek(at, STAMP_BYTES).readDoubleLE() : stamp + (sfreq > 0 ? 1 / sfreq : 0);
        if (isStamped) at += STAMP_BYTES;
      }
      const [length, from] =
        format === "string" ? (readCount(file, at, end) ?? [1, end]) : [WIDTHS[format], at];
      at = from + length;
      if (at > end) break;
      if (format === "string" && length > 0) hold(length);
      yield { stamp, position, channel: left % nChan, text: TEXTS[format](file.peek(from, length)) };
    }
    if (left > 0) yield undefined;
  }
}

/**
 * Numbers with a stated rate may be a trigger line, which rests at 0 and repeats a code for as long as it lasts.
 * The function that is returned tells whether a value, given in order, is an event.
 */
function eventFilter({ format, sfreq }: Stream): (marker: Marker) => boolean {
  if (format === "string" || sfreq === 0) return () => true;
  const latest = new Map<number, Marker>();
  return (marker) => {
    const last = latest.get(marker.channel);
    latest.set(marker.channel, marker);
    const isHeld = last?.text === marker.text && marker.stamp - last.stamp < 1 / sfreq + HELD_SECONDS;
    return !isHeld && Number(marker.text) !== 0 && marker.text !== "NaN";
  };
}

/** Whether the `events`th event of a stream, which began at `since`, shows it to be a signal, as a photodiode's is. */
function isSignal(
  { format, sfreq }: Stream,
  { text, stamp }: Marker,
  events: number,
  since: number,
): boolean {
  if (format === "string" || sfreq === 0) return false;
  const isDense = events > MOST_CODES.events && events > MOST_CODES.perSecond * Math.abs(stamp - since);
  return isDense || !Number.isInteger(Number(text));
}

export async function readMarkers(
  file: FileBytes,
  streams: readonly Stream[],
  { eras, sfreq }: Timeline,
  { limits, signal }: OpenContext,
  warnings: Warning[],
): Promise<Annotation[]> {
  const annotations: Annotation[] = [];
  let [held, outside] = [0, 0];
  const hold = (bytes: number): void => {
    held += bytes + ANNOTATION_BYTES;
    checkLimit("maxHeaderBytes", held, `${file.name}: the size of the markers`, limits);
  };
  for (const stream of streams) {
    const clock = new Clock(await fitClock(stream.offsets, signal), stream);
    const isEvent = eventFilter(stream);
    const before = [annotations.length, outside, held];
    let [events, since] = [0, 0];
    let [era, previous, isDamaged] = [0, Number.NEGATIVE_INFINITY, false];
    for (const marker of valuesOf(file, stream, hold)) {
      if (!hasTurn()) await yieldToEventLoop(signal);
      isDamaged ||= !marker;
      if (!marker?.text || !isEvent(marker)) continue;
      if (events++ === 0) since = marker.stamp;
      if (isSignal(stream, marker, events, since)) {
        [annotations.length, outside, held] = before;
        break;
      }
      if (stream.format !== "string") hold(WIDTHS[stream.format]);
      const time = clock.convert(marker.stamp, marker.position);
      let column = columnAt(eras[era], time);
      // Where the samples' clock was set back, the markers' order tells on which side they belong.
      if (era + 1 < eras.length && (column === undefined || time < previous - 1)) {
        const later = columnAt(eras[era + 1], time);
        if (later !== undefined) [column, era] = [later, era + 1];
      }
      previous = time;
      if (column === undefined) outside++;
      else annotations.push({ onset: column / sfreq, duration: 0, description: marker.text });
    }
    if (isDamaged) {
      const message = `Some markers of the stream ${show(stream.name)} are unreadable, and were left out.`;
      warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
    }
  }
  if (outside > 0) {
    const message = `Markers from before the first sample or after the last were left out: ${count(outside)}.`;
    warnings.push({ code: "ANNOTATIONS_OUTSIDE", message });
  }
  return annotations;
}
