// Runs cases in a child process, and starts another when one crashes, hangs or has grown large.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { makeCase } from "./cases";

export const MOST_RSS = 1e9;
const MOST_SECONDS = 2;
/** By the clock, and so generous: the machine may be busy. */
const HANG_MS = 30_000;

export interface Result {
  index: number;
  name: string;
  /** "result", an error's code, or "fault". */
  outcome: string;
  fault?: string;
  /** CPU time. */
  seconds: number;
  /** The process's peak so far, in bytes. */
  rss: number;
}

/** What is wrong with a result, if anything. Only a whole run can judge time; a test passes `timed: false`. */
export function faultOf({ fault, seconds, rss }: Result, timed: boolean = true): string | undefined {
  if (fault) return fault;
  if (rss > MOST_RSS) return `took ${Math.round(rss / 1e6)} MB`;
  return timed && seconds > MOST_SECONDS ? `took ${seconds.toFixed(1)} s` : undefined;
}

export async function* runCases(seed: number, from: number, to: number): AsyncGenerator<Result> {
  const folder = mkdtempSync(join(tmpdir(), "exg-fuzz-"));
  try {
    for (let next = from; next < to; ) {
      const first = next;
      const args = ["--import", "tsx", join(__dirname, "child.ts"), folder, ...[seed, next, to].map(String)];
      const child = spawn(process.execPath, args, {
        cwd: __dirname,
        stdio: ["ignore", "inherit", "inherit", "pipe"],
      });
      const closed = once(child, "close");
      const timer = setTimeout(() => child.kill("SIGKILL"), HANG_MS);
      let last: Result | undefined;
      try {
        for await (const line of createInterface(child.stdio[3] as Readable)) {
          timer.refresh();
          last = JSON.parse(line) as Result;
          next = last.index + 1;
          yield last;
        }
        const [code, signal] = await closed;
        if (code === 0 && (next === to || (next > first && (last?.rss ?? 0) > MOST_RSS / 2))) continue;
        const fault = child.killed ? "hung" : `ended the process with ${signal ?? `code ${code}`}`;
        yield { index: next, name: makeCase(seed, next).name, outcome: "fault", fault, seconds: 0, rss: 0 };
        next++;
      } finally {
        clearTimeout(timer);
        child.kill("SIGKILL");
      }
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
