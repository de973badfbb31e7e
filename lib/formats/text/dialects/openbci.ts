// The OpenBCI GUI: headings in new exports, and only comments in old ones.

import type { Dialect } from "./dialect";
import { keepEeg, keepLeadingEeg } from "./parts";

export const openBci: Dialect = {
  refine(file, { headings, notes, columns }) {
    if (headings.includes("EXG CHANNEL 0")) {
      keepEeg(columns, ({ name }) => /^EXG.Channel.\d+$/i.exec(name)?.[0]);
      return true;
    }
    if (headings.length > 0 || !/OpenBCI/i.test(notes)) return false;
    const signals = columns.filter(({ type, values }) => type === "eeg" && values.length > 0).length;
    const stated = /Number of channels\D{1,4}(\d+)/i.exec(notes)?.[1];
    // The oldest exports state no count, and end with three accelerometer columns.
    const count = stated ? Number(stated) : [4, 8, 16].find((n) => n === signals - 4 || n === signals - 1);
    if (!count || count >= signals)
      throw file.error(
        `its ${columns.length} columns fit no OpenBCI board. Check "%Number of channels = 8" above them.`,
      );
    keepLeadingEeg(columns, count);
    return true;
  },
};
