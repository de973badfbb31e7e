// Finds the delimiter, the headings and the first row of samples in a file's first lines.

import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import { show } from "../../model/text";
import type { FileBytes } from "../shared/file-bytes";
import { voltsPer } from "../shared/units";
import { isBlank, isClock, isComment, isNumber, plain, splitCells } from "./cells";
import type { Line } from "./head";

export interface Row extends Line {
  cells: string[];
}

export interface Layout {
  delimiter: string;
  /** Titles and comments above the table. */
  preamble: string[];
  heading?: Row;
  /** A row of units under the headings. */
  units?: string[];
  /** The first rows of samples; at least one. */
  rows: Row[];
}

/** The rows at the end of the head, which are the likeliest to be samples. */
const JUDGED_ROWS = 24;
const JUDGED_CHARACTERS = 2000;

const filledOf = (cells: readonly string[]): string[] => cells.filter((cell) => cell !== "");
const isUnit = (cell: string): boolean => {
  const bare = cell.replace(/^[(['"]|[)\]'"]$/g, "");
  return voltsPer(bare) !== undefined || /^(m?s|sec|seconds|[-–—]+|a\.?u\.?|units?)$/i.test(bare);
};

function findDelimiter(lines: readonly Line[]): string {
  let [best, bestShare] = [";", 0];
  for (const delimiter of ["\t", ";", "|", ",", " "]) {
    const rows = lines.map(({ text }) => splitCells(text.slice(0, JUDGED_CHARACTERS), delimiter));
    const split = rows.filter((cells) => cells.length > 1 && cells.some(isNumber));
    if (2 * split.length < rows.length) continue;
    // Neither can be part of a number or a date.
    if (delimiter === "\t" || delimiter === ";") return delimiter;
    const cells = filledOf(split.flat());
    const share = cells.filter((cell) => isNumber(cell) || isClock(cell)).length / cells.length;
    // Spaces part the words of prose too.
    if (share > bestShare && (delimiter !== " " || share > 0.6)) [best, bestShare] = [delimiter, share];
  }
  return best;
}

/** Headings that are numbers: pandas' 0, 1, 2, or those after a name. */
function isNumbering({ cells }: Row, next: Row | undefined): boolean {
  const [first, ...rest] = cells;
  const counts = rest.length > 1 && rest.every((cell, i) => cell === String(Number(rest[0]) + i));
  if (!counts || Number(rest[0]) > 1 || !next) return false;
  if (first === "0") return rest[0] === "1" && next.cells.some((cell) => /[.,]/.test(cell));
  return !isNumber(first) && isNumber(next.cells[0]);
}

/** The table in `lines`, or undefined if they hold none. */
export function findLayout(lines: readonly Line[], given?: string): Layout | undefined {
  if (/^\s*(<|\{|\[\s*($|[[{"\d-]))/.test(lines[0]?.text ?? "<")) return undefined;
  const content = lines.filter(({ text }) => !isComment(text));
  const judged = content.slice(-Math.min(JUDGED_ROWS, Math.ceil(content.length / 2)));
  let delimiter = given ?? findDelimiter(judged);
  const hasOneHeading = content.some(({ text }) => /^[^,\d\s][^,\s]*$/.test(text));
  const isOneColumn = hasOneHeading && !content.some(({ text }) => /,.*,|[a-z].*,|,-|\d\.\d/i.test(text));
  if (!given && delimiter === "," && isOneColumn) delimiter = ";";
  const split = (line: Line): Row => ({ ...line, cells: splitCells(line.text, delimiter) });
  const sample = judged.map(split);
  const width = Math.max(0, ...sample.map(({ cells }) => cells.length));
  const numeric = range(width).filter(
    (c) => 2 * sample.filter(({ cells }) => isNumber(cells[c] ?? "")).length >= sample.length,
  );
  const isSamples = ({ cells }: Row): boolean => {
    const filled = filledOf(numeric.map((c) => cells[c] ?? ""));
    return 2 * filled.filter(isNumber).length > filled.length;
  };
  const all = content.map(split);
  let first = all.findIndex(isSamples);
  if (first < 0) return undefined;
  // Lines such as "Rate,256" can pass for samples; the headings then come after them.
  const isHeadings = ({ cells }: Row): boolean =>
    numeric.length > 1 && numeric.every((c) => /^\p{L}/u.test(cells[c] ?? "") && !isNumber(cells[c]));
  const later = all.findIndex(isHeadings);
  const isSetting = ({ cells }: Row): boolean => !isNumber(cells[0]) || filledOf(cells).length === 1;
  if (later > first && all.slice(first, later).every(isSetting))
    first = all.findIndex((row, i) => i > later && isSamples(row));
  if (first < 0) return undefined;
  // A row with a clock time and no values is a sample, not the headings.
  const isEmptySample = ({ cells }: Row): boolean =>
    numeric.every((c) => !cells[c]) &&
    cells.some((cell, c) => isClock(cell) && isClock(all[first].cells[c] ?? ""));
  while (first > 1 && isEmptySample(all[first - 1])) first--;
  // Nor is a row with a number and a bad cell, right under whole headings.
  const isDamaged = ({ cells }: Row): boolean => numeric.some((c) => isNumber(cells[c] ?? ""));
  if (first > 1 && isHeadings(all[first - 2]) && isDamaged(all[first - 1])) first--;
  if (isNumbering(all[first], all[first + 1])) first++;
  const above = all.slice(0, first);
  const isUnits =
    above.length > 1 &&
    filledOf(above[first - 2].cells).length >= numeric.length &&
    2 * above[first - 1].cells.filter(isUnit).length >= numeric.length;
  const units = isUnits ? above.pop()?.cells : undefined;
  const rows = all.slice(first).filter(({ text }) => text !== above.at(-1)?.text);
  if (rows.length === 0 || (rows.length < 2 && first > 1)) return undefined;
  const before = lines.filter(({ number }) => number < rows[0].number);
  const named = filledOf(above.at(-1)?.cells ?? []).length;
  let heading = named > 1 || numeric.length === 1 || above.at(-1)?.cells[0] === "" ? above.at(-1) : undefined;
  if (numeric.length === 1 && /[:=]\s*\S/.test(heading?.text ?? "") && width === 1) heading = undefined;
  const last = before.at(-1);
  if (!heading && last && isComment(last.text) && !/[:=]|^%OpenBCI/.test(last.text)) {
    // NumPy writes the headings as a comment.
    const commented = split({ ...last, text: last.text.slice(1) });
    if (width > 1 && commented.cells.length === width) heading = commented;
  }
  const preamble = before.filter(({ number, text }) => number !== heading?.number && !isBlank(text));
  return { delimiter, preamble: preamble.map(({ text }) => text.normalize("NFKC")), heading, units, rows };
}

/** The decimal symbol, if a number such as "1.215,00" shows that the other one parts thousands. */
export function groupedDecimal({ rows }: Layout): string | undefined {
  for (const { cells } of rows) {
    const both = cells.find((cell) => cell.includes(",") && cell.includes(".") && isNumber(cell));
    if (both) return plain(both).includes(",") ? "," : ".";
  }
  return undefined;
}

/** The decimal symbol. Throws where a comma could mean two things. */
export function findDecimal(file: FileBytes, layout: Layout, isDelimiterGiven: boolean): string {
  const { rows, delimiter, heading } = layout;
  const at = `${file.name}: line ${rows[0].number}`;
  if (
    !isDelimiterGiven &&
    !heading &&
    rows.every(({ text }) => /^-?\d+(,\d+)?$/.test(text)) &&
    delimiter === ","
  ) {
    throw invalid(
      `${at}, ${show(rows[0].text)}, may be two columns or one number with a decimal comma. Pass delimiter: "," for two, or ";" for one.`,
    );
  }
  const grouped = groupedDecimal(layout);
  if (grouped) return grouped;
  const numbers = rows.flatMap(({ cells }) => cells.filter(isNumber).map(plain));
  const commas = numbers.filter((cell) => cell.includes(","));
  const points = numbers.filter((cell) => cell.includes("."));
  if (commas.length <= points.length) return points.length === 0 && delimiter === ";" ? "," : ".";
  const mayGroup = commas.every((cell) => /^-?[1-9]\d{0,2},\d{3}$/.test(cell));
  const hasSmall = numbers.some((cell) => /^-?[1-9]\d{0,2}$/.test(cell));
  if (mayGroup && (delimiter === "," || hasSmall) && !(isDelimiterGiven && delimiter === ";")) {
    const { number } = rows.find(({ cells }) => cells.map(plain).includes(commas[0])) as Row;
    throw invalid(
      `${file.name}: line ${number} has ${show(commas[0])}, whose comma may mark decimals or thousands. ` +
        `Save the file with decimal points and no thousands separators${delimiter === ";" ? ', or pass delimiter: ";" for decimals' : ""}.`,
    );
  }
  return ",";
}
