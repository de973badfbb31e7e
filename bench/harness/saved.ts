import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type RuntimeInfo, runtime } from "exg-native";
import type { Accuracy } from "../accuracy/measure";
import type { CleaningRow } from "../cleaning/measure";
import type { Limits } from "./limits";
import type { ProbeResult } from "./probe";
import type { Result } from "./run";

export interface Machine extends RuntimeInfo {
  cpu: string;
  memoryGiB: number;
  system: string;
  node: string;
}

/** The benchmark's JSON. */
export interface Saved {
  machine: Machine;
  limits?: Limits;
  results: Result[];
  probes: ProbeResult[];
  accuracy?: Accuracy;
  cleaning?: CleaningRow[];
}

export const thisMachine = (): Machine => ({
  ...runtime(),
  cpu: cpus()[0]?.model ?? "unknown CPU",
  memoryGiB: Math.round(totalmem() / 2 ** 30),
  system: `${process.platform} ${process.arch}`,
  node: process.version,
});

export const load = (path: string): Saved => JSON.parse(readFileSync(path, "utf8"));

function replacing<Item extends { name: string }>(old: Item[] = [], fresh: Item[] = []): Item[] {
  const byName = new Map([...old, ...fresh].map((item) => [item.name, item]));
  return [...byName.values()].sort((a, b) => a.name.localeCompare(b.name));
}

/** Merges figures into the file. What it holds from another machine or version is dropped. */
export function save(path: string, part: Partial<Saved>): void {
  const machine = thisMachine();
  const found = existsSync(path) ? load(path) : undefined;
  const old = isDeepStrictEqual(found?.machine, machine) ? found : undefined;
  const [results, probes] = [replacing(old?.results, part.results), replacing(old?.probes, part.probes)];
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.new`, `${JSON.stringify({ machine, ...old, ...part, results, probes }, null, 2)}\n`);
  renameSync(`${path}.new`, path);
}
