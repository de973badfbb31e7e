// Features as a table: a row for each epoch, or one row if they are taken across a whole recording.

import { invalid } from "../../model/errors";
import type { Event } from "../../model/events";
import { type Features, type FeaturesHeader, flatNames, labelField } from "../../model/features";
import { yieldToEventLoop } from "../../model/turns";
import type { Dtype } from "../../model/types";
import { sizeOf } from "../safetensors/dtypes";
import {
  type Column,
  checkNames,
  checkWidth,
  type Group,
  type Grouping,
  rowsInGroup,
  TABLE_VERSION,
  type Table,
} from "./table";

type Batch = Features & { predicted?: ArrayLike<number> };

/** A column that tells which epoch a row is. */
interface Key extends Column {
  of(batch: Batch, epoch: number): unknown;
}

function keysOf({ dims, events, eventId = {}, predicted }: Omit<Batch, "data">): Key[] {
  if (dims[0] !== "epoch") return [];
  // Reversed, so that an id keeps the first of its names.
  const nameOf = new Map(
    Object.entries(eventId)
      .reverse()
      .map(([name, id]) => [id, name]),
  );
  const idOf = (batch: Batch, i: number): number => (batch.events as Event[])[i].id;
  const keys: Key[] = [{ name: "onset", type: "number", of: (batch, i) => batch.onsets?.[i] ?? null }];
  if (events) {
    keys.push(
      { name: "event", type: "integer", of: (batch, i) => BigInt(idOf(batch, i)) },
      { name: "label", type: "string", of: (batch, i) => nameOf.get(idOf(batch, i)) ?? `${idOf(batch, i)}` },
    );
  }
  if (predicted)
    keys.push({
      name: "predicted",
      type: "integer",
      of: (batch, i) => BigInt(batch.predicted?.[i] as number),
    });
  return keys;
}

/** All that it takes to fold the columns back into an array. */
function metadataOf(features: FeaturesHeader): Record<string, string> {
  const { dims, eventId } = features;
  const fields: Record<string, unknown> = { dims, event_id: eventId };
  for (const field of dims.filter((dim) => dim !== "epoch").map(labelField)) {
    const labels = (features as Record<string, unknown>)[field] as ArrayLike<unknown> | undefined;
    fields[field] = labels && Array.from(labels);
  }
  const stated = Object.entries(fields).filter(([, value]) => value !== undefined);
  return {
    ...Object.fromEntries(stated.map(([key, value]) => [key, JSON.stringify(value)])),
    ...TABLE_VERSION,
  };
}

/** The number of features in a row. It refuses a table that would be too wide. */
export function checkFeatureWidth(caller: string, header: FeaturesHeader): number {
  const width = sizeOf(header.shape.slice(Number(header.dims[0] === "epoch")));
  checkWidth(caller, keysOf(header).length + width);
  return width;
}

/** The batches may have any lengths; the groups don't depend on them. */
export function featureTable(
  caller: string,
  header: FeaturesHeader,
  batches: AsyncIterable<Features> | Iterable<Features>,
  dtype: Dtype,
  grouping: Grouping,
): Table {
  const hasEpochs = header.dims[0] === "epoch";
  const width = checkFeatureWidth(caller, header);
  const keys = keysOf(header);
  const columns: Column[] = [...keys, ...flatNames(header).map((name) => ({ name, type: dtype }))];
  checkNames(caller, columns);
  const size = Math.min(rowsInGroup(columns.length, grouping), hasEpochs ? header.shape[0] || 1 : 1);

  async function* groups(): AsyncGenerator<Group> {
    const numbers = new (dtype === "float32" ? Float32Array : Float64Array)(width * size);
    const labels = keys.map((): unknown[] => []);
    let rows = 0;
    const take = (): Group => {
      const own = Array.from({ length: width }, (_, j) => numbers.subarray(j * size, j * size + rows));
      const group = { rows, values: [...labels.map((list) => list.splice(0)), ...own] };
      rows = 0;
      return group;
    };
    for await (const batch of batches) {
      const { data } = batch;
      for (let i = 0; i < (hasEpochs ? batch.shape[0] : 1); i++) {
        if (data.length < (i + 1) * width)
          throw invalid(`${caller}: the buffer of the features was transferred while it was being written.`);
        for (let k = 0; k < keys.length; k++) labels[k].push(keys[k].of(batch, i));
        for (let j = 0; j < width; j++) numbers[j * size + rows] = data[i * width + j];
        if (++rows === size) yield take();
        if (rows % 64 === 0) await yieldToEventLoop(grouping.signal);
      }
    }
    if (rows > 0) yield take();
  }
  return { columns, metadata: metadataOf(header), groups: groups() };
}
