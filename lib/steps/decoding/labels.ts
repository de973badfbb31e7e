// The labels that a decoder learns from: the ids of the epochs' events.

import { invalid } from "../../model/errors";
import type { Event } from "../../model/events";
import { show } from "../../model/text";
import type { Matrix } from "../../model/types";
import { matrixOf } from "../../native/matrix";

export interface Labelled {
  events?: readonly Event[];
  eventId?: Record<string, number>;
}

export interface Labels {
  /** The ids, rising. */
  classes: number[];
  /** For each class, the indices of its epochs. */
  members: number[][];
}

export function risingIds(ids: Iterable<number>): number[] {
  return [...new Set(ids)].sort((a, b) => a - b);
}

export function eventsOf({ events }: Labelled): readonly Event[] {
  if (events) return events;
  throw invalid(
    "it learns from labels, and these epochs have no events. Cut them with epochEvents, or give them events, a { sample, id } for each.",
  );
}

export function className(id: number, { eventId = {} }: Labelled): string {
  return Object.keys(eventId).find((name) => eventId[name] === id) ?? String(id);
}

export function checkClasses(classes: readonly number[], from: Labelled): void {
  if (classes.length > 1) return;
  const got = classes.length ? `all are ${show(className(classes[0], from))}` : "there are no epochs";
  throw invalid(
    `it needs epochs of two classes or more, and ${got}. Check eventId, and whether rejection has dropped the others.`,
  );
}

export function labelsOf(from: Labelled): Labels {
  const events = eventsOf(from);
  const members = new Map(risingIds(events.map(({ id }) => id)).map((id) => [id, [] as number[]]));
  for (const [i, { id }] of events.entries()) members.get(id)?.push(i);
  return { classes: [...members.keys()], members: [...members.values()] };
}

/** [classes, epochs]: times a matrix with a row for each epoch, it gives each class's sum. */
export function membership({ members }: Labels, epochs: number): Matrix {
  const matrix = matrixOf(members.length, epochs, () => 0);
  for (const [k, own] of members.entries()) for (const i of own) matrix.data[k * epochs + i] = 1;
  return matrix;
}
