// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";

const DEVICE = /^(?:EEG-\d{4}[A-Z ]|QI-403A {2}|DAE-2100D) V\d\d\.\d\d/;

export function hasSignature(head: Buffer): boolean {
  return DEVICE.test(head.toString("latin1", 0, 16));
}

export const nihonKohden: Format = {
  name: "nihon-kohden",
  extensions: [],
  detect: hasSignature,
  open: async (file, context) => (await import("./index")).open(file, context),
};
