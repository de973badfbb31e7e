// BIDS sidecars, which describe a recording of any format. See docs/formats/bids.md.

import { show } from "../../model/text";
import { FileBytes } from "../shared/file-bytes";
import type { OpenedFile, Selection } from "../shared/format";
import { checkFetched } from "../shared/unfetched";
import { applyEvents } from "./events";
import { applicable, findSidecars, type Sidecar } from "./find";
import { applyPositions, type Electrodes } from "./positions";
import { type Json, type Reading, readJson, readTable, type Table } from "./tables";

export { applyChannels, typeWithTable } from "./channels";

/** Sidecars often round the rate. */
const RATE_TOLERANCE = 1e-3;

export interface Sidecars {
  isEmpty: boolean;
  channels?: Table;
  events?: Table;
  electrodes: Electrodes[];
  /** The keys of every `_eeg.json` that applies; the nearest file's win. */
  description: Json;
}

/** Reads what applies to a recording: from `files`, and then from the folders of its path, if it has one. */
export async function readSidecars(
  recording: { path?: string; name: string },
  files: ReadonlyMap<string, FileBytes>,
  reading: Reading & { annotations: boolean },
): Promise<Sidecars> {
  const name = recording.path ?? (recording.name.startsWith("sub-") ? recording.name : undefined);
  const found = applicable(name, [...files.keys()]).concat(
    recording.path === undefined ? [] : await findSidecars(recording.path),
  );
  const ofKind = (wanted: string): Sidecar[] => found.filter(({ kind }) => kind === wanted);
  const read = async <T>({ path }: Sidecar, parse: (file: FileBytes) => T | Promise<T>): Promise<T> => {
    const file = files.get(path) ?? new FileBytes(path);
    try {
      await file.fetchAll(reading.signal);
      checkFetched(file);
      return await parse(file);
    } finally {
      file.release();
    }
  };
  const table = (sidecar: Sidecar, ...needed: string[]): Promise<Table> =>
    read(sidecar, (file) => readTable(file, needed, reading));
  const nearest = async (kind: string, needed: string): Promise<Table | undefined> => {
    const [first, second] = ofKind(kind);
    if (second && name === undefined) {
      const message = `${show(first.path)} may apply too. Pass one ${kind}, or the recording as a File with its BIDS name.`;
      await read(second, (file) => Promise.reject(file.error(message, "EXG_INVALID_ARGUMENT")));
    }
    return first && table(first, needed);
  };
  const merge = async (sidecars: readonly Sidecar[]): Promise<Json> => {
    let merged: Json = {};
    for (const sidecar of sidecars)
      merged = { ...(await read(sidecar, (file) => readJson(file, reading))), ...merged };
    return merged;
  };
  const electrodes = new Map<string | undefined, Electrodes>();
  for (const sidecar of ofKind("electrodes.tsv")) {
    if (electrodes.has(sidecar.space)) continue;
    const systems = ofKind("coordsystem.json");
    const own = systems.filter(({ space }) => space === sidecar.space);
    const system = await merge(own.length > 0 ? own : systems.filter(({ space }) => space === undefined));
    electrodes.set(sidecar.space, { table: await table(sidecar, "name"), system });
  }
  return {
    isEmpty: found.length === 0,
    channels: await nearest("channels.tsv", "name"),
    events: reading.annotations ? await nearest("events.tsv", "onset") : undefined,
    electrodes: [...electrodes.values()],
    description: await merge(ofKind("description")),
  };
}

/** A positive number, also if it is written as text. */
function hertz(value: unknown): number | undefined {
  const number = typeof value === "string" || typeof value === "number" ? Number(value) : 0;
  return number > 0 && Number.isFinite(number) ? number : undefined;
}

/** Applies all but channels.tsv, once the types are final and the time axis is known. */
export async function applySidecars(
  { isEmpty, events, electrodes, description }: Sidecars,
  source: OpenedFile,
  selection: Selection,
  reading: Reading,
): Promise<void> {
  const { warnings } = source;
  if (isEmpty) {
    const message =
      "No BIDS sidecar applies to this recording. Keep its name and its place in the data set, or pass them in the files option.";
    warnings.push({ code: "BIDS_NO_SIDECARS", message });
  }
  applyPositions(electrodes, source);
  if (events?.rows.length) await applyEvents(events, source, selection, reading);
  source.lineFreq = hertz(description.PowerLineFrequency);
  const rate = hertz(description.SamplingFrequency);
  if (rate && source.channels.every(({ sfreq }) => Math.abs(sfreq / rate - 1) > RATE_TOLERANCE)) {
    const message = `The sidecar gives a SamplingFrequency of ${rate} Hz. The recording's own, ${selection.sfreq} Hz, was used.`;
    warnings.push({ code: "BIDS_MISMATCH", message });
  }
}
