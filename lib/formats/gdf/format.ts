// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";

export function versionOf(head: Buffer): number | undefined {
  const digits = /^GDF (\d\.\d[\d \0])/.exec(head.toString("latin1", 0, 8))?.[1];
  return digits === undefined ? undefined : Number.parseFloat(digits);
}

export const gdf: Format = {
  name: "gdf",
  extensions: [".gdf"],
  detect: (head) => versionOf(head) !== undefined,
  open: async (file, context) => (await import("./index")).open(file, context),
};
