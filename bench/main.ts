import { join } from "node:path";
import { Command, Option } from "commander";
import { RESULTS, runBenchmark } from "./harness/benchmark";
import { PEERS, PEERS_DIR } from "./harness/peers";
import type { PeerName } from "./harness/workload";

const PEER_NAMES = Object.keys(PEERS) as PeerName[];

interface Flags {
  skip?: PeerName[];
  ours?: boolean;
  json?: string;
}

function main(wanted: string[], { skip = [], ours, json }: Flags): Promise<void> {
  const skipped = PEER_NAMES.filter((peer) => ours || skip.some((word) => peer.startsWith(word)));
  // A run without its peers must not replace the ratios that the docs are drawn from.
  return runBenchmark(
    wanted,
    skipped,
    json ?? (skipped.length > 0 ? join(PEERS_DIR, "partial.json") : RESULTS),
  );
}

new Command("npm run bench --")
  .description(
    "Times exg-native and its peers in turn, and compares their results. Exits 1 if ours is wrong.",
  )
  .argument(
    "[name...]",
    "limits, accuracy, or names of files in bench/workloads and bench/probes; all by default",
  )
  .addOption(
    new Option("--skip <peer...>", "peers to leave out; exg stands for all three crates").choices(PEER_NAMES),
  )
  .option("--ours", "time exg-native alone")
  .option(
    "--json <path>",
    "the file to merge figures into (bench/.peers/results.json, or partial.json without a peer)",
  )
  .action(main)
  .parseAsync()
  .catch((error: Error) => {
    console.error(error.message);
    // Peers that wait for their turn end with their input.
    process.exit(1);
  });
