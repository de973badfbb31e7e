// What tells this format by its first bytes. The rest of the reader is loaded when such a file is opened.

import type { Format } from "../shared/format";
import { headerText } from "../shared/header-text";

export const SIGNATURE = /^\s*Brain ?Vision[\w -]{0,40} (Header|Marker) File/i;

export const brainvision: Format = {
  name: "brainvision",
  extensions: [".vhdr", ".ahdr"],
  detect: (head) => SIGNATURE.test(headerText(head)),
  open: async (file, context) => (await import("./index")).open(file, context),
};
