// events.tsv as annotations, named as MNE-BIDS names them.

import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import type { Annotation } from "../../model/types";
import { ANNOTATION_BYTES, inTimeOrder, mapInTurns } from "../shared/annotations";
import type { OpenedFile, Selection } from "../shared/format";
import type { Reading, Row, Table } from "./tables";

/** These say where the samples are no signal, or don't join, which holds whatever the table says. */
const STRUCTURE = /^(BAD_ACQ_SKIP$|edge)/i;

/** Gives each row's description. A type that comes with several values is told apart by them: "go/1", "go/2". */
async function describer(table: Table, { signal }: Reading): Promise<(row: Row) => string | undefined> {
  const column = ["trial_type", "stim_type", "value"].find(
    (name) => table.has(name) && table.rows.some((row) => table.text(row, name) !== undefined),
  );
  if (column === undefined) return () => "n/a";
  const codeOf = (row: Row): string => table.text(row, "value") ?? "na";
  const codes = new Map<string | undefined, string>();
  const ambiguous = new Set<string | undefined>();
  const compare = (row: Row): void => {
    if (table.text(row, "onset") === undefined) return;
    const type = table.text(row, column);
    if ((codes.get(type) ?? codeOf(row)) !== codeOf(row)) ambiguous.add(type);
    codes.set(type, codeOf(row));
  };
  await mapInTurns(table.rows, compare, signal);
  return (row) => {
    const type = table.text(row, column);
    return type !== undefined && ambiguous.has(type) ? `${type}/${codeOf(row)}` : type;
  };
}

/** The table's events take the place of the recording's, of which they are usually a corrected copy. */
export async function applyEvents(
  table: Table,
  source: OpenedFile,
  { nTimes, sfreq, gaps = [] }: Selection,
  reading: Reading,
): Promise<void> {
  const { name } = table.file;
  const bytes = table.rows.length * ANNOTATION_BYTES;
  checkLimit("maxHeaderBytes", bytes, `${name}: the size of the annotations`, reading.limits);
  const describe = await describer(table, reading);
  const end = nTimes / sfreq;
  const keyOf = ({ onset, duration, description }: Annotation): string =>
    `${Math.round(onset * sfreq)} ${Math.round(duration * sfreq)} ${description}`;
  const annotations = source.annotations.filter(({ description }) => STRUCTURE.test(description));
  const kept = new Set(annotations.concat(gaps).map(keyOf));
  const lostBads = new Set(
    source.annotations
      .filter(({ description: text }) => /^bad/i.test(text) && !STRUCTURE.test(text))
      .map(keyOf),
  );
  let [incomplete, outside] = [0, 0];
  const add = (row: Row): void => {
    const [onset, duration = 0] = [table.number(row, "onset"), table.number(row, "duration")];
    const description = describe(row);
    if (duration < 0) throw table.error(row, "duration", "0 or more seconds, or n/a");
    if (onset === undefined || description === undefined) incomplete++;
    else if (onset > end || onset + duration < 0) outside++;
    else {
      const start = Math.max(onset, 0);
      const isWhole = onset >= 0 && onset + duration <= end;
      const length = isWhole ? duration : Math.min(onset + duration, end) - start;
      const annotation = { onset: start, duration: length, description };
      const key = keyOf(annotation);
      lostBads.delete(key);
      if (!kept.has(key)) annotations.push(annotation);
    }
  };
  await mapInTurns(table.rows, add, reading.signal);
  source.annotations = await inTimeOrder(annotations, reading.signal);
  const note = (code: string, what: string, n: number): void => {
    if (n > 0) source.warnings.push({ code, message: `${what}: ${count(n)}.` });
  };
  note("ANNOTATIONS_DAMAGED", `Rows of ${name} without an onset or a type were left out`, incomplete);
  note("ANNOTATIONS_OUTSIDE", `Events of ${name} that lie outside the recording were left out`, outside);
  note("BIDS_MISMATCH", `BAD annotations of the recording that ${name} lacks were left out`, lostBads.size);
}
