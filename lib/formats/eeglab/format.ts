// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";

export const HEADER_BYTES = 128;

/** By the header's last four bytes: the version, and "MI" in the file's byte order. */
const VERSIONS = new Map([
  ["\0\x01IM", "little"],
  ["\x01\0MI", "big"],
  ["\0\x02IM", "hdf5"],
  ["\x02\0MI", "hdf5"],
]);

export function versionOf(head: Buffer): string | undefined {
  return VERSIONS.get(head.toString("latin1", HEADER_BYTES - 4, HEADER_BYTES));
}

export const eeglab: Format = {
  name: "eeglab",
  extensions: [".set"],
  detect: (head) => head.toString("latin1", 0, 6) === "MATLAB" && versionOf(head) !== undefined,
  open: async (file, context) => (await import("./index")).open(file, context),
};
