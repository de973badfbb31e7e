// The files of an MFF recording, whether on disk, in the files option or in a zip.

import { readdir } from "node:fs/promises";
import { dirname } from "node:path";
import { checkDecompressed } from "../../model/limits";
import { showList } from "../../model/text";
import { type FileBytes, ioError, leafName } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { extract, listZip } from "./zip";

export interface Folder {
  /** The file that the caller gave, which errors about the whole name. */
  main: FileBytes;
  names: readonly string[];
  get(name: string): Promise<FileBytes | undefined>;
}

/** `main` stands for the file `role` if there is none of that name. */
export async function folderAround(
  main: FileBytes,
  role: string | undefined,
  context: OpenContext,
): Promise<Folder> {
  const folder = role && main.path && dirname(main.path);
  const onDisk = folder
    ? await readdir(folder).catch((cause) => Promise.reject(ioError("read", folder, cause)))
    : [];
  const names = [...new Set([main.name, ...onDisk, ...(context.fileNames ?? []).map(leafName)])].sort();
  const get: Folder["get"] = async (name) => {
    if (name === main.name) return main;
    const file = await context.companion(name);
    // A folder may hold more event tracks than a process may hold descriptors.
    if (name.endsWith(".xml")) file?.release();
    return file ?? (name === role ? main : undefined);
  };
  return { main, names, get };
}

/** The paths in the zip only tell which entries lie side by side. Nothing is written under them. */
export async function folderInZip(zip: FileBytes, context: OpenContext): Promise<Folder> {
  const all = await listZip(zip, context);
  const folderOf = (path: string): string => path.slice(0, path.length - leafName(path).length);
  const homes = all.filter(({ path }) => leafName(path) === "signal1.bin").map(({ path }) => folderOf(path));
  if (homes.length === 0) throw context.unsupported(zip, "a zip is read only if it holds an MFF recording");
  if (homes.length > 1) {
    throw zip.error(`the zip holds several recordings, ${showList(homes)}; expected one. Zip each alone.`);
  }
  const beside = all.filter(({ path }) => folderOf(path) === homes[0]);
  const entries = new Map(beside.map((entry) => [leafName(entry.path), entry]));
  let expanded = 0;
  const get: Folder["get"] = async (name) => {
    const entry = entries.get(name);
    if (!entry) return undefined;
    expanded += entry.size;
    checkDecompressed(expanded, zip.size, zip.name, context.limits);
    return zip.adopt(await extract(zip, entry, context.signal));
  };
  return { main: zip, names: [...entries.keys()].sort(), get };
}
