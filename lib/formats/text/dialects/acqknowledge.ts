// BIOPAC's AcqKnowledge and Student Lab: the interval, the number of channels, a name and a unit for each on
// lines of their own, headings such as "CH1", and a row with each channel's number of samples.

import { count, show } from "../../../model/text";
import { splitCells } from "../cells";
import type { Column } from "../columns";
import type { Line } from "../head";
import type { Dialect } from "./dialect";
import {
  bare,
  checkedRate,
  dateOf,
  delimiterOf,
  namedColumn,
  rateOfInterval,
  refusal,
  statedColumn,
  tableFrom,
} from "./parts";

const PROGRAM = "AcqKnowledge";
const INTERVAL = /^([\d.,e+-]{1,30}) ?(\S{1,9})\/sample/i;
const CHANNELS = /^(\d+) channels?$/i;
/** A channel is named after its amplifier, such as ECG100C, unless the user renames it. */
const MODULES: Record<string, string> = {
  ECG: "ecg",
  EEG: "eeg",
  EMG: "emg",
  EOG: "eog",
  RSP: "resp",
  PPG: "bio",
  EGG: "bio",
};

function intervalAt(lines: readonly Line[]): number {
  return lines
    .slice(0, 8)
    .findIndex((line, i) => INTERVAL.test(bare(line)) && CHANNELS.test(bare(lines[i + 1])));
}

function channelOf(name: string, unit: string): Column {
  const [, amplifier] = /(?<![A-Z])([A-Z]{2,4}) ?(?:100[A-Z]|2-R)/.exec(name) ?? [];
  if (amplifier) return statedColumn(name, MODULES[amplifier] ?? "misc", unit);
  return namedColumn(name, unit);
}

export const acqKnowledge: Dialect = {
  matches: (lines) => intervalAt(lines) >= 0,

  read(file, lines, warnings) {
    const at = intervalAt(lines);
    const [, interval, unit] = INTERVAL.exec(bare(lines[at])) ?? [];
    const sfreq = checkedRate(file, PROGRAM, rateOfInterval(interval, unit), lines[at]);
    const channels = Number.parseInt(bare(lines[at + 1]), 10);
    // An empty unit is an empty line, which `lines` lacks, so the channels are found by line number.
    const start = lines[at + 1].number + 1;
    const byNumber = new Map(lines.map((line) => [line.number, line]));
    const below = lines.findIndex(({ number }) => number >= start + 2 * channels);
    const cells = below < 0 ? [] : splitCells(lines[below].text, delimiterOf(lines[below])).filter(Boolean);
    const headings = cells.filter((cell) => /^CH ?\d+$/i.test(cell)).length;
    if (channels === 0 || headings !== channels || cells.length > channels + 1)
      throw refusal(
        file,
        PROGRAM,
        `the names and units of its ${count(channels)} channels are not followed by as many headings such as "CH1"`,
      );
    const columns = Array.from({ length: channels }, (_, c) =>
      channelOf(bare(byNumber.get(start + 2 * c)) || `ch${c + 1}`, bare(byNumber.get(start + 2 * c + 1))),
    );
    const delimiter = delimiterOf(lines[below]);
    const next = splitCells(lines[below + 1]?.text ?? "", delimiter).filter(Boolean);
    const hasCounts = next.length === channels && next.every((cell) => /^\d+( samples)?$/.test(cell));
    const counts = hasCounts ? next.map((cell) => Number.parseInt(cell, 10)) : [];
    const leading = cells.length > channels ? [statedColumn(cells[0], "index")] : [];
    // A channel may end before the others.
    for (const [c, column] of columns.entries()) column.isOptional = counts[c] < Math.max(...counts);
    return {
      layout: tableFrom(file, lines, below + (hasCounts ? 2 : 1), delimiter),
      columns: [...leading, ...columns],
      sfreq,
      measDate: dateOf(lines.slice(0, at).find(({ text }) => /^"?Recording on/.test(text))?.text ?? ""),
      check({ rows, filled }) {
        const slow = columns.find(
          ({ isOptional }, c) => isOptional && filled[leading.length + c] <= rows / 2 + 1,
        );
        if (slow)
          throw refusal(
            file,
            PROGRAM,
            `channel ${show(slow.name)} fills only part of the rows, and its own rate is not stated`,
            "Resample the channels to one rate there, and export again.",
          );
        const promised = Math.max(0, ...counts);
        const message = `The header promises ${count(promised)} samples, but ${count(rows)} follow.`;
        if (rows < promised - 1) warnings.push({ code: "TRUNCATED", message });
      },
    };
  },
};
