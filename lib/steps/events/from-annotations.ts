import { types } from "node:util";
import * as z from "zod/mini";
import { cropAnnotations } from "../../model/annotations";
import { invalid } from "../../model/errors";
import { type Event, type Events, toMicroseconds } from "../../model/events";
import { checkLimit } from "../../model/limits";
import { FIRST_OTHER_MARKER, isMarker, markerCodesOf, markerId } from "../../model/markers";
import { roundHalfEven } from "../../model/numbers";
import { flag, index, parseArgument, parseOptions, positive, text, tied } from "../../model/options";
import { annotationList } from "../../model/recording";
import { showList } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";

const CALLER = "eventsFromAnnotations";
const NEITHER_BAD_NOR_EDGE = /^(?!bad|edge)/i;
const BYTES_PER_EVENT = 256;

export const idsByName = z.record(text, z.int("a whole number"), "an object of names and ids");

export interface EventsFromAnnotationsOptions {
  /**
   * The id for each description to keep. "auto" numbers them in order, but keeps BrainVision's codes; null
   * always numbers. Default: "auto".
   */
  eventId?: "auto" | Record<string, number> | null;
  /**
   * Keeps the descriptions that begin with a match; null keeps all. Default: all but those that begin with
   * "bad" or "edge".
   */
  regexp?: string | RegExp | null;
  /** Rounds an onset to the nearest sample, in place of cutting its fraction off. Default: true. */
  useRounding?: boolean;
  /** Makes an event for each whole stretch of this many seconds in an annotation. Default: one at its onset. */
  chunkDuration?: number | null;
}

const fromAnnotationsSchema = tied<EventsFromAnnotationsOptions>()(
  z.strictObject({
    eventId: z._default(
      z.nullable(z.union([z.literal("auto"), idsByName], '"auto", null or an object of names and ids')),
      "auto",
    ),
    regexp: z._default(
      z.nullable(z.union([text, z.custom<RegExp>(types.isRegExp)], "a regular expression")),
      NEITHER_BAD_NOR_EDGE,
    ),
    useRounding: z._default(flag, true),
    chunkDuration: z.optional(z.nullable(positive)),
  }),
);

const sourceSchema = z.object(
  {
    sfreq: positive,
    annotations: z._default(annotationList, []),
    markerCodes: z.optional(flag),
    shape: z.optional(z.array(index)),
    nTimes: z.optional(index),
  },
  "a recording or a Raw",
);

function matcher(regexp: string | RegExp | null): (description: string) => boolean {
  try {
    const sticky =
      typeof regexp === "string"
        ? new RegExp(regexp, "y")
        : regexp && new RegExp(regexp.source, `${regexp.flags.replace(/[gy]/g, "")}y`);
    return (description) => !sticky || description.search(sticky) === 0;
  } catch (cause) {
    throw invalid(`${CALLER}: regexp is not a regular expression: ${(cause as Error).message}.`);
  }
}

/** Events at the onsets of annotations, as `mne.events_from_annotations`. */
export function eventsFromAnnotations(
  source: ({ sfreq: number } | { info: { sfreq: number; format?: string } }) & {
    annotations?: readonly Annotation[];
    markerCodes?: boolean;
  },
  options?: EventsFromAnnotationsOptions,
): Events {
  const {
    eventId: given,
    regexp,
    useRounding,
    chunkDuration,
  } = parseOptions(CALLER, fromAnnotationsSchema, options);
  const info = (source as { info?: { sfreq: number; format?: string } })?.info;
  const {
    sfreq,
    annotations: all,
    markerCodes,
    shape,
    nTimes,
  } = parseArgument(
    CALLER,
    "the recording",
    sourceSchema,
    info
      ? { sfreq: info.sfreq, annotations: source.annotations, nTimes: (source as { nTimes?: number }).nTimes }
      : source,
  );
  // Without samples, as in a hypnogram, there is no end to cut at.
  const length = (nTimes ?? shape?.at(-1)) || Number.POSITIVE_INFINITY;
  const warnings: Warning[] = [];
  const annotations = cropAnnotations(all, { nTimes: length, sfreq }, warnings);
  const descriptions = [...new Set(annotations.map(({ description }) => description))].sort();
  const byFormat = info ? markerCodesOf(info.format, annotations).markerCodes : markerCodes;
  const hasMarkers = given === "auto" && (byFormat ?? annotations.every(isMarker));
  let next = hasMarkers ? FIRST_OTHER_MARKER : 1;
  const ids = new Map<string, number>();
  for (const name of descriptions.filter(matcher(regexp))) {
    if (given === null || given === "auto")
      ids.set(name, (hasMarkers ? markerId(name) : undefined) ?? next++);
    else if (Object.hasOwn(given, name)) ids.set(name, given[name]);
  }
  if (ids.size === 0 && descriptions.length > 0 && regexp !== null) {
    throw invalid(
      `${CALLER}: no annotation matches eventId and regexp. The descriptions are ${showList(descriptions)}.`,
    );
  }
  const kept = annotations
    .filter(({ description }) => ids.has(description))
    .sort((a, b) => a.onset - b.onset);
  const countIn = (duration: number): number =>
    chunkDuration ? Math.floor((duration + 1e-8) / chunkDuration) : 1;
  const total = kept.reduce((sum, { duration }) => sum + countIn(duration), 0);
  checkLimit("maxBytes", total * BYTES_PER_EVENT, `${CALLER}: the size of the events in bytes`);
  const events: Event[] = [];
  const onsets: number[] = [];
  for (const { onset, duration, description } of kept) {
    // Cutting the fraction off a rounded onset would put an event that lies on a sample before it.
    const first = useRounding ? toMicroseconds(onset, sfreq) : onset;
    for (let k = 0; k < countIn(duration); k++) {
      const time = first + k * (chunkDuration ?? 0);
      const sample = (useRounding ? roundHalfEven(time * sfreq) : Math.trunc(time * sfreq)) + 0;
      events.push({ sample, id: ids.get(description) as number });
      onsets.push(time);
    }
  }
  return { events, eventId: Object.fromEntries(ids), sfreq, onsets, warnings };
}
