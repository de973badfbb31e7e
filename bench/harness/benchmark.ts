import { join, relative } from "node:path";
import { measureAccuracy } from "../accuracy/measure";
import { formatCleaning, measureCleaning } from "../cleaning/measure";
import { select } from "./catalogue";
import { measureLimits } from "./limits";
import { PEERS, PEERS_DIR } from "./peers";
import { runProbe } from "./probe";
import { formatAccuracy, formatLimits, formatMachine, formatProbe, formatResult } from "./report";
import { runWorkload } from "./run";
import { save, thisMachine } from "./saved";
import type { PeerName } from "./workload";

export const RESULTS = join(PEERS_DIR, "results.json");

/** Prints each figure as it comes, and merges it into the JSON. Sets the exit code if a result is wrong. */
export async function runBenchmark(
  wanted: string[],
  skipped: PeerName[],
  json: string,
  once = false,
): Promise<void> {
  const { workloads, probeNames, hasAccuracy, hasCleaning, hasLimits } = select(wanted);
  const used = new Set([...workloads.values()].flatMap(({ peers }) => Object.keys(peers) as PeerName[]));
  for (const peer of used) if (!skipped.includes(peer)) PEERS[peer].install();

  console.log(`${formatMachine(thisMachine())} Lone calls, warm: the median, then the fastest.`);
  if (hasLimits || workloads.size > 0) {
    const limits = measureLimits();
    console.log(`\n${formatLimits(limits)}`);
    save(json, { limits });
    for (const [name, workload] of workloads) {
      const result = await runWorkload(name, workload, skipped, once);
      console.log(`\n${formatResult(result, limits)}`);
      save(json, { results: [result] });
      if (result.agrees === false) process.exitCode = 1;
    }
  }
  for (const name of probeNames) {
    const probe = runProbe(name);
    console.log(`\n${formatProbe(probe)}`);
    save(json, { probes: [probe] });
  }
  if (hasAccuracy && !skipped.includes("mne")) {
    const accuracy = await measureAccuracy();
    console.log(`\n${formatAccuracy(accuracy)}`);
    save(json, { accuracy });
    if (accuracy.rows.some(({ isMet }) => !isMet)) process.exitCode = 1;
  }
  if (hasCleaning) {
    const cleaning = await measureCleaning(!skipped.includes("mne"));
    console.log(`\n${formatCleaning(cleaning)}`);
    save(json, { cleaning });
    if (cleaning.some(({ isMet }) => isMet === false)) process.exitCode = 1;
  }
  console.log(`\nThe figures are in ${relative(".", json)}`);
}
