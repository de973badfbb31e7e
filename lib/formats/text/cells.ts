// The rules of native/jobs/text_rows.h, for the few lines of a file's head.

const NOT_FINITE = /^[+-]?(nan|na|#?n\/a|null|inf(inity)?)$/i;
const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;

/** Thousands in groups, where nothing else can be meant: a decimal symbol follows, or the separator is none. */
const GROUPED = /^[+-]?[1-9]\d{0,2}((\.\d{3})+,\d+|(,\d{3})+\.\d+|([ '’\u00a0\u202f]\d{3})+([.,]\d+)?)$/;

/** A number without the minus sign U+2212 and thousands separators. */
export function plain(cell: string): string {
  const signed = cell.includes("−") ? cell.replaceAll("−", "-") : cell;
  return GROUPED.test(signed) ? signed.replace(/[ '’\u00a0\u202f]|[.,](?=.*[.,])/g, "") : signed;
}

export const isNumber = (cell: string): boolean =>
  NUMBER.test(cell) || NOT_FINITE.test(cell) || NUMBER.test(plain(cell));
export const toNumber = (cell: string = ""): number => Number(plain(cell).replace(",", ".") || Number.NaN);
export const isClock = (cell: string): boolean => /\d:\d\d(:\d\d|[.,]\d)/.test(cell);
export const isComment = (line: string): boolean => /^(%|#(?![A-Z/]{2}))/.test(line);
export const isBlank = (line: string): boolean => !/[^\s,;|"]/.test(line);

/** Seconds in one unit, if the value can be a Unix time between 2001 and 2065. */
export function unixScale(value: number): number | undefined {
  return [1, 1e-3, 1e-6, 1e-9].find((scale) => value * scale >= 1e9 && value * scale < 3e9);
}

/** The trimmed, unquoted cells. A space as the delimiter stands for any run of spaces and tabs. */
export function splitCells(line: string, delimiter: string): string[] {
  const isSpace = delimiter === " ";
  if (!line.includes('"')) return isSpace ? line.trim().split(/[ \t]+/) : line.split(delimiter).map(trim);
  const cells = [""];
  let isQuoted = false;
  let isFresh = true;
  for (let i = 0; i < line.length; i++) {
    const character = line[i];
    if (character === '"' && isQuoted && line[i + 1] === '"') cells[cells.length - 1] += line[i++];
    else if (character === '"' && (isQuoted || isFresh)) [isQuoted, isFresh] = [!isQuoted, false];
    else if (!isQuoted && (character === delimiter || (isSpace && character === "\t"))) {
      if (!isSpace || !isFresh) cells.push("");
      isFresh = true;
    } else {
      cells[cells.length - 1] += character;
      isFresh &&= character === " ";
    }
  }
  return cells.map(trim);
}

function trim(cell: string): string {
  return cell.trim();
}
