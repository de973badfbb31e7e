// The files that a recording consists of, and whether they have changed.

import { readdir, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { typeChannels } from "../formats/channel-types";
import { findHeader } from "../formats/shared/companions";
import { FileBytes, findCompanion, ioError, leafName } from "../formats/shared/file-bytes";
import type { OpenContext } from "../formats/shared/format";
import { gunzip, isGzip } from "../formats/shared/gzip";
import { checkFetched } from "../formats/shared/unfetched";
import { detectFormat, unsupported } from "../formats/table";
import { resolveLimits } from "../model/limits";

const SINGLE_FILE_FORMATS = new Set(["edf", "bdf", "gdf", "xdf", "text", "safetensors"]);

/** Whether a folder of this name is one recording. */
export function isRecordingFolder(path: string): boolean {
  return /\.mff$/i.test(path);
}

/** A file's size and time of change, or null if it is missing. */
export type Stamp = string | null;

export function stampOf(path: string): Promise<Stamp> {
  return stat(path, { bigint: true }).then(
    ({ size, mtimeNs }) => `${size}@${mtimeNs}`,
    () => null,
  );
}

/** Calls `visit` with each further path that reading `path` would try, before it is opened. */
export async function visitCompanions(
  path: string,
  visit: (companion: string) => Promise<unknown>,
  signal?: AbortSignal,
): Promise<void> {
  if (isRecordingFolder(path) && (await stat(path).catch(() => undefined))?.isDirectory()) {
    const names = await readdir(path).catch((cause) => Promise.reject(ioError("read", path, cause)));
    for (const name of names) if (!name.startsWith(".")) await visit(join(path, name));
    return;
  }
  const limits = resolveLimits(undefined);
  const main = new FileBytes(path);
  const opened = [main];
  const context: OpenContext = {
    limits,
    signal,
    annotations: true,
    pauses: "ignore",
    typeChannels: (channels, warnings) => typeChannels(channels, { inferTypes: true }, warnings),
    unsupported,
    async companion(name: string): Promise<FileBytes | undefined> {
      if (/^\.{0,2}$|\0/.test(leafName(name))) return undefined;
      await visit(join(dirname(path), leafName(name)));
      const found = findCompanion(main, name);
      if (!found) return undefined;
      opened.push(found);
      checkFetched(found);
      return /\.gz$/i.test(name) && isGzip(found) ? gunzip(found, limits, signal) : found;
    },
  };
  try {
    checkFetched(main);
    const file =
      (await findHeader(main, context)) ?? (isGzip(main) ? await gunzip(main, limits, signal) : main);
    const format = detectFormat(file);
    if (!SINGLE_FILE_FORMATS.has(format.name)) await format.open(file, context);
  } finally {
    for (const file of opened) file.discard();
  }
}
