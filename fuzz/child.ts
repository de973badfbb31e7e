// Runs cases [from, to) and writes a line for each, so that the watcher knows which one ended the process.

import { writeSync } from "node:fs";
import { configure } from "../lib";
import { makeCase } from "./cases";
import { exercise, isCoded } from "./exercise";
import { MOST_RSS, type Result } from "./watch";

/** A pipe to the watcher. */
const RESULTS = 3;

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

async function run(folder: string, seed: number, from: number, to: number): Promise<void> {
  configure({ threads: 1 });
  for (let index = from; index < to; index++) {
    const given = makeCase(seed, index);
    const started = cpuSeconds();
    const verdict = await exercise(given, folder).then(
      () => ({ outcome: "result" }),
      (error) =>
        isCoded(error) ? { outcome: error.code } : { outcome: "fault", fault: String(error?.stack ?? error) },
    );
    const rss = 1024 * process.resourceUsage().maxRSS;
    const result: Result = { index, name: given.name, seconds: cpuSeconds() - started, rss, ...verdict };
    writeSync(RESULTS, `${JSON.stringify(result)}\n`);
    // The peak never falls, so only a new process can judge the next case.
    if (rss > MOST_RSS / 2) return;
  }
}

const [folder, ...numbers] = process.argv.slice(2);
void run(folder, ...(numbers.map(Number) as [number, number, number]));
