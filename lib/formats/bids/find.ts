// Which sidecars describe a recording: the inheritance principle of the BIDS specification.

import { basename, dirname, join } from "node:path";
import { ioError, leafName } from "../shared/file-bytes";

const TABLES = ["channels.tsv", "events.tsv", "electrodes.tsv", "coordsystem.json"];
const DESCRIPTION = /^(i?eeg|meg|emg)\.json$/;
const LEVEL = /^(sub|ses)-/;

export interface Sidecar {
  /** Its path, or its key in the `files` option. */
  path: string;
  /** The end of its name, such as "channels.tsv"; "description" for `_eeg.json` and its like. */
  kind: string;
  /** The value of its `space` entity. */
  space?: string;
}

/** "sub-01_task-rest_eeg.vhdr" has the entities "sub-01" and "task-rest", and the ending "eeg.vhdr". */
function parseName(path: string): { entities: string[]; ending: string } {
  const entities = leafName(path).split("_");
  return { ending: entities.pop() ?? "", entities };
}

/** Those of `paths` that apply, the nearest and most specific first. To a recording without a name, all do. */
export function applicable(recording: string | undefined, paths: readonly string[]): Sidecar[] {
  const own = recording === undefined ? undefined : parseName(recording);
  const found = paths.flatMap((path) => {
    const { entities, ending } = parseName(path);
    const isDescription = DESCRIPTION.test(ending) && (!own || own.ending.startsWith(ending.slice(0, -4)));
    if (!isDescription && !TABLES.includes(ending)) return [];
    const space = entities.find((entity) => entity.startsWith("space-"));
    const shared = entities.filter((entity) => entity !== space);
    if (own && !shared.every((entity) => own.entities.includes(entity))) return [];
    const sidecar = { path, kind: isDescription ? "description" : ending, space: space?.slice(6) };
    return [{ sidecar, depth: path.split(/[/\\]/).length, detail: shared.length }];
  });
  return found.sort((a, b) => b.depth - a.depth || b.detail - a.detail).map(({ sidecar }) => sidecar);
}

/** The recording's folder and those above it, as far as the one that holds the subjects. */
function foldersOf(path: string): string[] {
  const folders = [dirname(path)];
  const climb = (): number => folders.unshift(dirname(folders[0]));
  if (!LEVEL.test(basename(folders[0])) && LEVEL.test(basename(dirname(folders[0])))) climb();
  if (basename(folders[0]).startsWith("ses-")) climb();
  if (basename(folders[0]).startsWith("sub-")) climb();
  return folders.reverse();
}

/** The sidecars of the recording at an absolute path. `admit` is asked before each folder is listed. */
export async function findSidecars(
  path: string,
  admit?: (folder: string) => Promise<unknown>,
): Promise<Sidecar[]> {
  const paths: string[] = [];
  for (const folder of foldersOf(path)) {
    await admit?.(folder);
    const { readdir } = await import("node:fs/promises");
    const names = await readdir(folder).catch((cause) => Promise.reject(ioError("read", folder, cause)));
    for (const name of names.sort()) if (/\.(tsv|json)$/.test(name)) paths.push(join(folder, name));
    if (names.includes("dataset_description.json")) break;
  }
  return applicable(path, paths);
}
