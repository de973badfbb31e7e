import { join } from "node:path";
import { Command, Option } from "commander";
import { RESULTS, runBenchmark } from "./harness/benchmark";
import { PEERS, PEERS_DIR } from "./harness/peers";
import type { PeerName } from "./harness/workload";

const PEER_NAMES = Object.keys(PEERS) as PeerName[];

interface Flags {
  skip?: PeerName[];
  ours?: boolean;
  once?: boolean;
  nJobs?: string;
  json?: string;
}

function main(wanted: string[], { skip = [], ours, once, nJobs, json }: Flags): Promise<void> {
  if (nJobs) process.env.EXG_BENCH_N_JOBS = nJobs;
  const skipped = PEER_NAMES.filter((peer) => ours || skip.some((word) => peer.startsWith(word)));
  // A run that is cut short must not replace the ratios that the docs are drawn from.
  return runBenchmark(
    wanted,
    skipped,
    json ?? (skipped.length > 0 || once || nJobs ? join(PEERS_DIR, "partial.json") : RESULTS),
    once,
  );
}

new Command("npm run bench --")
  .description(
    "Times exg-native and its peers in turn, and compares their results. Exits 1 if ours is wrong.",
  )
  .argument(
    "[name...]",
    "limits, accuracy, cleaning, or names of files in bench/workloads and bench/probes; all by default",
  )
  .addOption(
    new Option("--skip <peer...>", "peers to leave out; exg stands for all three crates").choices(PEER_NAMES),
  )
  .option("--ours", "time exg-native alone")
  .option("--once", "time one call of each side, for a quick look")
  .addOption(new Option("--n-jobs <n>", "time MNE-Python with this n_jobs alone").choices(["1", "2"]))
  .option(
    "--json <path>",
    "the file to merge figures into (bench/.peers/results.json, or partial.json for a run that is cut short)",
  )
  .addHelpText(
    "after",
    "\nEXG_BENCH_PYTHON names an interpreter that has the peers; else they are installed.",
  )
  .action(main)
  .parseAsync()
  .catch((error: Error) => {
    console.error(error.message);
    // Peers that wait for their turn end with their input.
    process.exit(1);
  });
