// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";

export function isAnt(head: Buffer): boolean {
  return /^(RIFF.{4}|RF64.{8})CNT /s.test(head.toString("latin1", 0, 16));
}

/** ANT's files count, so that they are refused by name. */
function isCnt(head: Buffer): boolean {
  return /^Version \d\.\d+ *\0/.test(head.toString("latin1", 0, 13)) || isAnt(head);
}

export const cnt: Format = {
  name: "cnt",
  extensions: [".cnt"],
  detect: isCnt,
  open: async (file, context) => (await import("./index")).open(file, context),
};
