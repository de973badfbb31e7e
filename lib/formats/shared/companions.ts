// Recordings that are a set of files: finding the rest from the header, and the header from the rest.

import { dirname, join } from "node:path";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import { hasSignature as isNihonKohden } from "../nihon-kohden/format";
import { type FileBytes, leafName } from "./file-bytes";
import type { OpenContext } from "./format";
import { brokenLink } from "./unfetched";

/** The headers that a file with each extension can belong to. */
const HEADERS = new Map([
  [".eeg", [".vhdr", ".ahdr"]],
  [".vmrk", [".vhdr"]],
  [".amrk", [".ahdr"]],
  [".dat", [".hea", ".vhdr"]],
  [".atr", [".hea"]],
  [".mat", [".hea"]],
  [".xyz", [".hea"]],
]);

/** WFDB records with several data files often number them: .d0, .d1. */
function headersOf({ name }: FileBytes): string[] | undefined {
  const extension = extensionOf(name);
  return /^\.d(at)?\d+$/.test(extension) ? [".hea"] : HEADERS.get(extension);
}

export function extensionOf(name: string): string {
  return /\.[^./\\]*$/.exec(name)?.[0].toLowerCase() ?? "";
}

/** The file's name without its extension, unless it came as nameless bytes. */
function stemOf({ name }: FileBytes): string | undefined {
  return /^(.+?)\.[^.]*(\.gz)?$/i.exec(name)?.[1];
}

/** The file that is named as `file` is, but for its extension; beside nameless bytes, the only such in `files`. */
export async function findSibling(
  file: FileBytes,
  extension: string,
  context: OpenContext,
): Promise<FileBytes | undefined> {
  const stem = stemOf(file);
  if (stem !== undefined) {
    return (await context.companion(stem + extension)) ?? context.companion(stem + extension.toUpperCase());
  }
  const given = (context.fileNames ?? []).filter((name) => extensionOf(name) === extension);
  return given.length === 1 ? context.companion(given[0]) : undefined;
}

/** The file that a header names or, if the set was renamed, its sibling of that kind. */
export async function findNamed(
  header: FileBytes,
  name: string,
  context: OpenContext,
  warnings: Warning[],
): Promise<FileBytes | undefined> {
  const named = await context.companion(name);
  if (named) return named;
  const sibling = await findSibling(header, extensionOf(name), context);
  if (sibling) {
    const message = `The header names ${show(leafName(name))}, which is missing; ${show(sibling.name)} was read instead.`;
    warnings.push({ code: "COMPANION_RENAMED", message });
  }
  return sibling;
}

export function missingData(header: FileBytes, name: string): Error {
  const link = header.path && brokenLink(join(dirname(header.path), leafName(name)));
  if (link) return header.error(`its data file ${show(leafName(name))} is missing: ${link}.`, "EXG_IO");
  const remedy = "Put it in the header's folder, or pass its bytes in the files option.";
  return header.error(`its data file ${show(leafName(name))} is missing. ${remedy}`, "EXG_IO");
}

/** The header beside a file of samples or markers, if this is one. */
export async function findHeader(file: FileBytes, context: OpenContext): Promise<FileBytes | undefined> {
  const extensions = headersOf(file);
  if (!extensions || isNihonKohden(file.peek(0, Math.min(file.size, 16)))) return undefined;
  for (const extension of extensions) {
    const header = await findSibling(file, extension, context);
    if (header) return header;
  }
  return undefined;
}

/** Throws if the header that was found beside some samples has opened other ones. */
export function checkBelongs(file: FileBytes, header: FileBytes, used: readonly FileBytes[]): void {
  const name = file.name.toLowerCase();
  if (/\.(atr|[av]mrk)$/.test(name) || used.some((other) => other.name.toLowerCase() === name)) return;
  throw file.error(
    `the header beside it, ${show(header.name)}, describes other files. Open this file's own.`,
  );
}

/** For the message about a file of no known format: which file to open instead, if there may be one. */
export function headerHint(file: FileBytes): string {
  const names = headersOf(file)?.map((extension) => stemOf(file) + extension);
  return names
    ? ` If it is part of a set, open its header, ${names.join(" or ")}, which is not beside it.`
    : "";
}
