import { constants } from "node:os";
import type { Warning } from "../index";
import type { CallOptions } from "../model/options";
import { printable } from "../model/text";
import { progressLine } from "./progress";

const CLEAR_LINE = "\r\x1b[K";
/** Also the wait before the first drawing, so a quick command shows none. */
const REDRAW_MS = 200;
/** Windows sends no SIGTERM, but SIGBREAK for Ctrl+Break and SIGHUP when the console closes. */
export const STOP_SIGNALS: readonly NodeJS.Signals[] =
  process.platform === "win32" ? ["SIGINT", "SIGBREAK", "SIGHUP"] : ["SIGINT", "SIGTERM"];

/** Prints results. Lines may hold text from a file, so each is escaped. */
export function printLines(lines: readonly string[]): void {
  process.stdout.write(`${lines.map(printable).join("\n")}\n`);
}

export function printError(message: string): void {
  process.stderr.write(`error: ${printable(message.replaceAll("\n", " "))}\n`);
}

export function printWarnings(warnings: readonly Warning[]): void {
  for (const { code, message } of warnings)
    process.stderr.write(`${printable(`warning: ${message} [${code}]`)}\n`);
}

/** Draws on standard error, a few times a second. */
function progressBar(label: string): (fraction: number) => void {
  const start = performance.now();
  let drawn = start;
  return (fraction) => {
    const now = performance.now();
    if (now - drawn < REDRAW_MS) return;
    drawn = now;
    process.stderr.write(
      CLEAR_LINE + progressLine(label, fraction, (now - start) / 1000, process.stderr.columns),
    );
  };
}

/** Runs work with progress on a terminal. A signal cancels it, which removes any temporary file. */
export async function runInterruptibly<T>(
  label: string,
  work: (call: CallOptions) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const stop = (signal: NodeJS.Signals): void => {
    process.exitCode = 128 + constants.signals[signal];
    controller.abort();
  };
  const draw = process.stderr.isTTY ? progressBar(label) : undefined;
  for (const signal of STOP_SIGNALS) process.once(signal, stop);
  try {
    return await work({ signal: controller.signal, onProgress: draw });
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}
