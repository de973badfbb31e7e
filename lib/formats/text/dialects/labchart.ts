// ADInstruments' LabChart: lines of "Setting=" with a value for each channel. The time, which is optional, and
// comments, which trail a row, have no title. Each block of the recording starts with the settings again.

import { count } from "../../../model/text";
import { isClock, splitCells, toNumber } from "../cells";
import type { Line } from "../head";
import type { Dialect } from "./dialect";
import {
  bare,
  checkedRate,
  namedColumn,
  rateOfInterval,
  refusal,
  statedColumn,
  tableFrom,
  valuesOf,
} from "./parts";

const PROGRAM = "LabChart";
const SETTING = /^"?([A-Za-z]+)="?([\t;,]?)/;
/** 1 January 1970 in Excel's days. */
const UNIX_DAY = 25_569;

interface Block {
  /** The number of lines of settings. */
  length: number;
  delimiter: string;
  sfreq: number;
  names: string[];
  units: string[];
  days: number;
}

function blockOf(lines: readonly Line[]): Block {
  const delimiter = SETTING.exec(lines[0].text)?.[2] || "\t";
  const settings = new Map<string, string[]>();
  let length = 0;
  for (; SETTING.test(lines[length]?.text ?? ""); length++) {
    const [start, key] = SETTING.exec(lines[length].text) ?? [""];
    settings.set(key, splitCells(lines[length].text.slice(start.length), delimiter));
  }
  const [, interval, unit] = /^([\d.,e+-]+) ?(\S+)$/i.exec(settings.get("Interval")?.[0] ?? "") ?? [];
  const ranges = settings.get("Range") ?? [];
  const titles = settings.get("ChannelTitle") ?? [];
  const channels = Math.max(titles.findLastIndex(Boolean), ranges.findLastIndex(Boolean)) + 1;
  const names = Array.from({ length: channels }, (_, c) => titles[c] || `ch${c + 1}`);
  // "*" marks a channel without a conversion of units.
  const units = names.map(
    (_, c) =>
      settings.get("UnitName")?.[c]?.replace(/^\*$/, "") || (ranges[c] ?? "").replace(/^[-\d.,*]+ ?/, ""),
  );
  const days = toNumber(settings.get("ExcelDateTime")?.[0]);
  return { length, delimiter, sfreq: rateOfInterval(interval, unit), names, units, days };
}

const startsBlock = (lines: readonly Line[]): boolean => /^Interval=/.test(bare(lines[0]));

export const labChart: Dialect = {
  matches: (lines) =>
    startsBlock(lines) &&
    lines.slice(1, 8).some((line) => /^(ChannelTitle|Range|ExcelDateTime|TimeFormat)=/.test(bare(line))),

  read(file, lines) {
    const block = blockOf(lines);
    const { names, units, days } = block;
    const sfreq = checkedRate(file, PROGRAM, block.sfreq, lines[0]);
    if (names.length === 0) throw refusal(file, PROGRAM, 'it has no line "ChannelTitle="');
    const layout = tableFrom(file, lines, block.length, block.delimiter);
    const widths = layout.rows.map(
      ({ cells }) => cells.findLastIndex((cell) => cell !== "" && !/^#[*\d]/.test(cell)) + 1,
    );
    const samples = layout.rows.findIndex(({ text }) => SETTING.test(text));
    if (samples > 0) layout.rows.length = widths.length = samples;
    const leading = Math.max(...widths) - names.length;
    if (leading < 0 || leading > 2)
      throw refusal(
        file,
        PROGRAM,
        `it names ${count(names.length)} channels and its rows have ${count(leading + names.length)} values`,
      );
    // A date may stand beside the time.
    const times = Array.from({ length: leading }, (_, c) => {
      const values = valuesOf(layout, c);
      const isSeconds = leading === 1 && !values.some(isClock);
      return statedColumn("time", isSeconds ? "time" : "index", "", { values });
    });
    const signals = names.map((name, c) => namedColumn(name, units[c]));
    return {
      layout,
      columns: [...times, ...signals, statedColumn("", "stim", "", { name: "Comments" })],
      sfreq,
      measDate: days > 0 && days < 1e6 ? new Date(Math.round((days - UNIX_DAY) * 86_400_000)) : undefined,
      describeMark: (text) => text.replace(/^#(\*|\d+) /, ""),
      resume(rest) {
        if (!startsBlock(rest)) return undefined;
        const next = blockOf(rest);
        const changed = (["sfreq", "names", "units"] as const).find(
          (key) => String(next[key]) !== String(block[key]),
        );
        if (!changed) return rest[next.length] ?? "end";
        const what = changed === "sfreq" ? "another rate" : `other ${changed}`;
        throw refusal(
          file,
          PROGRAM,
          `the block from line ${count(rest[0].number)} has ${what} than the first`,
          "Export one block at a time.",
        );
      },
    };
  },
};
