import type { Command } from "commander";
import { openRaw, type Raw } from "../index";
import { count, printable } from "../model/text";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings } from "./terminal";

const MOST_ANNOTATIONS = 20;

function table(rows: readonly string[][]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0].map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column].length), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(Math.min(widths[column], 40)))
      .join("  ")
      .trimEnd(),
  );
}

function rounded(value: number): string {
  return String(Number(value.toFixed(3)));
}

function describe({ info, nTimes, duration, annotations }: Raw): string[] {
  const types = new Map<string, number>();
  for (const type of info.chTypes) types.set(type, (types.get(type) ?? 0) + 1);
  const summary = table([
    ["format", info.format],
    [
      "channels",
      [info.nChan, ...[...types].map(([type, n]) => `${n} ${type}`)].join(", ").replace(", ", ": "),
    ],
    ["rate", `${rounded(info.sfreq)} Hz`],
    ["duration", `${rounded(duration)} s (${count(nTimes)} samples)`],
    ["date", info.measDate?.toISOString() ?? "unknown"],
    ["band", `${rounded(info.highpass)} to ${rounded(info.lowpass)} Hz`],
    ...(info.lineFreq === undefined ? [] : [["mains", `${rounded(info.lineFreq)} Hz`]]),
    ["annotations", count(annotations.length)],
  ]);
  const channels = table([
    ["channel", "type", "rate", "unit", ""],
    ...info.channels.map(({ sfreq, unit }, i) => {
      const name = info.chNames[i];
      return [name, info.chTypes[i], `${rounded(sfreq)} Hz`, unit, info.bads.includes(name) ? "bad" : ""];
    }),
  ]);
  const lines = [...summary, "", ...channels];
  if (annotations.length === 0) return lines;
  const first = annotations.slice(0, MOST_ANNOTATIONS);
  const rows = first.map(({ onset, duration, description, chNames = [] }) => [
    rounded(onset),
    rounded(duration),
    description,
    chNames.join(", "),
  ]);
  const last = first.some(({ chNames }) => chNames) ? "channels" : "";
  lines.push("", ...table([["onset", "duration", "description", last], ...rows]));
  if (annotations.length > first.length)
    lines.push(`and ${count(annotations.length - first.length)} more; --json lists all`);
  return lines;
}

function toJson({ info, nTimes, duration, firstSamp, annotations, warnings }: Raw): string[] {
  const chPos = info.chNames.map((_, i) => Array.from(info.chPos.data.subarray(3 * i, 3 * i + 3)));
  return JSON.stringify(
    { ...info, chPos, nTimes, duration, firstSamp, annotations, warnings },
    null,
    2,
  ).split("\n");
}

export function addInfo(program: Command): void {
  const command = program
    .command("info")
    .description("show a recording's channels, rates, duration, annotations and warnings")
    .argument("<file>", "the recording")
    .option("--json", "print everything as JSON")
    .action(async (file: string, { json }: { json?: boolean }): Promise<void> => {
      const raw = await openRaw(file, readingOptions(command));
      printLines(json ? toJson(raw) : describe(raw));
      printWarnings(raw.warnings);
    });
  addReadingFlags(command);
}
