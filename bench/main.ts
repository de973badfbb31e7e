import { mkdirSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { dirname, join, relative } from "node:path";
import { Command, Option } from "commander";
import { runtime } from "exg-native";
import { select } from "./harness/catalogue";
import { PEERS, PEERS_DIR } from "./harness/peers";
import { type ProbeResult, runProbe } from "./harness/probe";
import { formatProbe, formatResult } from "./harness/report";
import { type Result, runWorkload } from "./harness/run";
import type { PeerName } from "./harness/workload";

const PEER_NAMES = Object.keys(PEERS) as PeerName[];

interface Flags {
  skip?: PeerName[];
  ours?: boolean;
  json: string;
}

async function main(wanted: string[], flags: Flags): Promise<void> {
  const { workloads, probeNames } = select(wanted);
  const skipped = flags.ours ? PEER_NAMES : (flags.skip ?? []);
  for (const peer of PEER_NAMES) {
    const isUsed = [...workloads.values()].some(({ peers }) => peer in peers);
    if (isUsed && !skipped.includes(peer)) PEERS[peer].install();
  }

  const machine = { ...runtime(), cpu: cpus()[0]?.model, node: process.version };
  const { version, isa, threads, cpu, node } = machine;
  console.log(`exg-native ${version}, ${isa}, ${threads} threads; ${cpu}; Node ${node}. Warm medians.`);
  const results: Result[] = [];
  for (const [name, workload] of workloads) {
    const result = await runWorkload(name, workload, skipped);
    console.log(`\n${formatResult(result)}`);
    results.push(result);
  }
  const probes: ProbeResult[] = [];
  for (const name of probeNames) {
    const probe = runProbe(name);
    console.log(`\n${formatProbe(probe)}`);
    probes.push(probe);
  }

  mkdirSync(dirname(flags.json), { recursive: true });
  writeFileSync(flags.json, `${JSON.stringify({ machine, results, probes }, null, 2)}\n`);
  console.log(`\nWrote ${relative(".", flags.json)}`);
  if (results.some(({ agrees }) => agrees === false)) process.exitCode = 1;
}

new Command("npm run bench --")
  .description(
    "Times exg-native and its peers in turn, and compares their results. Exits 1 if ours is wrong.",
  )
  .argument("[name...]", "names of files in bench/workloads and bench/probes; all by default")
  .addOption(new Option("--skip <peer...>", "peers to leave out").choices(PEER_NAMES))
  .option("--ours", "time exg-native alone")
  .option("--json <path>", "where to write the figures", relative(".", join(PEERS_DIR, "results.json")))
  .action(main)
  .parseAsync()
  .catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
