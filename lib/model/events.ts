import { invalid } from "./errors";
import { roundHalfEven } from "./numbers";
import { show } from "./text";
import type { Warning } from "./types";

/** A trigger, at a sample counted from the recording's first. */
export interface Event {
  sample: number;
  id: number;
}

export interface Events {
  events: Event[];
  /** The id for each name. Triggers without names go by their numbers. */
  eventId: Record<string, number>;
  /** The rate at which the samples count, in Hz. An event file doesn't state it. */
  sfreq?: number;
  /** Each event's time in seconds, before it was rounded to a sample. */
  onsets?: number[];
  warnings: Warning[];
}

/** `resample` may relabel a rate by this many Hz, and keep the samples. */
const SAME_RATE = 1e-3;
/** Above this rate a microsecond is no small part of a sample. */
const FINEST_RATE = 1e5;

/** As MNE-Python keeps an onset. That decides which way an event goes that lies halfway between two samples. */
export function toMicroseconds(seconds: number, sfreq: number): number {
  return sfreq > FINEST_RATE ? seconds : roundHalfEven(seconds * 1e6) / 1e6;
}

/** The same moments, in samples at the rate `to`. Events that state no rate are taken to have that one. */
export function eventsAtRate(
  { events, sfreq, onsets = [] }: Pick<Events, "events" | "sfreq" | "onsets">,
  to: number,
  warnings: Warning[],
): Event[] {
  if (sfreq === undefined || Math.abs(sfreq - to) <= SAME_RATE) return events;
  const liesAt = (rate: number): boolean =>
    events.length === onsets.length &&
    events.every(({ sample }, i) => Math.abs(sample - onsets[i] * rate) < 1.5);
  // The caller has converted the samples already.
  if (liesAt(to) && !liesAt(sfreq)) return events;
  // Some events may have been taken out, so each looks for its onset.
  let next = 0;
  let edited = 0;
  const moved = events.map(({ sample, id }) => {
    while (roundHalfEven(onsets[next] * sfreq) < sample) next++;
    const isKnown = roundHalfEven(onsets[next] * sfreq) === sample;
    if (!isKnown) edited++;
    return { sample: roundHalfEven(isKnown ? onsets[next++] * to : sample * (to / sfreq)) + 0, id };
  });
  if (edited > 0 && onsets.length > 0) {
    const message =
      `${edited} events are not where their onsets say. They were taken to count at ${sfreq} Hz, and brought to ` +
      `${to} Hz. If they count at ${to} Hz already, set their sfreq to that.`;
    warnings.push({ code: "EVENTS_MOVED", message });
  }
  return moved;
}

export function numberedIds(events: readonly Event[]): Record<string, number> {
  return Object.fromEntries([...new Set(events.map(({ id }) => id))].map((id) => [id, id]));
}

/** By hand, since a schema takes microseconds for each event. */
export function isEventList(value: unknown): value is Event[] {
  const isFaulty = (event?: Event): boolean =>
    !Number.isSafeInteger(event?.sample) || !Number.isSafeInteger(event?.id);
  return Array.isArray(value) && value.findIndex(isFaulty) < 0;
}

/** The names of all these sets of events together. Throws where they give a name, or an id, two meanings. */
export function joinEventIds(
  caller: string,
  all: readonly (Record<string, number> | undefined)[],
): Record<string, number> {
  const idOf = new Map<string, number>();
  for (const own of all) {
    const taken = new Set(idOf.values());
    const known = new Set(Object.keys(own ?? {}).map((name) => idOf.get(name)));
    for (const [name, id] of Object.entries(own ?? {})) {
      if (idOf.has(name) ? idOf.get(name) !== id : taken.has(id) && !known.has(id)) {
        throw invalid(
          `${caller}: the inputs number their events differently, as ${show(name)} shows. Give epochEvents an eventId with the id of each name.`,
        );
      }
      idOf.set(name, id);
    }
  }
  return Object.fromEntries(idOf);
}
