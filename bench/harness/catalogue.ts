import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Workload } from "./workload";

const namesIn = (folder: string): string[] =>
  readdirSync(join(__dirname, "..", folder)).map((file) => file.replace(/\.ts$/, ""));

interface Selection {
  workloads: Map<string, Workload>;
  probeNames: string[];
  hasAccuracy: boolean;
  hasCleaning: boolean;
  hasLimits: boolean;
}

/** The workloads and probes asked for, or all. "read" stands for read-fif and any other read-*. */
export function select(wanted: string[]): Selection {
  const [workloadNames, probeNames] = [namesIn("workloads"), namesIn("probes")];
  const known = [...workloadNames, ...probeNames, "accuracy", "cleaning", "limits"];
  const matches = (name: string, word: string): boolean => name === word || name.startsWith(`${word}-`);
  const unknown = wanted.find((word) => !known.some((name) => matches(name, word)));
  if (unknown !== undefined)
    throw new Error(`No benchmark is named "${unknown}". Choose from ${known.join(", ")}.`);
  const isWanted = (name: string): boolean =>
    wanted.length === 0 || wanted.some((word) => matches(name, word));
  const load = (name: string): [string, Workload] => [
    name,
    require(join(__dirname, "../workloads", name)).default,
  ];
  return {
    workloads: new Map(workloadNames.filter(isWanted).map(load)),
    probeNames: probeNames.filter(isWanted),
    hasAccuracy: isWanted("accuracy"),
    hasCleaning: isWanted("cleaning"),
    hasLimits: isWanted("limits"),
  };
}
