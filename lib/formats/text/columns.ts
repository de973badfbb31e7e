// Decides what each column holds, from its heading, its first values and the program that wrote the file.

import { show, showList } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import { parseLabel } from "../channel-types/label";
import { lookUp, TYPE_WORDS } from "../channel-types/vocabulary";
import type { FileBytes } from "../shared/file-bytes";
import { voltsPer } from "../shared/units";
import { isClock, isNumber, toNumber, unixScale } from "./cells";
import { DIALECTS } from "./dialects";
import type { Draft } from "./dialects/dialect";
import type { Layout } from "./layout";

export interface Column {
  label: string;
  name: string;
  /** "time", "clock", "index", "text" or a channel type, of which only "stim", "misc" and a stated one are final. */
  type: string;
  /** As the file states it. */
  unit: string;
  /** What the program that wrote the file is known to use. */
  usualUnit?: string;
  /** The filled cells among the first rows. */
  values: string[];
  /** Whether the type is the word of the program that wrote the file. */
  isStated?: boolean;
  /** Whether the name says what was measured, so that only what names EEG is EEG. */
  namesSignal?: boolean;
  /** From counts to `unit`. */
  scale?: { gain: number; offset: number };
  /** Its own rate, where signals at several rates stand side by side. */
  sfreq?: number;
  /** Whether a row may end before it. */
  isOptional?: boolean;
  /** Whether it must hold numbers, though it is no channel. */
  isChecked?: boolean;
  /** Whether each filled cell is a mark, numbers too. It is a channel only if all are numbers. */
  isNoted?: boolean;
}

const TIME =
  /^(t|(.*[ _.-])?(time(s|[ _]?stamps?)?|date[ _]?time)([ _.-].*)?|(unix|lsl|elapsed)time|ts|zeit|temps|tiempo|sec(ond)?s?|ms|millis(econds)?|elapsed)$/i;
const INDEX =
  /^(#|n|nr|no\.?|id|idx|row|index|unnamed: 0|counter|frame|epoch|(samples?|pack(et|age))[ _]?(index|number|num|no\.?|id|count|#)?|n?seq(uence)?)$/i;
const MARKER =
  /^(markers?|events?|triggers?|trig|stim(ulus|ulations?)?|sti|status|annotations?|labels?|class|elements|comments?|notes?)([ _]?(channel|id|code|value|\d+))?$/i;
const AUXILIARY =
  /(?<![a-z])(acc(el(erometer|eration)?)?[xyz]?|gyro?(scope)?[xyz]?|mag(netometer)?[xyz]?|aux|battery|ppg|analog|digital|other|not used|quality|cq|impedance|validation|interpolated|subject|trial|session|condition)(?![a-z])/i;
/** Brackets after a name may hold anything, such as a reference or a side; these are units. */
const UNIT =
  /^(m?g|[mk]?N|N\.?m+|kg|[cm]?m|bpm|BPM|mm ?Hg|cm ?H2O|[hk]?Pa|%|[°º].*|deg.*|rad|dps|[uµμm][ST]|k?(Ohms?|ohms?|Ω)|Hz|m?[lL]|m?s|\w{1,3}\/(s|sec|min)\S{0,2})$/;
const MOST_VOLTS = 10;

const stepsOf = ({ values }: Column): number[] =>
  values.slice(1).map((value, i) => toNumber(value) - toNumber(values[i]));

function isUnixTime(column: Column): boolean {
  // A bad cell must not hide what the column is, or the error would blame another.
  const values = column.values.filter(isNumber);
  const scale = unixScale(toNumber(values[0]));
  return scale !== undefined && stepsOf({ ...column, values }).every((step) => Math.abs(step * scale) < 60);
}

function risesEvenly(column: Column): boolean {
  const steps = stepsOf(column);
  const even = steps.filter((step) => step > 0 && Math.abs(step - steps[0]) <= 0.4 * steps[0]);
  return steps.length >= 4 && even.length >= 0.95 * steps.length;
}

function describe(label: string, values: string[], statedUnit: string): Column {
  const bare = label
    .replace(/^'(.*)'$/, "$1")
    .replace(/\s+/g, " ")
    .replace(/[（）［］]/g, (wide) => wide.normalize("NFKC"));
  const parts =
    /^(.+?) ?[([] ?([^()[\]]+?) ?[)\]]$/.exec(bare) ?? /^(.+?)(?: in |[ _/])([^ _/]{2,10})$/.exec(bare);
  const isVoltage = parts !== null && voltsPer(parts[2]) !== undefined;
  const isBracketed = parts !== null && /[)\]]$/.test(bare);
  const stem = isVoltage || isBracketed ? parts[1] : bare;
  const unit =
    statedUnit.replace(/^[-–—]+$|^[([']|[)\]']$/g, "") ||
    (isVoltage || (isBracketed && UNIT.test(parts[2])) ? parts[2] : "");
  const column = {
    label,
    name: isVoltage ? stem : bare,
    unit,
    values,
    type: lookUp(TYPE_WORDS, parseLabel(stem).active) ?? "eeg",
  };
  const most = (test: (cell: string) => boolean): boolean => 2 * values.filter(test).length > values.length;
  // What starts like a number is meant as one, and is reported if it isn't.
  const isText = most(
    (cell) => !isNumber(cell) && (!/^\W{0,2}\d/.test(cell) || /^\d+([-/.])(\d\d?|[a-z]+)\1\d/i.test(cell)),
  );
  if (MARKER.test(stem)) column.type = "stim";
  else if (most(isClock)) column.type = "clock";
  else if (isText) column.type = "text";
  else if (TIME.test(stem.replace(/:\d+ ?Hz$/i, "")) || isUnixTime(column)) column.type = "time";
  else if (INDEX.test(stem)) column.type = "index";
  else if (AUXILIARY.test(stem)) column.type = "misc";
  return column;
}

/** `EOG(V)` is the vertical EOG beside `EOG(H)`, or where no amplifier gives so many volts. */
function keepDirections(columns: Column[]): void {
  const eyes = columns.filter(({ label }) => /(EOG|eye).{0,9}[([] ?[HV] ?[)\]]$/i.test(label));
  const hasHorizontal = eyes.some(({ label }) => /H\W+$/i.test(label));
  for (const column of eyes) {
    if (!/V\W+$/i.test(column.label)) continue;
    if (hasHorizontal || column.values.some((cell) => Math.abs(toNumber(cell)) > MOST_VOLTS))
      Object.assign(column, { name: column.label, unit: /^v$/i.test(column.unit) ? "" : column.unit });
  }
}

export async function describeColumns(
  file: FileBytes,
  { heading, units, rows, preamble }: Layout,
  warnings: Warning[],
  signal?: AbortSignal,
): Promise<Pick<Draft, "columns" | "hasEventRows" | "readMarks">> {
  const notes = preamble.join("\n");
  const listed = /^[^\w\n]*Labels\s*:?=\s*(.*[^\s,;"])/im.exec(notes)?.[1].split(/\s+/);
  const labels = [...(heading?.cells ?? listed ?? [])];
  while (labels.at(-1) === "") labels.pop();
  const named = labels.length;
  const lengths = rows.map(({ cells }) => cells.length).sort((a, b) => a - b);
  const width = named > 0 ? Math.max(named, heading?.cells.length ?? 0) : lengths[lengths.length >> 1];
  const columns: Column[] = [];
  for (let c = 0; c < width; c++) {
    const values = rows.map(({ cells }) => cells[c] ?? "").filter((cell) => cell !== "");
    columns.push(describe(labels[c] ?? "", values, units?.[c] ?? ""));
    await yieldToEventLoop(signal);
  }
  // A delimiter at the end of each row leaves an empty column, which counts only as a marker after a time.
  const isSpare = (c: number): boolean => columns[c].values.length === 0 && columns[c - 1].type !== "time";
  let used = width;
  while (named === 0 && used > 1 && isSpare(used - 1)) columns[--used].type = "stim";
  keepDirections(columns);
  for (const column of named > 0 ? columns.slice(named) : []) {
    Object.assign(column, { type: column.values.length === 0 ? "stim" : "misc", isStated: true });
  }
  const spare = columns.splice(used);
  const headings = labels.map((label) => label.toUpperCase().replace(/[\s_]+/g, " "));
  const draft: Draft = { headings, notes, columns, hasEventRows: false };
  DIALECTS.some((dialect) => dialect.refine?.(file, draft, warnings));
  columns.push(...spare);

  const [first] = columns;
  if (
    width > 1 &&
    first.type === "eeg" &&
    !first.usualUnit &&
    (named > 0 && !first.label ? true : risesEvenly(first))
  ) {
    first.type = named > 0 && !first.label ? "index" : "misc";
    const message = `The first column rises evenly from ${show(first.values[0])}, as a time or an index does, so its type is misc.`;
    if (first.type === "misc") warnings.push({ code: "COLUMNS_ASSUMED", message });
  }
  columns.forEach((column, c) => {
    if (named > 0 && !column.label && column.type === "eeg") column.type = "misc";
    column.name ||= `ch${c + 1}`;
  });
  const skipped = columns.filter(({ type }) => type === "text").map(({ name }) => name);
  if (skipped.length > 0)
    warnings.push({ code: "TEXT_COLUMNS", message: `Columns of text were left out: ${showList(skipped)}.` });
  return { columns, hasEventRows: draft.hasEventRows, readMarks: draft.readMarks };
}
