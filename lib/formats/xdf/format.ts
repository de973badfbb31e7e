// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";

export const MAGIC = "XDF:";

export const xdf: Format = {
  name: "xdf",
  extensions: [".xdf", ".xdfz"],
  detect: (head) => head.toString("latin1", 0, MAGIC.length) === MAGIC,
  open: async (file, context) => (await import("./index")).open(file, context),
};
