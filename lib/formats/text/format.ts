// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";
import { DIALECTS } from "./dialects";
import type { Dialect } from "./dialects/dialect";
import { findCoding, firstLines, type Line } from "./head";
import { findLayout } from "./layout";

export const MANY_COLUMNS = 64;

/** Without the line that tells Excel the separator. */
export function ownLines(lines: readonly Line[]): readonly Line[] {
  return /^"?sep=/.test(lines[0]?.text ?? "") ? lines.slice(1) : lines;
}

export function dialectOf(all: readonly Line[]): Dialect | undefined {
  const lines = ownLines(all);
  return lines.length > 0 ? DIALECTS.find((dialect) => dialect.matches?.(lines)) : undefined;
}

function detect(head: Buffer): boolean {
  const lines = firstLines(head, findCoding(head), true) ?? [];
  // The head may end before the rows of a wide table do; opening then decides.
  const isWide = lines.length < 6 && lines.some(({ text }) => text.split(/[,;\t]/).length > MANY_COLUMNS);
  return isWide || dialectOf(lines) !== undefined || (findLayout(lines)?.rows.length ?? 0) > 1;
}

export const text: Format = {
  name: "text",
  extensions: [".csv", ".tsv", ".txt"],
  detect,
  open: async (file, context) => (await import("./index")).open(file, context),
};
