// The event table follows the samples: TEEG, then EVENT1 or EVENT2 entries, in the words of sethead.h.

import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { ANNOTATIONS_A_TURN, checkAnnotationCount } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { Header } from "./header";

const TABLE_HEAD_BYTES = 9;
/** By layout. The third counts frames from the first, where the others count bytes. */
const ENTRY_BYTES = [0, 8, 19, 19];
const [DC_RESET, REJECT, ACCEPT, STOP] = [0xb0, 0xc0, 0xd0, 0xe0];

export interface Table {
  at: number;
  layout: number;
  length: number;
}

/** The header's field wraps around in a file of over 4 GiB. */
export function findTable(file: FileBytes, { tableAt, dataStart }: Header): Table | undefined {
  for (let at = tableAt; at + TABLE_HEAD_BYTES <= file.size; at += 2 ** 32) {
    const head = file.peek(at, TABLE_HEAD_BYTES);
    const length = head.readUInt32LE(1) / ENTRY_BYTES[head[0]];
    if (at >= dataStart && Number.isInteger(length)) return { at, layout: head[0], length };
  }
  return undefined;
}

function describe(entry: Buffer): string {
  if (entry[3] & 15) return `KeyPad Response ${entry[3] & 15}`;
  return entry[2] ? `Keyboard Response ${entry[2]}` : `${entry.readUInt16LE(0)}`;
}

/** The events, and in seconds the places where the signal was interrupted. */
export async function readEvents(
  file: FileBytes,
  { at, layout, length }: Table,
  { dataStart, sfreq, frameBytes, frames }: Header & { frameBytes: number; frames: number },
  { limits, signal }: OpenContext,
  warnings: Warning[],
): Promise<{ events: Annotation[]; pauses: number[] }> {
  const size = ENTRY_BYTES[layout];
  const held = Math.min(length, Math.floor((file.size - at - TABLE_HEAD_BYTES) / size));
  checkAnnotationCount(file.name, held, limits);
  if (held < length) {
    const message = `The event table is cut short; ${count(held)} of ${count(length)} events were read.`;
    warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
  }
  const events: Annotation[] = [];
  const pauses: number[] = [];
  let rejected: Annotation | undefined;
  let [previous, wrapped] = [0, 0];
  for (let i = 0; i < held; i++) {
    if (i % ANNOTATIONS_A_TURN === 0) await yieldToEventLoop(signal);
    const entry = file.peek(at + TABLE_HEAD_BYTES + i * size, size);
    const stored = entry.readUInt32LE(4);
    if (at >= 2 ** 32 && previous - stored > 2 ** 31) wrapped += 2 ** 32;
    previous = stored;
    const frame = layout === 3 ? stored : Math.floor((stored + wrapped - dataStart) / frameBytes);
    // As in MNE-Python, an event at an offset belongs to the frame that ends there.
    const sample = layout === 3 ? frame : Math.max(frame - 1, 0);
    const event = { onset: sample / sfreq, duration: 0, description: describe(entry) };
    const mark = entry[3];
    if (mark === STOP || mark === DC_RESET) pauses.push(frame / sfreq);
    if (mark === ACCEPT) {
      if (rejected) rejected.duration = Math.max(event.onset - rejected.onset, 0);
      rejected = undefined;
    } else if (mark !== REJECT) {
      events.push(event);
    } else if (!rejected) {
      const duration = Math.max(frames / sfreq - event.onset, 0);
      rejected = { onset: event.onset, duration, description: `BAD_${event.description}` };
      events.push(rejected);
    }
  }
  return { events, pauses };
}
