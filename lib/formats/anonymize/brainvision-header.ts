// A BrainVision header, written again from the keys of the "Core Data Format 1.0" and the Generic Data Reader.

import { splitFields } from "../brainvision/header";
import { NOTES } from "../brainvision/notes";
import { leafName } from "../shared/file-bytes";
import { PERSONAL, type Redactor } from "./redactor";

const KEYS: Record<string, RegExp> = {
  "Common Infos":
    /^(DataFormat|DataOrientation|DataType|NumberOfChannels|SamplingInterval|DataPoints|Averaged|AveragedSegments|SegmentDataPoints|SegmentationType|Layers|LayerLowerLimit|LayerUpperLimit|LayerFunction)$/i,
  "Binary Infos":
    /^(BinaryFormat|UseBigEndianOrder|DataOffset|TrailerSize|SegmentHeaderSize|ChannelOffset)$/i,
  "ASCII Infos": /^(DecimalSymbol|SkipLines|SkipColumns)$/i,
  "Channel Infos": /^Ch\d+$/i,
  Coordinates: /^Ch\d+$/i,
  [NOTES]: /^((High|Low)pass|(Type|Band|Bad)\d+)$/i,
};
const NUMBER = /^[+-]?\d{0,6}([.,]\d+)?(e[+-]?\d+)?$/i;

/** Readers take the filters and impedances from the Recorder's tables in [Comment]. These are their other lines. */
const HEADING =
  /^([=-]*|A m p l i f i e r +S e t u p|S o f t w a r e +F i l t e r s|Channels|Disabled|(Number of channels|Sampling (Rate|Interval) \[.{2,3}\]): [\d.,]+|#( +(Name|Phys\. Chn\.?|Resolution|\/|Unit|Low|High|Cutoff|Notch|Series Res\.|Gradient|Offset|\[[^\]]{1,4}\]))+|Impedances? \[k?Ohm\] at \d\d:\d\d:\d\d ?:|[\w/]{3,9} Electrodes? Selected Impedance Measurement Range: [\d -]+ k?Ohm)$/;
const CELL = /^([µμumn]?[VS]|C|ARU|DC|Off|NaN|\?\?\?)$/i;

/** Notes a line that is left out. "Patient: Jane Roe" also lends its words to the blanking. */
export function removeLine(field: string, line: string, redactor: Redactor): void {
  const [, key = "", value = ""] = /^(?:Prop\d+=\w+,)?([^:=,]{1,48})[:=,](.*)$/s.exec(line) ?? [];
  redactor.remove(field, line);
  if (PERSONAL.test(key)) redactor.remove(field, value, "person");
}

export function removeFileName(name: string, redactor: Redactor): void {
  redactor.remove("file names", leafName(name).replace("$b", ""), "text");
}

/** A row of a table, which starts with a channel's number or name; undefined if the line is none. */
function tableRow(line: string, channels: readonly string[][]): ((redactor: Redactor) => string) | undefined {
  const isValue = (cell: string): boolean => NUMBER.test(cell) || CELL.test(cell);
  const [, place, spaces = "", rest = ""] = /^(\d{1,5})( +)(.*)$/.exec(line) ?? [];
  const [name, , , unit] = channels[Number(place) - 1] ?? [];
  if (name && rest.startsWith(`${name} `)) {
    // Readers count on a row for each channel, so an odd cell is blanked and the row stays.
    const cells = (redactor: Redactor): string =>
      rest
        .slice(name.length)
        .replace(/\S+/g, (cell) => (isValue(cell) ? cell : cell === unit ? redactor.label(cell) : "X"));
    return (redactor) => place + spaces + redactor.label(name) + cells(redactor);
  }
  const filters = rest.split(/\s+/);
  if (name && filters.length >= 3 && filters.every(isValue)) return () => line;
  const [, own = "", impedance, value = ""] = /^([^:]+)(:\s*(\S.*))$/.exec(line) ?? [];
  const isChannel =
    /^(Ref|Gnd)$/.test(own) || channels.some(([each]) => each === own.replace(/[+-]$/, "") || each === own);
  if (!own || !isChannel || !(isValue(value) || /^(Out of Range|Disconnected)!$/.test(value)))
    return undefined;
  return (redactor) => redactor.label(own) + impedance;
}

function cleanValue(section: string, value: string, redactor: Redactor): string {
  if (section !== "Channel Infos") return value;
  // Name, reference, resolution and unit. What follows is for "future extensions".
  const fields = value.split(",");
  redactor.remove("channel extensions", fields.splice(4).join(""));
  return fields.map((text, i) => (i === 2 ? text : redactor.label(text))).join(",");
}

/** Notes what the header loses. The function returned writes the rest, given the names of the other two files. */
export function surveyHeader(text: string, redactor: Redactor): (data: string, markers?: string) => string[] {
  const kept = new Map<string, [key: string, value: string][]>();
  const comment: ((redactor: Redactor) => string)[] = [];
  const channels: string[][] = [];
  let section = "";
  for (const line of text
    .trimEnd()
    .split(/\r\n?|\n/)
    .slice(1)
    .map((each) => each.trim())) {
    const isComment = section === "comment" && !/^\[coordinates\]$/i.test(line);
    const known = Object.keys(KEYS).find((name) => name.toLowerCase() === section);
    const [, key = "", value = ""] = /^(\w+)\s*=\s*(.*)$/s.exec(line) ?? [];
    if (isComment) {
      const row = HEADING.test(line) ? () => line : tableRow(line, channels);
      if (row) comment.push(row);
      else removeLine("comment", line, redactor);
    } else if (line.startsWith("[")) section = line.slice(1).split("]")[0].trim().toLowerCase();
    else if (known && KEYS[known].test(key)) {
      if (!kept.get(known)?.push([key, value])) kept.set(known, [[key, value]]);
      if (known === "Channel Infos") channels.push(splitFields(value));
    } else if (/^(Data|Marker)File$/i.test(key)) removeFileName(value, redactor);
    else if (!/^Codepage$/i.test(key))
      removeLine(line.startsWith(";") ? "comment" : "user infos", line, redactor);
  }
  const version = /Version ([12]\.0)/.exec(text.slice(0, 256))?.[1] ?? "1.0";
  return (data, markers) => [
    `Brain Vision Data Exchange Header File Version ${version}`,
    ...[...kept].flatMap(([name, entries]) => [
      "",
      `[${name}]`,
      ...(name === "Common Infos" ? ["Codepage=UTF-8", `DataFile=${data}`] : []),
      ...(name === "Common Infos" && markers ? [`MarkerFile=${markers}`] : []),
      ...entries.map(([key, value]) => `${key}=${cleanValue(name, value, redactor)}`),
    ]),
    "",
    "[Comment]",
    ...comment.map((write) => write(redactor)),
  ];
}
