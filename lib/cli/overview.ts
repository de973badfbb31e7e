import type { Command } from "commander";
import { type Overview, type OverviewOptions, openRaw, overview } from "../index";
import { quantity } from "../model/figures";
import { nonNegativeNumber, positiveInteger } from "./flags";
import { pickList } from "./presets";
import { addReadingFlags, readingOptions } from "./reading";
import { printLines, printWarnings, runInterruptibly } from "./terminal";

const BARS = "▁▂▃▄▅▆▇█";
const TEXT_WIDTH = 48;

interface Flags extends Pick<OverviewOptions, "width" | "tmin" | "tmax" | "picks" | "threads"> {
  json?: boolean;
}

/** For each channel, a bar for each column's swing, then the least and the greatest sample. */
function linesOf({ data, shape: [, width], chNames, chUnits }: Overview): string[] {
  const nameWidth = chNames.reduce((most, name) => Math.max(most, name.length), 0);
  return chNames.map((name, c) => {
    const row = data.subarray(2 * c * width, 2 * (c + 1) * width);
    const swings = Array.from({ length: width }, (_, k) => row[2 * k + 1] - row[2 * k]);
    const widest = swings.filter(Number.isFinite).reduce((most, swing) => Math.max(most, swing), 0);
    const bars = swings.map((swing) => BARS[Math.round(((BARS.length - 1) * swing) / (widest || 1))] ?? " ");
    const sorted = row.filter(Number.isFinite).sort();
    const ends = [sorted.at(0), sorted.at(-1)].map((value = Number.NaN) => quantity(value, chUnits[c]));
    return `${name.padEnd(nameWidth)} ${bars.join("")} ${ends.join(" to ")}`;
  });
}

async function run(file: string, flags: Flags, command: Command): Promise<void> {
  const { json, tmin, tmax, picks, threads, width = json ? undefined : TEXT_WIDTH } = flags;
  const result = await runInterruptibly("overview", async (call) => {
    const raw = await openRaw(file, { ...readingOptions(command), annotations: false, signal: call.signal });
    return overview(raw, { width, tmin, tmax, picks, threads, ...call }).finally(() => raw.close());
  });
  printWarnings(result.warnings);
  printLines(
    json
      ? [JSON.stringify({ ...result, data: [...result.data], times: [...result.times] })]
      : linesOf(result),
  );
}

export function addOverview(program: Command): void {
  const command = program
    .command("overview")
    .description("print each channel's minimum and maximum over time")
    .argument("<file>", "the recording")
    .option(
      "--width <columns>",
      `the number of columns (default: ${TEXT_WIDTH}, or 2000 with --json)`,
      positiveInteger,
    )
    .option("--tmin <seconds>", "the start (default: 0)", nonNegativeNumber)
    .option("--tmax <seconds>", "the end (default: the recording's)", nonNegativeNumber)
    .option("--picks <names>", "names, type words, or indices written as #0 (default: all)", pickList)
    .option("--threads <count>", "the most threads to use (default: all)", positiveInteger)
    .option("--json", "print the result as JSON")
    .action(run);
  addReadingFlags(command);
}
