// Comma-separated values in UTF-8, quoted as in RFC 4180.

import type { Column, Table } from "./table";

const CHARACTERS_AT_ONCE = 2 ** 17;
/** Where a spreadsheet would begin a formula (OWASP, "CSV Injection"). Many locales split cells at semicolons. */
const FORMULA = /(^|;)(?=[\t\r]|[\s"]{0,64}[=+\-@\uff1d\uff0b\uff0d\uff20]|\s{65})/g;
const SIGNED_NUMBER = /^[+-]\d+(\.\d+)?$/;

function textCell(text: string): string {
  const inert = SIGNED_NUMBER.test(text) ? text : text.replace(FORMULA, "$1'");
  return /^$|[",;\r\n]|^\s|\s$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function cellWriter({ type }: Column): (value: never) => string {
  if (type === "string") return textCell;
  if (type === "date") return (date: Date) => date.toISOString();
  // Nine digits give every float32 back.
  if (type === "float32") return (value: number) => value.toPrecision(9);
  return type.endsWith("[]") ? (list: unknown[]) => textCell(JSON.stringify(list)) : String;
}

export async function* encodeCsv({ columns, groups }: Table): AsyncGenerator<Uint8Array> {
  if (columns.length > 0) yield Buffer.from(`${columns.map(({ name }) => textCell(name)).join(",")}\n`);
  const writers = columns.map(cellWriter);
  for await (const { rows, values } of groups) {
    let text = "";
    for (let i = 0; i < rows; i++) {
      const cells = values.map((column, c) => (column[i] === null ? "" : writers[c](column[i] as never)));
      // Readers skip an empty line.
      text += `${cells.join(",") || '""'}\n`;
      if (text.length < CHARACTERS_AT_ONCE && i < rows - 1) continue;
      yield Buffer.from(text);
      text = "";
    }
  }
}
