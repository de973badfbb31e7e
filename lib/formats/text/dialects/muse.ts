// The Muse headband, as muse-lsl and Mind Monitor save it.

import type { Column } from "../columns";
import type { Dialect } from "./dialect";
import { keepEeg, statedColumn } from "./parts";

const ELECTRODES = ["TP9", "AF7", "AF8", "TP10"];

function scaleAuxiliary(columns: Column[]): void {
  for (const column of columns) if (/aux/i.test(column.name)) column.usualUnit = "uV";
}

export const museLsl: Dialect = {
  refine(_file, { headings, columns }) {
    if (!["TIMESTAMPS", ...ELECTRODES].every((name) => headings.includes(name))) return false;
    keepEeg(columns, ({ name }) => (ELECTRODES.includes(name.toUpperCase()) ? name : undefined));
    scaleAuxiliary(columns);
    // Markers may come in a column that has no heading.
    const width = Math.max(columns.length, headings.length + 1);
    for (let c = headings.length; c < width; c++)
      columns[c] = statedColumn("", "stim", "", { name: "Marker" });
    return true;
  },
};

export const mindMonitor: Dialect = {
  refine(_file, draft) {
    if (!draft.headings.includes("RAW TP9")) return false;
    keepEeg(draft.columns, ({ name }) => /^RAW[ _](.+)/i.exec(name)?.[1]);
    scaleAuxiliary(draft.columns);
    draft.hasEventRows = true;
    return true;
  },
};
