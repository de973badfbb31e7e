// BrainFlow writes no headings: a counter, the board's signals, a Unix time and a marker.

import { toNumber } from "../cells";
import type { Dialect } from "./dialect";
import { keepLeadingEeg } from "./parts";

/** EEG columns by the number of all columns: Muse 2016, Muse 2 and S, Ganglion, Cyton, Cyton with Daisy. */
const EEG_COLUMNS: Record<number, number> = { 7: 4, 8: 4, 15: 4, 24: 8, 32: 16 };

export const brainFlow: Dialect = {
  refine(_file, { headings, columns }, warnings) {
    if (headings.length > 0 || columns.length <= 4 || columns.at(-2)?.type !== "time") return false;
    if (!columns[0].values.map(toNumber).every(Number.isInteger)) return false;
    const count = EEG_COLUMNS[columns.length] ?? 0;
    keepLeadingEeg(columns, count);
    Object.assign(columns[columns.length - 1], { type: "stim", name: "Marker Channel" });
    const message = count
      ? `The columns have no headings, and were read as BrainFlow's: 2 to ${count + 1} are EEG in microvolts.`
      : "The columns look like BrainFlow's, from an unknown board, so none is typed as EEG. Pick them, or add headings.";
    warnings.push({ code: "COLUMNS_ASSUMED", message });
    return true;
  },
};
