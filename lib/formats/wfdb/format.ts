// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";
import { headerText } from "../shared/header-text";

export const FORMAT_NUMBERS = new Set([8, 16, 24, 32, 61, 80, 160, 212, 310, 311, 508, 516, 524]);

export const STORAGE = /^(\d+)(?:x(\d{1,6}))?(?::(\d{1,12}))?(?:\+(\d{1,15}))?$/i;

/** A record line, and then a line that names a file and its format; or a record of segments. */
function isHeader(head: Buffer): boolean {
  const lines = headerText(head)
    .split(/[\r\n]+/)
    .map((line) => line.trim());
  const [first = "", second = ""] = lines.filter((line) => line !== "" && !line.startsWith("#"));
  if (/^[\w-]+\/\d+\s+\d+\s+\d/.test(first)) return /^[\w~-]+\s+\d+$/.test(second);
  if (!/^[\w.-]+\s+\d+(\s|$)/.test(first)) return false;
  if (/^\S+\.[a-z]{2}\w*\s+\d+([x:+\s]|$)/i.test(second)) return true;
  // A data file may have any name. What tells it from a row of a table is then the format, and a name or a gain.
  const [name, storage = "", scale = ""] = second.split(/\s+/);
  if (!FORMAT_NUMBERS.has(Number(STORAGE.exec(storage)?.[1]))) return false;
  const [record] = first.split(/\s/, 1);
  const isNamed = !Number.isFinite(Number(name)) && (name.startsWith(record) || /\.\w+$/.test(name));
  return (
    (isNamed && /[a-z_]/i.test(name) && !name.includes(":")) || /^[\d.e+-]+(\(-?\d+\))?\/[^\d\s]/i.test(scale)
  );
}

export const wfdb: Format = {
  name: "wfdb",
  extensions: [".hea"],
  detect: isHeader,
  open: async (file, context) => (await import("./index")).open(file, context),
};
