// Which id an annotation gets, so that it is the same in every recording and in a stream.

import type { LiveEvents } from "../../engine/operators";
import type { Events } from "../../model/events";
import { markerId } from "../../model/markers";
import type { Warning } from "../../model/types";

type Wanted = number | string | readonly (number | string)[] | Record<string, number> | null | undefined;

/** The ids that `eventId` gives to names, if it is such an object. */
export function namedIds(wanted: Wanted): Record<string, number> | undefined {
  return wanted && typeof wanted === "object" && !Array.isArray(wanted)
    ? (wanted as Record<string, number>)
    : undefined;
}

function freeId(taken: ReadonlySet<number>, from: number): number {
  let id = from;
  while (taken.has(id)) id++;
  return id;
}

/** The events with the ids that are `known` for their names. The others make way for those. */
export function renumbered(found: Events, known: Record<string, number>): Events {
  const entries = Object.entries(found.eventId);
  if (!entries.some(([name]) => Object.hasOwn(known, name))) return found;
  const fixed = new Set(Object.values(known));
  const taken = new Set([...fixed, ...Object.values(found.eventId)]);
  const newId = new Map<number, number>();
  for (const [name, id] of entries) {
    newId.set(id, Object.hasOwn(known, name) ? known[name] : fixed.has(id) ? freeId(taken, id) : id);
    taken.add(newId.get(id) as number);
  }
  const events = found.events.map(({ sample, id }) => ({ sample, id: newId.get(id) as number }));
  return {
    ...found,
    events,
    eventId: Object.fromEntries(entries.map(([name, id]) => [name, newId.get(id) as number])),
  };
}

const UNORDERED: Warning = {
  code: "EVENT_IDS_ASSUMED",
  message:
    "A stream numbers annotations as they come, and a recording alphabetically, so their ids differ. Give epochEvents an eventId with the id of each name.",
};

/**
 * A stream can't number its annotations alphabetically, since it has not seen them all. One that is not `known` keeps
 * the number that it is, or BrainVision's code, or else gets the next free id.
 */
export function liveIds(
  wanted: Wanted,
  known: Record<string, number>,
  isStim: boolean,
): Pick<LiveEvents, "idOf" | "eventId" | "warnings"> {
  const named = namedIds(wanted);
  const listed =
    wanted == null ? undefined : named ? Object.values(named) : ([wanted].flat() as (number | string)[]);
  const eventId: Record<string, number> = { ...named };
  const ids = new Map(Object.entries(known));
  const taken = new Set([...ids.values(), ...(listed ?? []).filter((each) => typeof each === "number")]);
  const warnings: Warning[] = [];
  let latest = "";
  function number(name: string): number {
    const own = /^\d{1,15}$/.test(name) ? Number(name) : markerId(name);
    if (own === undefined && name < latest && warnings.length === 0) warnings.push(UNORDERED);
    if (own === undefined) latest = name;
    const id = own ?? freeId(taken, 1);
    ids.set(name, id);
    taken.add(id);
    return id;
  }
  for (const name of (listed ?? []).filter((each) => typeof each === "string").sort())
    if (!ids.has(name)) number(name);
  function idOf(mark: number | string): number | undefined {
    const name = String(mark);
    const isPlain = isStim || /^\d+$/.test(name) || markerId(name) !== undefined;
    if (!ids.has(name) && /^(bad|edge)/i.test(name)) return undefined;
    if (!ids.has(name) && listed && !isPlain) {
      // In a recording it would have taken an id, although it gets no epoch.
      if (name < latest && warnings.length === 0) warnings.push(UNORDERED);
      return undefined;
    }
    const id = isStim ? (mark as number) : (ids.get(name) ?? number(name));
    if (listed && !listed.includes(id) && !listed.includes(name)) return undefined;
    if (!named && !Object.hasOwn(eventId, name))
      Object.defineProperty(eventId, name, { value: id, enumerable: true });
    return id;
  }
  return { idOf, eventId, warnings };
}
