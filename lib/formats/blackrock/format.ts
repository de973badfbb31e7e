// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";

export const NEV_SIGNATURES = ["NEURALEV", "BREVENTS"];

const SIGNATURES = ["NEURALSG", "NEURALCD", "BRSMPGRP", ...NEV_SIGNATURES];

export function signatureOf(head: Buffer): string {
  return head.toString("latin1", 0, 8);
}

export const blackrock: Format = {
  name: "blackrock",
  extensions: [".ns1", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6"],
  detect: (head) => SIGNATURES.includes(signatureOf(head)),
  open: async (file, context) => (await import("./index")).open(file, context),
};
