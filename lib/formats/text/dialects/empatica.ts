// The Empatica E4 wristband has a file for each sensor: a row with the start, a row with the rate, and the samples.
// Nothing in it names the sensor, but only EDA and temperature share a rate.

import { show } from "../../../model/text";
import { splitCells, toNumber, unixScale } from "../cells";
import type { Column } from "../columns";
import type { Line } from "../head";
import type { Dialect } from "./dialect";
import { bare, dateOf, refusal, statedColumn, tableFrom } from "./parts";

const PROGRAM = "Empatica";
const MOST_TITLES = 8;
const RATES = [1, 4, 32, 64];
const COUNTS_PER_G = 64;

interface Head {
  delimiter: string;
  sfreq: number;
  measDate: Date;
}

function startOf(cell: string): Date | undefined {
  const seconds = toNumber(cell);
  if (unixScale(seconds) === 1) return new Date(1000 * seconds);
  return /^[\d-]{10}[ T][\d:.]+$/.test(cell) ? dateOf(cell) : undefined;
}

/** Both rows say the same of each column. */
function headOf(lines: readonly Line[]): Head | undefined {
  if (lines.length < 2) return undefined;
  for (const delimiter of [",", ";", "\t", "|"]) {
    const [starts, rates] = [0, 1].map((i) => splitCells(lines[i].text, delimiter).filter(Boolean));
    const [measDate, sfreq, width] = [startOf(starts[0] ?? ""), toNumber(rates[0]), starts.length];
    const isEven = [starts, rates].every((cells) => cells.length === width && new Set(cells).size === 1);
    if (!measDate || !isEven || !RATES.includes(sfreq) || width !== (sfreq === 32 ? 3 : 1)) continue;
    // A lone number may have a decimal comma, unless a spreadsheet has ended each row with one.
    const ending = /[,;\t|](?=\s*$)/.exec(lines[1].text)?.[0];
    return { delimiter: width > 1 ? delimiter : (ending ?? ";"), sfreq, measDate };
  }
  return undefined;
}

function columnsOf(sfreq: number, fileName: string): Column[] {
  const scale = { gain: 1 / COUNTS_PER_G, offset: 0 };
  if (sfreq === 32) return [..."XYZ"].map((axis) => statedColumn(`ACC ${axis}`, "misc", "g", { scale }));
  if (sfreq === 64) return [statedColumn("BVP", "misc")];
  if (sfreq === 1) return [statedColumn("HR", "misc", "bpm")];
  if (/(?<![a-z])EDA(?![a-z])/i.test(fileName)) return [statedColumn("EDA", "gsr", "uS")];
  if (/(?<![a-z])TEMP(?![a-z])/i.test(fileName)) return [statedColumn("TEMP", "temperature", "°C")];
  return [statedColumn("EDA or TEMP", "misc")];
}

const isIntervals = (lines: readonly Line[]): boolean => /^[\d.,: -]{10,}[,;\t] ?"?IBI$/.test(bare(lines[0]));

/** Without the titles that someone has put above. */
function untitled(lines: readonly Line[]): readonly Line[] {
  return lines.slice(
    Math.max(
      lines.slice(0, MOST_TITLES).findIndex((line) => /^\d/.test(bare(line))),
      0,
    ),
  );
}

function lacksRate([first, second]: readonly Line[]): boolean {
  return /^[12]\d{9}[.,]0{6}$/.test(bare(first)) && second !== undefined && !/^[-\d]/.test(bare(second));
}

export const empatica: Dialect = {
  matches: (lines) => headOf(untitled(lines)) !== undefined || isIntervals(lines) || lacksRate(lines),

  read(file, all) {
    if (isIntervals(all))
      throw refusal(file, PROGRAM, "it lists heartbeats, and has no samples", "Open BVP.csv.");
    const lines = untitled(all);
    const head = headOf(lines);
    if (!head)
      throw refusal(file, PROGRAM, `line ${all[1].number}, ${show(all[1].text)}, gives no sampling rate`);
    const { delimiter, sfreq, measDate } = head;
    return {
      layout: tableFrom(file, lines, 2, delimiter),
      columns: columnsOf(sfreq, file.name),
      sfreq,
      measDate,
    };
  },
};
