// channels.tsv: types, units and bad marks.

import { showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { type Evidence, type TypedChannel, type TypeOptions, typeChannels } from "../channel-types";
import type { OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { isOtherQuantity, voltsPer } from "../shared/units";
import type { Row, Table } from "./tables";

/** Any other type of the specification is misc, as in MNE-BIDS. */
const TYPES = new Map([
  ...["eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg", "resp", "gsr", "bio", "eyegaze", "pupil"].map(
    (type) => [type, type] as const,
  ),
  ["heog", "eog"],
  ["veog", "eog"],
  ["ekg", "ecg"],
  ["trig", "stim"],
  ["stim", "stim"],
  ["temp", "temperature"],
]);

function typeOf(table: Table, row: Row | undefined): string | undefined {
  const word = row && table.text(row, "type")?.toLowerCase();
  // The recording knows its MEG and NIRS sensors in more detail.
  return word === undefined || /^(meg|nirs|hlu)/.test(word) ? undefined : (TYPES.get(word) ?? "misc");
}

/** Each name in a spelling that ignores case, spaces, padding dots and EDF's "EEG …-Ref", with its index if it is alone. */
function byLooseName(names: readonly string[]): Map<string, number | undefined> {
  const indices = new Map<string, number | undefined>();
  names.forEach((name, i) => {
    const key = name.toLowerCase().replace(/^eeg |-ref$|\.{1,16}$|\s/g, "");
    indices.set(key, indices.has(key) ? undefined : i);
  });
  return indices;
}

/** The row of each channel. Never by position: tables are often in another order than the recording. */
export function joinByName(table: Table, chNames: readonly string[]): (Row | undefined)[] {
  const names = uniqueNames(
    table.rows.map((row) => table.cell(row, "name")),
    [],
  );
  const exact = new Map(names.map((name, r) => [name, table.rows[r]]));
  const rows = chNames.map((name) => exact.get(name));
  if (rows.every(Boolean)) return rows;
  const loose = byLooseName(names);
  for (const [key, c] of byLooseName(chNames)) {
    const r = loose.get(key);
    if (c !== undefined && r !== undefined) rows[c] ??= table.rows[r];
  }
  return rows;
}

/** The shared rules, with the table's types as the file's own, and its units where the file and the caller give none. */
export function typeWithTable(
  table: Table,
  channels: readonly Evidence[],
  options: TypeOptions,
  warnings: Warning[],
): TypedChannel[] {
  const labels = channels.map(({ label }) => label);
  const rows = joinByName(table, uniqueNames(labels, []));
  const disputed: string[] = [];
  const evidence = channels.map((channel, c): Evidence => {
    const row = rows[c];
    if (!row) return channel;
    const stated = typeOf(table, row) ?? channel.stated;
    const listed = table.text(row, "units") ?? "";
    const [own, other] = [voltsPer(channel.unit), voltsPer(listed)];
    if (own !== undefined && other !== undefined && own !== other && stated !== "stim")
      disputed.push(channel.label);
    const isUnknown = own === undefined && !isOtherQuantity(channel.unit);
    const isUsable = other === undefined ? isOtherQuantity(listed) : options.unit === undefined;
    return { ...channel, stated, unit: isUnknown && isUsable ? listed : channel.unit };
  });
  if (disputed.length > 0) {
    const message = `${table.file.name} and the recording give different units for ${showList(disputed)}. The recording's were used; check the amplitudes.`;
    warnings.push({ code: "BIDS_MISMATCH", message });
  }
  return typeChannels(evidence, options, warnings).map((typed, c) =>
    typeOf(table, rows[c]) === undefined ? typed : { ...typed, isGiven: true },
  );
}

/** Sets the bad marks and, for a format that did not go through the shared rules, the types. */
export function applyChannels(table: Table, source: OpenedFile, isTyped: boolean): void {
  const { chNames, warnings } = source;
  const rows = joinByName(table, chNames);
  if (!isTyped) source.chTypes = source.chTypes.map((type, c) => typeOf(table, rows[c]) ?? type);
  const bads = new Set(source.bads);
  rows.forEach((row, c) => {
    const status = row && table.text(row, "status")?.toLowerCase();
    if (status === "bad") bads.add(chNames[c]);
    else if (status === "good") bads.delete(chNames[c]);
    else if (row && status !== undefined) throw table.error(row, "status", "good, bad or n/a");
  });
  source.bads = [...bads];
  const used = new Set(rows);
  const unlisted = chNames.filter((_, c) => !rows[c]);
  const absent = table.rows.filter((row) => !used.has(row)).map((row) => table.cell(row, "name"));
  const note = (message: string): number => warnings.push({ code: "BIDS_MISMATCH", message });
  if (unlisted.length > 0)
    note(
      `${table.file.name} has no row for ${showList(unlisted)}, which keep the recording's types and marks.`,
    );
  if (absent.length > 0)
    note(`${table.file.name} lists channels that the recording lacks: ${showList(absent)}.`);
}
