// Delsys' EMGworks and Trigno Discover. Each signal has its own rate, and often its own time column, so a row is
// not one instant: a slower signal fills the first rows and then ends.

import { count, show } from "../../../model/text";
import { voltsPer } from "../../shared/units";
import { isNumber, splitCells, toNumber } from "../cells";
import type { Column } from "../columns";
import type { Line } from "../head";
import type { Layout } from "../layout";
import type { Dialect, Export } from "./dialect";
import {
  bare,
  checkedRate,
  delimiterOf,
  refusal,
  spreadRight,
  statedColumn,
  tableFrom,
  valuesOf,
} from "./parts";

const PROGRAM = "Delsys";
const LABEL = /^Label: (.{1,200}?) Sampling frequency: (\S+)/;
const TIME = /^X ?\[s\]|Time Series \(s\)$/;
const WITH_UNIT = /^(.{1,200}?) ?[([]([^()[\]]+)[)\]]$/;

function signalOf(name: string, unit: string, sfreq: number): Column {
  const isVoltage = unit === "" || voltsPer(unit) !== undefined;
  // The user names the sensor, and the program its output, after the colon.
  const kind = /(?<![a-z])(EMG|E[CK]G)/i.exec(name.slice(name.lastIndexOf(":") + 1))?.[1].toLowerCase();
  const type = isVoltage && kind ? kind.replace("ekg", "ecg") : "misc";
  return statedColumn(name, type, unit, { sfreq, isOptional: true });
}

function exportOf(layout: Layout, columns: Column[]): Export {
  return { layout, columns, sfreq: Math.max(...columns.map(({ sfreq = 0 }) => sfreq)) };
}

const isHeadings = (line: Line): boolean => /^X ?\[s\]/.test(bare(line));

export const delsysEmgWorks: Dialect = {
  matches: (lines) =>
    lines.slice(0, 8).some((line) => LABEL.test(bare(line))) ||
    (isHeadings(lines[0]) && /[,;\t]"?X ?\[s\]/.test(lines[0].text)),

  read(file, lines, warnings) {
    const at = lines.findIndex(isHeadings);
    if (at < 0) throw refusal(file, PROGRAM, 'no row of headings starts with "X[s]"');
    const delimiter = delimiterOf(lines[at]);
    const headings = splitCells(lines[at].text, delimiter);
    const layout = tableFrom(file, lines, at + 1, delimiter);
    const labels = lines.slice(0, at).filter((line) => LABEL.test(bare(line)));
    const signals = headings.filter((heading) => heading !== "" && !TIME.test(heading)).length;
    if (signals === 0 || (labels.length > 0 && labels.length !== signals))
      throw refusal(
        file,
        PROGRAM,
        `it describes ${count(labels.length)} signals and has columns for ${count(signals)}`,
      );
    const message = "The header is missing, so the rates come from the first rows of the time columns.";
    if (labels.length === 0) warnings.push({ code: "SFREQ_ESTIMATED", message });
    let [next, time] = [0, 0];
    const columns = headings.map((heading, c) => {
      if (TIME.test(heading)) time = c;
      if (heading === "" || time === c) return statedColumn(heading, "index", "", { isChecked: time === c });
      const line = labels[next++];
      if (line) {
        const [, name, rate] = LABEL.exec(bare(line)) ?? [];
        const unit = /(?<!Domain) Unit: (.{0,40}?) ?Domain Unit/.exec(line.text)?.[1] ?? "";
        return signalOf(name, unit, checkedRate(file, PROGRAM, toNumber(rate), line));
      }
      // Without the header, the rate is that of the signal's own times.
      const times = valuesOf(layout, time);
      const rate = (times.length - 1) / (toNumber(times.at(-1)) - toNumber(times[0]));
      const [, name = heading, unit = ""] = /^(.{1,200}?) ?\[([^[\]]+)\]$/.exec(heading) ?? [];
      return signalOf(name, unit, checkedRate(file, PROGRAM, Number(rate.toPrecision(6)), lines[at]));
    });
    return exportOf(layout, columns);
  },
};

export const delsysDiscover: Dialect = {
  matches: (lines) => /^Application:.{1,4}Trigno Discover/.test(bare(lines[0])),

  read(file, lines) {
    const delimiter = delimiterOf(lines[0]);
    const head = lines.slice(0, 12).map(({ text }) => splitCells(text, delimiter));
    const at = head.findIndex((cells) => cells.some((cell) => /^[\d.,]+ ?Hz$/.test(cell)));
    if (at < 2) throw refusal(file, PROGRAM, 'no row gives the rates, such as "1259.2593 Hz"');
    const [headings, rates] = [head[at - 1], head[at]];
    const above = head.slice(0, at - 1).findLast(([first]) => !/:$|^sensor mode/i.test(first)) ?? [];
    const sensors = spreadRight(above, headings.length);
    const first = lines.findIndex(({ text }, i) => i > at && isNumber(splitCells(text, delimiter)[0]));
    const layout = tableFrom(file, lines, first < 0 ? lines.length : first, delimiter);
    // A table of markers may stand to the right.
    const width = Math.max(
      ...[...head, ...layout.rows.map(({ cells }) => cells)].map(({ length }) => length),
    );
    const columns = Array.from({ length: width }, (_, c) => {
      const heading = headings[c] ?? "";
      if (heading === "" || TIME.test(heading))
        return statedColumn(heading, "index", "", { isChecked: heading !== "" });
      if (!rates[c]) throw refusal(file, PROGRAM, `column ${show(heading)} has no rate`);
      const [, output = heading, unit = ""] = WITH_UNIT.exec(heading) ?? [];
      const sfreq = checkedRate(file, PROGRAM, toNumber(rates[c].replace(/ ?Hz$/, "")), lines[at]);
      return signalOf(sensors[c] ? `${sensors[c]}: ${output}` : output, unit, sfreq);
    });
    return exportOf(layout, columns);
  },
};
