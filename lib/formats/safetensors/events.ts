// How every layout keeps the epochs' events: their ids as a tensor, and their names in the metadata.

import * as z from "zod/mini";
import type { Features } from "../../model/features";
import type { OutputTensor } from "./write";

export const EVENT_IDS = "event_ids";

export type EventFields = Pick<Features, "events" | "eventId">;

/** Not a record schema, which would lose an event named __proto__. */
export const eventNames = z.custom<Record<string, number>>(
  (value) =>
    Object.prototype.toString.call(value) === "[object Object]" &&
    Object.values(value as object).every(Number.isSafeInteger),
  "an object of names and ids",
);

/** None without events. An id that 32 bits would wrap, as an unsigned trigger may be, makes it I64. */
export function eventTensors({ events }: EventFields): OutputTensor[] {
  if (!events) return [];
  const tensor = { name: EVENT_IDS, shape: [events.length] };
  return events.every(({ id }) => id === (id | 0))
    ? [{ ...tensor, dtype: "I32", data: Int32Array.from(events, ({ id }) => id) }]
    : [{ ...tensor, dtype: "I64", data: BigInt64Array.from(events, ({ id }) => BigInt(id)) }];
}
