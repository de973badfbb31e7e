import { isUtf8 } from "node:buffer";
import { checkLimit } from "../../core/limits";
import { showList } from "../../core/text";
import { breathe } from "../../core/turns";
import type { Warning } from "../../core/types";
import type { Format, OpenContext, RawSource } from "../format";
import { uniqueNames } from "../names";
import type { ByteSource } from "../source";
import { voltsPer } from "../units";
import { isChannel, LONGEST_ROW_BYTES, readRows, scanBody, type Table } from "./body";
import { type Column, describeColumns } from "./columns";
import { findCoding, firstLines } from "./head";
import { findDecimal, findLayout } from "./layout";
import { chooseRate, declaredRate, Timeline } from "./rate";

const HEAD_BYTES = 2 ** 16;
const VOLTAGE_TYPES = new Set(["eeg", "ecg", "eog", "emg", "seeg", "ecog", "dbs"]);

function detect(head: Buffer): boolean {
  const lines = firstLines(head, findCoding(head), true);
  return (findLayout(lines ?? [])?.rows.length ?? 0) > 1;
}

async function readHead(file: ByteSource, context: OpenContext, warnings: Warning[]): Promise<Table> {
  for (let bytes = HEAD_BYTES; ; bytes *= 4) {
    const head = file.peek(0, Math.min(bytes, file.size));
    const isWhole = head.length === file.size;
    const coding = findCoding(head, context.encoding);
    const lines = firstLines(head, coding, isWhole);
    if (lines && lines.length < 6 && !isWhole && bytes < LONGEST_ROW_BYTES) continue;
    const layout = lines && findLayout(lines, context.delimiter);
    if (!layout) throw context.unsupported(file, "no table with rows of numbers was found");
    const isLegacy = coding.unitBytes === 1 && !isUtf8(head.subarray(0, layout.rows[0].byteOffset));
    checkLimit(
      "maxChannels",
      layout.rows[0].cells.length / 2,
      `${file.name}: half the column count`,
      context.limits,
    );
    await breathe(context.signal);
    const decimal = findDecimal(file, layout, context.delimiter !== undefined);
    const { columns, hasEventRows } = describeColumns(file, layout, warnings);
    const guessed = columns.map(({ name }) => name).filter((name) => /[^ -~]/.test(name));
    if (isLegacy && !context.encoding && guessed.length > 0) {
      const message = `The headings are not UTF-8, and were read as Windows-1252: ${showList(guessed)}. Pass encoding if that is wrong.`;
      warnings.push({ code: "ENCODING_ASSUMED", message });
    }
    const timelines = columns
      .filter(({ type }) => type === "time" || type === "clock")
      .map((c) => new Timeline(c));
    const timeline =
      timelines.find(({ column, scale }) => column.type === "time" && scale !== undefined) ?? timelines[0];
    return { file, coding, layout, decimal, columns, hasEventRows, timeline };
  }
}

/** The unit and gain of each column. A unit that the file states goes before the option. */
function calibrate(
  columns: readonly Column[],
  { layout }: Table,
  given: string | undefined,
  warnings: Warning[],
): { unit: string; gain: number }[] {
  const stated = layout.preamble
    .map((line) => /\bunits?[\s:=,;"]{1,8}([^\s,;")]+)/i.exec(line)?.[1] ?? "")
    .find((unit) => voltsPer(unit) !== undefined);
  const unscaled: string[] = [];
  const scales = columns.map(({ name, type, unit, usualUnit }) => {
    if (type === "stim") return { unit, gain: 1 };
    if (voltsPer(unit) !== undefined || !(VOLTAGE_TYPES.has(type) || usualUnit))
      return { unit, gain: voltsPer(unit) ?? 1 };
    const assumed = stated ?? given ?? usualUnit;
    if (assumed === undefined) unscaled.push(name);
    return { unit: assumed ?? unit, gain: voltsPer(assumed ?? "") ?? 1 };
  });
  if (unscaled.length > 0) {
    const message = `Channels with a blank or unknown unit were not scaled to volts: ${showList(unscaled)}. Give it with the unit option.`;
    warnings.push({ code: "UNKNOWN_UNIT", message });
  }
  return scales;
}

async function open(file: ByteSource, context: OpenContext): Promise<RawSource> {
  const warnings: Warning[] = [];
  const table = await readHead(file, context, warnings);
  const { layout, timeline } = table;
  if (!table.columns.some(isChannel)) throw context.unsupported(file, "no column holds a signal");
  const body = await scanBody(table, context, warnings);
  const stated = context.sfreq ?? declaredRate(file, [...layout.preamble, layout.heading?.text ?? ""]);
  const sfreq = chooseRate(file, stated, timeline, warnings);
  const kept = table.columns.flatMap((column, c) => {
    const isKept = body.filled[c] > 0 || (body.filled[c] === 0 && column.label !== "" && !table.hasEventRows);
    return isChannel(column) && isKept ? [c] : [];
  });
  const columns = kept.map((c) => table.columns[c]);
  const scales = calibrate(columns, table, context.unit, warnings);
  const names = columns.map(({ name }) => name);
  return {
    channels: columns.map(({ label }, i) => ({ label, sfreq, offset: 0, ...scales[i] })),
    chNames: uniqueNames(names, warnings),
    chTypes: columns.map(({ type }) => type),
    positions: new Float64Array(3 * columns.length),
    bads: [],
    measDate: timeline?.date ?? null,
    annotations: body.marks.map(({ row, rows, text }) => ({
      onset: Math.min(row, body.rows - 1) / sfreq,
      duration: rows > 1 ? rows / sfreq : 0,
      description: text,
    })),
    warnings,
    select: () => ({
      sfreq,
      nTimes: body.rows,
      firstSamp: 0,
      fitsFloat32: false,
      read: (channels, start, target, call) =>
        readRows(table, body, { picks: channels.map((i) => kept[i]), start }, target, call),
    }),
  };
}

export const text: Format = { name: "text", extensions: [".csv", ".tsv", ".txt"], detect, open };
