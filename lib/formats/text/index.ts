import { isUtf8 } from "node:buffer";
import { checkLimit } from "../../core/limits";
import { count, showList } from "../../core/text";
import { breathe } from "../../core/turns";
import type { Warning } from "../../core/types";
import { mapInTurns } from "../annotations";
import type { Format, OpenContext, RawSource } from "../format";
import { uniqueNames } from "../names";
import type { ByteSource } from "../source";
import { voltsPer } from "../units";
import { isChannel, LONGEST_ROW_BYTES, readRows, scanBody, type Table } from "./body";
import { isNumber } from "./cells";
import { type Column, describeColumns } from "./columns";
import { DIALECTS } from "./dialects";
import type { Dialect } from "./dialects/dialect";
import { type Coding, findCoding, firstLines, type Line, LONG_SAMPLE } from "./head";
import { findDecimal, findLayout, groupedDecimal } from "./layout";
import { chooseRate, declaredRate, Timeline } from "./rate";

const HEAD_BYTES = 2 ** 16;
const MANY_COLUMNS = 64;
const VOLTAGE_TYPES = new Set(["eeg", "ecg", "eog", "emg", "seeg", "ecog", "dbs"]);

function dialectOf(lines: readonly Line[]): Dialect | undefined {
  return lines.length > 0 ? DIALECTS.find((dialect) => dialect.matches?.(lines)) : undefined;
}

function detect(head: Buffer): boolean {
  const lines = firstLines(head, findCoding(head), true) ?? [];
  // The head may end before the rows of a wide table do; opening then decides.
  const isWide = lines.length < 6 && lines.some(({ text }) => text.split(/[,;\t]/).length > MANY_COLUMNS);
  return isWide || dialectOf(lines) !== undefined || (findLayout(lines)?.rows.length ?? 0) > 1;
}

function encodingAssumed(texts: readonly string[]): Warning {
  const message = `Text that is not UTF-8 was read as Windows-1252: ${showList(texts)}. Pass encoding if that is wrong.`;
  return { code: "ENCODING_ASSUMED", message };
}

function timelineOf(columns: readonly Column[]): Timeline | undefined {
  const timelines = columns.filter(({ type }) => type === "time" || type === "clock").map((c) => new Timeline(c));
  return timelines.find(({ column, scale }) => column.type === "time" && scale !== undefined) ?? timelines[0];
}

function readExport(file: ByteSource, dialect: Dialect, coding: Coding, context: OpenContext, warnings: Warning[]): Table | undefined {
  const head = file.peek(0, Math.min(4 * HEAD_BYTES, file.size));
  const lines = firstLines(head, coding, head.length === file.size, LONG_SAMPLE) ?? [];
  const known = dialect.matches?.(lines) ? dialect.read?.(file, lines, warnings) : undefined;
  if (!known) return undefined;
  const { layout, columns } = known;
  checkLimit("maxChannels", columns.length / 2, `${file.name}: half the column count`, context.limits);
  const isLegacy = coding.unitBytes === 1 && !isUtf8(head.subarray(0, layout.rows[0].byteOffset));
  const guessed = columns.map(({ name }) => name).filter((name) => /[^ -~]/.test(name));
  if (isLegacy && !context.encoding && guessed.length > 0) warnings.push(encodingAssumed(guessed));
  // These programs don't group thousands, so a comma in a number is its decimal symbol.
  const hasCommas = layout.rows.some(({ cells }) => cells.some((cell) => cell.includes(",") && isNumber(cell)));
  const hasPoints = layout.rows.some(({ text }) => /\d\.\d/.test(text));
  const isComma = hasCommas || (layout.delimiter === ";" && !hasPoints);
  const grouped = groupedDecimal(layout);
  const decimal = known.decimal ?? grouped ?? (isComma ? "," : ".");
  return { file, coding, layout, decimal, columns, hasEventRows: false, isGrouped: grouped === decimal, timeline: timelineOf(columns), known };
}

async function readHead(file: ByteSource, context: OpenContext, warnings: Warning[]): Promise<Table> {
  for (let bytes = HEAD_BYTES; ; bytes *= 4) {
    const head = file.peek(0, Math.min(bytes, file.size));
    const isWhole = head.length === file.size;
    const coding = findCoding(head, context.encoding);
    const lines = firstLines(head, coding, isWhole);
    if (lines && lines.length < 6 && !isWhole && bytes < LONGEST_ROW_BYTES) continue;
    // Splitting such a line would hold the event loop, only to find too many channels.
    const longest = Math.max(
      0,
      ...(lines ?? []).map(({ text }) => (/^\s*[<{[]/.test(text) ? 0 : text.length)),
    );
    if (longest > 32 * context.limits.maxChannels + HEAD_BYTES)
      throw context.unsupported(
        file,
        `a line of ${count(longest)} characters is too long for a sample of each channel`,
      );
    await breathe(context.signal);
    const dialect = lines && dialectOf(lines);
    const exported = dialect && readExport(file, dialect, coding, context, warnings);
    if (exported) return exported;
    const layout = lines && findLayout(lines, context.delimiter);
    const reason = lines ? "no table with rows of numbers was found" : "it has NUL or other control bytes";
    if (!layout) throw context.unsupported(file, reason);
    const isLegacy = coding.unitBytes === 1 && !isUtf8(head.subarray(0, layout.rows[0].byteOffset));
    checkLimit(
      "maxChannels",
      layout.rows[0].cells.length / 2,
      `${file.name}: half the column count`,
      context.limits,
    );
    await breathe(context.signal);
    const decimal = findDecimal(file, layout, context.delimiter !== undefined);
    await breathe(context.signal);
    const { columns, hasEventRows } = await describeColumns(file, layout, warnings, context.signal);
    await breathe(context.signal);
    const guessed = columns.map(({ name }) => name).filter((name) => /[^ -~]/.test(name));
    if (isLegacy && !context.encoding && guessed.length > 0) {
      warnings.push(encodingAssumed(guessed));
    }
    const isGrouped = groupedDecimal(layout) !== undefined;
    return { file, coding, layout, decimal, columns, hasEventRows, isGrouped, timeline: timelineOf(columns) };
  }
}

/** The unit and gain of each column. A unit that the file states goes before the option. */
function calibrate(
  columns: readonly Column[],
  { layout }: Table,
  given: string | undefined,
  warnings: Warning[],
): { unit: string; gain: number; offset?: number }[] {
  const stated = layout.preamble
    .map((line) => /\bunits?[\s:=,;"]{1,8}([^\s,;")]+)/i.exec(line)?.[1] ?? "")
    .find((unit) => voltsPer(unit) !== undefined);
  const unscaled: string[] = [];
  const scales = columns.map(({ name, type, unit, usualUnit, scale }) => {
    if (scale) return { unit, ...scale };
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
  const { layout, timeline, known } = table;
  if (!table.columns.some(isChannel)) throw context.unsupported(file, "no column holds a signal");
  const body = await scanBody(table, context, warnings);
  known?.check?.(body);
  if (body.guessedText) warnings.push(encodingAssumed([body.guessedText]));
  if (!known && !layout.heading && table.columns.length > Math.max(MANY_COLUMNS, body.rows)) {
    throw file.error(
      `it has ${count(body.rows)} rows of ${count(table.columns.length)} cells, as if each row were a channel. Save it with a channel in each column, or add headings if it is so already.`,
    );
  }
  await breathe(context.signal);
  const stated = context.sfreq ?? known?.sfreq ?? declaredRate(file, [...layout.preamble, layout.heading?.text ?? ""]);
  const sfreq = chooseRate(file, stated, body.pauses.length > 0 ? undefined : timeline, warnings);
  const kept = table.columns.flatMap((column, c) => {
    const isKept = body.filled[c] > 0 || (body.filled[c] === 0 && column.label !== "" && !table.hasEventRows);
    return isChannel(column) && isKept ? [c] : [];
  });
  const columns = kept.map((c) => table.columns[c]);
  const scales = calibrate(columns, table, context.unit, warnings);
  const names = columns.map(({ name }) => name);
  // The `sfreq` option is the rate of the fastest columns.
  const rates = columns.map((column) => (known && column.sfreq ? column.sfreq * (sfreq / known.sfreq) : sfreq));
  const fastest = Math.max(...rates);
  const slower = names.filter((_, i) => rates[i] < fastest);
  if (slower.length > 0) {
    const message = `Beside faster channels, these repeat each value until their next: ${showList(slower)}. Pick them alone to get their own rate.`;
    warnings.push({ code: "MIXED_RATES", message });
  }
  const pauses = context.pauses === "ignore" ? [] : body.pauses.map((row) => row / sfreq);
  if (body.pauses.length > 0) {
    const effect = pauses.length > 0 ? 'Each join is marked "edge", so that its sides are filtered alone' : "They were joined as they are";
    const message = `The recording has ${count(body.pauses.length + 1)} blocks, with the first pause at ${body.pauses[0] / sfreq} s. ${effect}.`;
    warnings.push({ code: "RECORDING_PAUSED", message });
  }
  const marks = await mapInTurns(
    body.marks,
    ({ row, rows, text }) => ({
      onset: Math.min(row, body.rows - 1) / sfreq,
      duration: rows > 1 ? rows / sfreq : 0,
      description: known?.describeMark?.(text) ?? text,
    }),
    context.signal,
  );
  const edges = pauses.map((onset) => ({ onset, duration: 0, description: "edge" }));
  return {
    channels: columns.map(({ label }, i) => ({ label, sfreq: rates[i], offset: 0, ...scales[i] })),
    chNames: uniqueNames(names, warnings),
    chTypes: columns.map(({ type }) => type),
    positions: new Float64Array(3 * columns.length),
    bads: [],
    measDate: known?.measDate ?? timeline?.date ?? null,
    annotations: edges.length > 0 ? [...marks, ...edges].sort((a, b) => a.onset - b.onset) : marks,
    warnings,
    select(selected) {
      const rate = selected.length > 0 ? Math.max(...selected.map((i) => rates[i])) : sfreq;
      const filled = selected.map((i) => (rates[i] === rate ? body.filled[kept[i]] : 0));
      const holdOf = (i: number): number => (body.filled[kept[i]] > 0 ? rate / rates[i] : 1);
      return {
        sfreq: rate,
        nTimes: rate < fastest ? Math.max(...filled) : body.rows,
        firstSamp: 0,
        fitsFloat32: false,
        read: (channels, start, target, call) =>
          readRows(table, body, { picks: channels.map((i) => kept[i]), holds: channels.map(holdOf), start }, target, call),
      };
    },
  };
}

export const text: Format = { name: "text", extensions: [".csv", ".tsv", ".txt"], detect, open };
