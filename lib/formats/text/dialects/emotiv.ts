// Emotiv's TestBench and EmotivPRO: one line of "setting:value". TestBench lists the columns there, and
// EmotivPRO in a row of headings, with slower streams such as "POW.AF3.Alpha" in some of the rows.

import { isNumber, splitCells } from "../cells";
import type { Column } from "../columns";
import type { Dialect } from "./dialect";
import { bare, checkedRate, delimiterOf, refusal, statedColumn, tableFrom, valuesOf } from "./parts";

const PROGRAM = "Emotiv";
const ELECTRODE = /^(?:EEG\.)?((?:Fp|AF|F[CT]?|C|T|[CT]P|PO?|O|I)(?:z|\d\d?))$/i;

function columnOf(label: string): Column {
  const electrode = ELECTRODE.exec(label)?.[1];
  if (electrode) return statedColumn(label, "eeg", "", { name: electrode, usualUnit: "uV" });
  if (/^Timestamp$/i.test(label)) return statedColumn(label, "time");
  if (/^((EEG\.)?Counter|OriginalTimestamp|TIME_?STAMP_m?s)$/i.test(label))
    return statedColumn(label, "index");
  const isMarker = /^((EEG\.)?MARKER(_?HARDWARE)?|MarkerValueInt)$/i.test(label);
  if (/Action$/.test(label)) return statedColumn(label, "text");
  return statedColumn(label, isMarker ? "stim" : "misc", "", { isOptional: true });
}

export const emotiv: Dialect = {
  matches: (lines) =>
    /^title:/i.test(bare(lines[0])) && /labels:|sampling( rate)?: ?eeg_|headset/i.test(lines[0].text),

  read(file, lines) {
    const [{ text }] = lines;
    const rate = /[\s,;"]sampling(?: rate)?:\s*(?:[^,]{0,80}?eeg_)?(\d+(?:\.\d+)?)/i.exec(text)?.[1];
    const sfreq = checkedRate(file, PROGRAM, Number(rate), lines[0]);
    const second = lines[1] ? splitCells(lines[1].text, delimiterOf(lines[1])) : [];
    const hasHeadings = second.length > 0 && !second.some(isNumber);
    const labels = hasHeadings ? second : /labels:([^,;\t"]*)/i.exec(text)?.[1].trim().split(/\s+/);
    if (!labels)
      throw refusal(file, PROGRAM, 'it has neither "labels:" in its first line nor a row of headings');
    const layout = tableFrom(file, lines, hasHeadings ? 2 : 1);
    const columns = labels.map((label, c) => ({ ...columnOf(label), values: valuesOf(layout, c) }));
    if (!columns.some(({ type }) => type === "eeg"))
      throw refusal(file, PROGRAM, "no column is an electrode", "Export it again with the EEG stream.");
    return { layout, columns, sfreq };
  },

  /** EmotivPRO's table without its first line. */
  refine(_file, { headings, columns }) {
    if (!headings.includes("EEG.COUNTER")) return false;
    for (const column of columns) {
      if (column.type !== "text")
        Object.assign(column, columnOf(column.label), { name: column.name, values: column.values });
    }
    return true;
  },
};
