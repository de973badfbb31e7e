// npm run fuzz -- --files N --seed S [--from INDEX] [--save FOLDER]
// Mutates the files of seeds.ts, then opens, reads and preprocesses each in a watched process, with the default limits.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { makeCase } from "./cases";
import { faultOf, runCases } from "./watch";

function save(folder: string, seed: number, index: number): void {
  const own = join(folder, `${seed}-${index}`);
  mkdirSync(own, { recursive: true });
  for (const [name, bytes] of Object.entries(makeCase(seed, index).files))
    writeFileSync(join(own, name), bytes);
}

async function main(): Promise<void> {
  const text = { type: "string" } as const;
  const { values } = parseArgs({ options: { files: text, seed: text, from: text, save: text } });
  const [files, seed, from] = [values.files ?? 10_000, values.seed ?? 1, values.from ?? 0].map(Number);
  if (![files, seed, from].every((value) => Number.isSafeInteger(value) && value >= 0))
    throw new Error("--files, --seed and --from take whole numbers.");
  const outcomes: Record<string, number> = {};
  let [done, faults, seconds, rss] = [0, 0, 0, 0];
  for await (const result of runCases(seed, from, from + files)) {
    outcomes[result.outcome] = (outcomes[result.outcome] ?? 0) + 1;
    [seconds, rss] = [Math.max(seconds, result.seconds), Math.max(rss, result.rss)];
    if (++done % 10_000 === 0) console.error(`${done} files`);
    const fault = faultOf(result);
    if (!fault) continue;
    faults++;
    console.log(`${result.name}, --seed ${seed} --from ${result.index} --files 1: ${fault}`);
    if (values.save) save(values.save, seed, result.index);
  }
  console.table(outcomes);
  console.log(
    `${done} files, ${faults} faults; at most ${seconds.toFixed(2)} s of CPU and ${Math.round(rss / 1e6)} MB`,
  );
  process.exitCode = faults > 0 ? 1 : 0;
}

void main();
