// The event table, which follows the last record.

import { count } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { checkAnnotationCount, mapInTurns } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { markPauses } from "../shared/pauses";
import { type Header, rateOf } from "./header";

const HEAD_BYTES = 8;
/** From this version on the count has 24 bits and the rate is a float; before, the rate has 24 and the count 32. */
const FLOAT_RATE = 1.94;
const NEW_SEGMENT = String(0x7ffe);
/** No event, but a value of a channel that has no regular samples. */
const SPARSE_SAMPLE = String(0x7fff);

async function readTable(
  file: FileBytes,
  header: Header,
  { chNames, sfreq }: { chNames: readonly string[]; sfreq: number },
  context: OpenContext,
): Promise<Annotation[] | undefined> {
  const { eventsStart = file.size, version, signals } = header;
  if (eventsStart === file.size) return [];
  if (eventsStart + HEAD_BYTES > file.size) return undefined;
  const head = file.peek(eventsStart, HEAD_BYTES);
  const [mode, short] = [head[0], head.readUIntLE(1, 3)];
  const [length, stated] =
    version < FLOAT_RATE ? [head.readUInt32LE(4), short] : [short, head.readFloatLE(4)];
  if (length === 0) return [];
  // Modes 5 and 7 add clock times after the same columns.
  const hasDurations = mode === 3 || mode === 7;
  const size = length * (hasDurations ? 12 : 6);
  if (![1, 3, 5, 7].includes(mode) || eventsStart + HEAD_BYTES + size > file.size) return undefined;
  checkAnnotationCount(file.name, length, context.limits);
  // The table cannot hold every rate exactly, and GDF 1 drops its fraction.
  const isOwn = Math.abs(stated - sfreq) < (version < FLOAT_RATE ? 1 : 1e-6 * sfreq);
  const rate = stated > 0 && Number.isFinite(stated) && !isOwn ? stated : sfreq;
  const table = file.peek(eventsStart + HEAD_BYTES, size);
  const names = new Map(signals.map(({ number }, c) => [number, chNames[c]]));
  const eventAt = (_: unknown, i: number): Annotation => {
    const name = hasDurations ? names.get(table.readUInt16LE(6 * length + 2 * i)) : undefined;
    // As in MNE-Python, an event lasts at least one sample.
    const samples = Math.max(hasDurations ? table.readUInt32LE(8 * length + 4 * i) : 0, 1);
    return {
      onset: (table.readUInt32LE(4 * i) - 1) / rate,
      duration: samples / rate,
      description: String(table.readUInt16LE(4 * length + 2 * i)),
      ...(name !== undefined && { chNames: [name] }),
    };
  };
  return mapInTurns(new Array(length), eventAt, context.signal);
}

/** The events, by their codes, and an `edge` at each break in the recording. */
export async function readEvents(
  file: FileBytes,
  header: Header,
  chNames: readonly string[],
  context: OpenContext,
  warnings: Warning[],
): Promise<Annotation[]> {
  const samples = header.signals.reduce((most, signal) => Math.max(most, signal.samples), 0);
  const sfreq = rateOf(samples, header);
  const duration = (header.records * samples) / sfreq;
  const table = await readTable(file, header, { chNames, sfreq }, context);
  if (!table) {
    const message = "What follows the last record is no whole event table, so there are no events.";
    warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
    return [];
  }
  const onsets = table.filter(({ description }) => description === NEW_SEGMENT).map(({ onset }) => onset);
  const pauses = { onsets, sfreq, duration, evidence: `event ${NEW_SEGMENT}` };
  const edges = await markPauses(pauses, [], context, warnings);
  if (!context.annotations) return edges;
  const events = table.filter(({ description }) => description !== SPARSE_SAMPLE);
  const inside = events.filter(({ onset }) => onset >= 0 && onset <= duration);
  if (inside.length < events.length) {
    const message = `Events outside the recording were left out: ${count(events.length - inside.length)}.`;
    warnings.push({ code: "ANNOTATIONS_OUTSIDE", message });
  }
  return inside.concat(edges);
}
