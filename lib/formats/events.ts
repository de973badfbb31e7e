import * as z from "zod/mini";
import { type Event, type Events, numberedIds } from "../model/events";

import { index, parseOptions, tied } from "../model/options";
import { show } from "../model/text";
import { yieldToEventLoop } from "../model/turns";

import { BLOCK, TAG_HEADER_BYTES, TYPE } from "./fif/constants";
import { isFiff, type ScanContext } from "./fif/directory";
import {
  contentBlocks,
  type ModelFile,
  needTag,
  type ReadModelOptions,
  readModelShape,
  withFile,
} from "./fif/model-file";
import { damagedTag, readString } from "./fif/tags";
import { checkMetadataSize, findTag, parseFiff } from "./fif/tree";
import type { FileBytes, FileInput } from "./shared/file-bytes";
import { forEachLine } from "./shared/header-text";

const TAG = { EVENT_LIST: 3561, DESCRIPTION: 206 };
const UNSIGNED_INT = 8;
const ROW_BYTES = 12;
const ROWS_PER_SLICE = 2048;

export interface ReadEventsOptions extends ReadModelOptions {
  /** The recording's `firstSamp`, from which an event file counts. Default: samples come back as they are stored. */
  firstSamp?: number;
}

const readEventsSchema = tied<ReadEventsOptions>()(
  z.strictObject({
    firstSamp: z.optional(index),
    ...readModelShape,
  }),
);

type Stored = Pick<Events, "events"> & Partial<Events>;

async function readFif(model: ModelFile): Promise<Stored> {
  const [block] = contentBlocks(model, BLOCK.MNE_EVENTS, "events");
  checkMetadataSize(model.file, [block], model);
  const tag = needTag(model, block, TAG.EVENT_LIST, "the list of events");
  if ((tag.type !== TYPE.INT && tag.type !== UNSIGNED_INT) || tag.size % ROW_BYTES !== 0) {
    throw damagedTag(model.file, tag, "is not a list of events, three whole numbers each");
  }
  const events: Event[] = [];
  for (let at = 0; at < tag.size; at += ROW_BYTES) {
    const row = model.file.peek(tag.position + TAG_HEADER_BYTES + at, ROW_BYTES);
    const [sample, id] = [0, 8].map((offset) =>
      tag.type === TYPE.INT ? row.readInt32BE(offset) : row.readUInt32BE(offset),
    );
    if (events.push({ sample, id }) % ROWS_PER_SLICE === 0) await yieldToEventLoop(model.signal);
  }
  // MNE stores names as "left:1;right:2".
  const description = findTag(block, TAG.DESCRIPTION);
  const names = (description ? readString(model.file, description) : "").split(";").flatMap((entry) => {
    const colon = entry.lastIndexOf(":");
    return colon > 0 && /^-?\d+$/.test(entry.slice(colon + 1))
      ? [[entry.slice(0, colon), Number(entry.slice(colon + 1))]]
      : [];
  });
  return { events, eventId: names.length > 0 ? Object.fromEntries(names) : undefined };
}

/** Each line is a sample, the value before and the id; the old style has the time in seconds after the sample. */
async function readText(file: FileBytes, context: ScanContext): Promise<Stored> {
  const events: Event[] = [];
  await forEachLine(file, context, (line, number) => {
    const cells = line.split("#", 1)[0].trim().split(/\s+/, 5);
    if (cells[0] === "") return;
    const [sample, before, id] = [cells[0], ...cells.slice(-2)].map(Number);
    if (cells.length < 3 || cells.length > 4 || ![sample, before, id].every(Number.isSafeInteger)) {
      throw file.error(
        `line ${number} is ${show(line)}; expected a sample, the value before and an id, as whole numbers between spaces.`,
      );
    }
    events.push({ sample, id });
  });
  return { events };
}

/** Reads MNE's `.eve` text or `-eve.fif`, as `mne.read_events`. */
export async function readEvents(input: FileInput, options?: ReadEventsOptions): Promise<Events> {
  const { firstSamp, ...given } = parseOptions("readEvents", readEventsSchema, options);
  const { events, eventId } = await withFile("readEvents", input, given, async (file, context) =>
    isFiff(file.peek(0, Math.min(file.size, 8)))
      ? readFif({ ...(await parseFiff(file, context)), ...context })
      : readText(file, context),
  );
  for (const event of events) event.sample -= firstSamp ?? 0;
  const message =
    "An event file counts from the start of the acquisition; 0 was assumed. Pass the recording's firstSamp.";
  return {
    events,
    eventId: eventId ?? numberedIds(events),
    warnings: firstSamp === undefined ? [{ code: "FIRST_SAMP_ASSUMED", message }] : [],
  };
}
