// BrainVision: a header, a file of markers and one of samples.

import { invalid } from "../../model/errors";
import { show } from "../../model/text";
import { hasTurn, yieldToEventLoop } from "../../model/turns";
import { COMMON, Header, splitFields } from "../brainvision/header";
import { field, markerOf, notedAnnotation, noteOf } from "../brainvision/notes";
import { extensionOf, findNamed, missingData } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import { forEachLine, headerText, utcDate } from "../shared/header-text";
import { removeFileName, removeLine, surveyHeader } from "./brainvision-header";
import { copyRange, type Pieces, type Plan, type Task } from "./plan";
import type { Redactor } from "./redactor";

const [LF, CR, SPACE, COMMA, SEMICOLON, X] = Buffer.from("\n\r ,;X");

/** A marker's value, and the line before it, which may hold its exact annotation. */
type Marker = [value: string, before: string];

async function readMarkers(file: FileBytes, task: Task): Promise<Marker[]> {
  const markers: Marker[] = [];
  let [last, isInSection] = ["", false];
  await forEachLine(file, task, (line, number) => {
    const [, key = "", value = ""] = /^(\w+)\s*=\s*(.*)$/s.exec(line) ?? [];
    if (line.startsWith("[")) isInSection = /^\[\s*marker infos\s*\]/i.test(line);
    else if (isInSection && /^Mk\d+$/i.test(key)) markers.push([value, last]);
    else if (/^DataFile$/i.test(key)) removeFileName(value, task.redactor);
    else if (number > 1 && !/^(Codepage=|; exg-native: )/i.test(line))
      removeLine(line.startsWith(";") ? "comment" : "user infos", line, task.redactor);
    last = line;
  });
  return markers;
}

/** Year to second, then microseconds. Undefined if it is no date. */
function shiftStamp(stamp: string, redactor: Redactor): string | undefined {
  const [, year, month, day, time] = /^(\d{4})(\d\d)(\d\d)(\d{12})$/.exec(stamp.trim()) ?? [];
  const midnight = time ? utcDate([year, month, day, 0, 0, 0].map(Number), 0) : null;
  if (!midnight) return undefined;
  const shifted = new Date(redactor.shiftWithin(midnight.getTime(), "BrainVision", 100));
  return shifted.toISOString().slice(0, 10).replaceAll("-", "") + time;
}

/** The marker's value and, before it, any note; nothing if it is dropped. */
function cleanMarker([value, before]: Marker, sfreq: number, redactor: Redactor): string[] {
  const noted = notedAnnotation(before, value, sfreq);
  if (noted) {
    const description = redactor.annotation(noted.description);
    const annotation = { ...noted, description, chNames: noted.chNames?.map((name) => redactor.label(name)) };
    return description ? [noteOf(annotation), markerOf(annotation, sfreq).marker] : [];
  }
  const [type, text = "", ...rest] = splitFields(value);
  const numbers = rest.slice(0, 3).map((number) => (/^\s*-?\d+\s*$/.test(number) ? number : ""));
  const stamp = shiftStamp(rest[3] ?? "", redactor);
  if (stamp) numbers.push(stamp);
  // It says when the recording began or went on, so it stays whatever becomes of its text.
  if (type === "New Segment") return [[type, field(redactor.annotation(text)), ...numbers].join(",")];
  const result = redactor.annotation(`${type}/${text}`);
  if (!result) return [];
  const slash = result.startsWith(`${type}/`) ? type.length : result.indexOf("/");
  const texts = slash < 0 ? ["Comment", result] : [result.slice(0, slash), result.slice(slash + 1)];
  return [[...texts.map(field), ...numbers].join(",")];
}

function encodeLines(lines: readonly string[]): Buffer {
  return Buffer.from(`${lines.join("\r\n")}\r\n`);
}

async function* markerPieces(
  markers: Marker[],
  data: string,
  sfreq: number,
  task: Task,
): AsyncGenerator<Buffer> {
  const title = "Brain Vision Data Exchange Marker File, Version 1.0";
  yield encodeLines([
    title,
    "",
    "[Common Infos]",
    "Codepage=UTF-8",
    `DataFile=${data}`,
    "",
    "[Marker Infos]",
  ]);
  let number = 0;
  for (const marker of markers) {
    if (!hasTurn()) await yieldToEventLoop(task.signal);
    const lines = cleanMarker(marker, sfreq, task.redactor);
    if (lines.length > 0) yield encodeLines([...lines.slice(0, -1), `Mk${++number}=${lines.at(-1)}`]);
  }
}

/** The bytes that the header tells readers to skip become zeros. */
async function* binaryPieces(data: FileBytes, header: Header, task: Task): AsyncGenerator<Buffer> {
  const whole = (key: string): number => header.whole("Binary Infos", key, 0);
  const [first, end] = [whole("DataOffset"), data.size - whole("TrailerSize")];
  let at = 0;
  for await (const batch of copyRange(data, 0, data.size, task)) {
    for (const skipped of [
      batch.subarray(0, Math.max(first - at, 0)),
      batch.subarray(Math.max(end - at, 0)),
    ]) {
      task.redactor.remove("bytes around the samples", skipped);
      skipped.fill(0);
    }
    at += batch.length;
    yield batch;
  }
}

/** The lines and columns that the header tells readers to skip become X's. */
async function* asciiPieces(data: FileBytes, header: Header, task: Task): AsyncGenerator<Buffer> {
  const [lines, columns] = ["SkipLines", "SkipColumns"].map((key) => header.whole("ASCII Infos", key, 0));
  const hasDecimalComma = header.get("ASCII Infos", "DecimalSymbol") === ",";
  let [line, column, last, wasText] = [0, 0, 0, false];
  for await (const batch of copyRange(data, 0, data.size, task, 1, 2 ** 18)) {
    for (let i = 0; i < batch.length; i++) {
      const byte = batch[i];
      const isText = byte > SPACE && byte !== SEMICOLON && (byte !== COMMA || hasDecimalComma);
      if (isText && (line < lines || column < columns)) batch[i] = X;
      if (wasText && !isText) column++;
      if (byte === CR || (byte === LF && last !== CR)) [line, column] = [line + 1, 0];
      last = byte;
      wasText = isText;
    }
    yield batch;
  }
  if (lines + columns > 0) task.redactor.removed.add("text around the samples");
}

export async function anonymizeBrainVision(file: FileBytes, task: Task): Promise<Plan> {
  const { redactor } = task;
  const header = await Header.read(file, task);
  const named = (key: string, fallback?: string): string =>
    header.text(COMMON, key, fallback).replace("$b", () => file.name.replace(/\.[^.]*$/, ""));
  const [dataName, markerName] = [named("DataFile"), named("MarkerFile", "")];
  const { sfreq } = header;
  for (const key of ["SegmentHeaderSize", "ChannelOffset"]) header.choice("Binary Infos", key, ["0"], "0");
  const data = await findNamed(file, dataName, task, redactor.warnings);
  if (!data) throw missingData(file, dataName);
  const markerFile = markerName ? await findNamed(file, markerName, task, redactor.warnings) : undefined;
  if (markerName && !markerFile) {
    const message = "The marker file is missing, so the output has none either.";
    redactor.warnings.push({ code: "MARKERS_MISSING", message });
  }
  const writeHeader = surveyHeader(headerText(file.peek(0, file.size), task.encoding).trimStart(), redactor);
  const markers = markerFile && (await readMarkers(markerFile, task));
  const isAscii = header.get(COMMON, "DataFormat")?.toUpperCase() === "ASCII";
  // The data of an .ahdr header have one more channel, which only its extension tells.
  const own = extensionOf(file.name);
  const isAhdr = own === ".ahdr" || (own !== ".vhdr" && extensionOf(markerName) === ".amrk");
  const [extension, markerExtension] = isAhdr ? [".ahdr", ".amrk"] : [".vhdr", ".vmrk"];
  return {
    pathsFor(path: string): string[] {
      if (extensionOf(path) !== extension || /[\r\n]/.test(path))
        throw invalid(`anonymize: the output must be the path of a ${extension} file; got ${show(path)}.`);
      const stem = path.slice(0, -extension.length);
      return [path, ...(markers ? [stem + markerExtension] : []), stem + (isAscii ? ".dat" : ".eeg")];
    },
    write(names: readonly string[]): Pieces[] {
      const written = names[names.length - 1];
      return [
        [encodeLines(writeHeader(written, markers && names[1]))],
        ...(markers ? [markerPieces(markers, written, sfreq, task)] : []),
        (isAscii ? asciiPieces : binaryPieces)(data, header, task),
      ];
    },
  };
}
