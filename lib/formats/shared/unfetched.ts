// Data sets kept with git-annex or Git LFS hold a link or a stub in place of each file that was not fetched.

import { existsSync, readlinkSync } from "node:fs";
import type { FileBytes } from "./file-bytes";

const MOST_STUB_BYTES = 1024;
const FETCH = 'Fetch it with "datalad get" or "git annex get"';

/** If `path` is a link that points nowhere, says so, as a sentence without its full stop. */
export function brokenLink(path: string): string | undefined {
  try {
    const target = readlinkSync(path);
    if (existsSync(path)) return undefined;
    return /annex[/\\]objects/.test(target)
      ? `it is a git-annex link that points nowhere, since its content is not here. ${FETCH}`
      : "it is a link that points nowhere (no such file or folder)";
  } catch {
    return undefined;
  }
}

/** A stub would otherwise pass for a few samples. */
export function checkFetched(file: FileBytes): void {
  if (file.size === 0 || file.size > MOST_STUB_BYTES) return;
  const text = file.peek(0, file.size).toString("latin1");
  if (/^(\/|(\.\.\/)*\.git\/)annex\/objects\//.test(text))
    throw file.error(`it is a git-annex stub, and its content is not here. ${FETCH}.`, "EXG_IO");
  if (text.startsWith("version https://git-lfs"))
    throw file.error(
      'it is a Git LFS stub, and its content is not here. Fetch it with "git lfs pull".',
      "EXG_IO",
    );
}
