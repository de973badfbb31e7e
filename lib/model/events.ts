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
  warnings: Warning[];
}

export function numberedIds(events: readonly Event[]): Record<string, number> {
  return Object.fromEntries([...new Set(events.map(({ id }) => id))].map((id) => [id, id]));
}
