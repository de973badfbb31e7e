import { join } from "node:path";
import { Command } from "commander";
import { RESULTS, runBenchmark } from "../harness/benchmark";
import { redraw } from "./redraw";

async function main(wanted: string[], { from }: { from?: string }): Promise<void> {
  if (from !== undefined && wanted.length > 0) throw new Error("Give names to run, or --from, but not both.");
  if (from === undefined) await runBenchmark(wanted, [], RESULTS);
  redraw(from ?? RESULTS, join(__dirname, "../.."));
}

new Command("npm run bench:docs --")
  .description(
    "Runs the benchmark, and redraws docs/performance.md, docs/accuracy.md and the README's ratios.",
  )
  .argument("[name...]", "run only these, and take the rest from bench/.peers/results.json")
  .option("--from <path>", "run nothing, and draw from this JSON")
  .action(main)
  .parseAsync()
  .catch((error: Error) => {
    console.error(error.message);
    // Peers that wait for their turn end with their input.
    process.exit(1);
  });
