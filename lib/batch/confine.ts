// Keeps a worker's reads and writes under the folders that it was given.

import { realpath, stat } from "node:fs/promises";
import paths, { basename, dirname, join, type PlatformPath } from "node:path";
import { ioError } from "../formats/shared/file-bytes";
import { invalid } from "../model/errors";
import { printable } from "../model/text";

export interface Roots {
  /** Real paths of folders. */
  read: readonly string[];
  write: readonly string[];
  origins: Record<"read" | "write", readonly string[]>;
}

export async function realFolder(path: string): Promise<string> {
  try {
    if (!(await stat(path)).isDirectory()) throw new Error("it is not a folder");
    return await realpath(path);
  } catch (cause) {
    throw ioError("use the folder", path, cause);
  }
}

/** The path with every link resolved, as far as it exists. */
export function realPath(path: string): Promise<string> {
  return realpath(path).catch(async () =>
    dirname(path) === path ? path : join(await realPath(dirname(path)), basename(path)),
  );
}

/** Real paths have the disk's own spelling, except for a Windows drive, server or share, whose case is as typed. */
export function isInside(path: string, folder: string, system: PlatformPath = paths): boolean {
  const spell = (real: string): string => {
    const whole = system.join(real, system.sep);
    const { root } = system.parse(whole);
    return root.toLowerCase() + whole.slice(root.length);
  };
  return spell(path).startsWith(spell(folder));
}

/** The real path, if `roots` allow it. The refusal doesn't tell whether the file exists. */
export async function confine(
  path: string,
  verb: "read" | "write",
  roots: Roots | undefined,
): Promise<string> {
  const real = await realPath(path);
  if (!roots || roots[verb].some((root) => isInside(real, root))) return real;
  throw invalid(
    `${printable(path)} is outside the folders that this worker may ${verb}. Move it, or give the worker its folder.`,
  );
}
