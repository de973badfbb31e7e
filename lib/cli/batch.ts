import { availableParallelism } from "node:os";
import { type Command, Option } from "commander";
import type { Entry } from "../batch/manifest";
import type { Tally } from "../batch/run";
import { count } from "../model/text";
import { positiveInteger } from "./flags";
import { addPipelineFlags, pipelineOptions } from "./presets";
import { progressLine } from "./progress";
import { addReadingFlags, readingOptions } from "./reading";
import { printError, printLines, printWarnings, runInterruptibly } from "./terminal";
import { addRedisFlags } from "./worker";

interface Flags {
  output: string;
  check?: boolean;
  jobs?: number;
  threads?: number;
  redis?: string;
  queue?: string;
}

/** Each job uses all threads anyway; a few at once hide reading and writing, and more only cost memory. */
const MOST_LOCAL_JOBS = 4;
const QUEUED_JOBS = 256;

function showProgress({ total, written, skipped, failed }: Tally, seconds: number, entry?: Entry): void {
  const { stderr } = process;
  if (stderr.isTTY) stderr.write("\r\x1b[K");
  if (entry?.status === "failed") printError(`${entry.input}: ${entry.error.message} [${entry.error.code}]`);
  if (entry?.status === "ok")
    printWarnings(
      entry.warnings.map(({ code, message }) => ({ code, message: `${entry.input}: ${message}` })),
    );
  if (!stderr.isTTY) return;
  const label = `${count(written + skipped + failed)}/${count(total)}${failed ? `, ${count(failed)} failed` : ""}`;
  // Files that are up to date take no time, and would make the rest look quick.
  const fraction = total > skipped ? (written + failed) / (total - skipped) : 1;
  stderr.write(progressLine(label, fraction, seconds, stderr.columns));
}

async function run(paths: string[], flags: Flags, command: Command): Promise<void> {
  const { redis, threads, check } = flags;
  if (redis === undefined && flags.queue !== undefined) command.error("error: --queue needs --redis");
  if (paths.some((path) => /^rediss?:/.test(path))) command.error("error: a Redis URL goes after --redis");
  // A config or a montage is read here and travels as its content, so that no worker opens it.
  const settings = { options: await pipelineOptions(command), reading: readingOptions(command), check };
  const [{ runBatch }, { runJob }] = await Promise.all([import("../batch/run"), import("../batch/job")]);
  const queue =
    redis === undefined
      ? undefined
      : await (await import("../queue")).openQueue({ redis, name: flags.queue });
  let start: number | undefined;
  const { written, skipped, failed, manifest, index } = await runInterruptibly("batch", ({ signal }) =>
    runBatch({
      paths,
      folder: flags.output,
      settings,
      signal,
      jobs: flags.jobs ?? (queue ? QUEUED_JOBS : Math.min(availableParallelism(), MOST_LOCAL_JOBS)),
      execute: (job, signal) => (queue ? queue.run(job, { signal }) : runJob(job, { signal, threads })),
      onProgress(tally, entry): void {
        start ??= performance.now();
        showProgress(tally, (performance.now() - start) / 1000, entry);
      },
    }),
  ).finally(() => queue?.close());
  printLines([
    `${count(written)} written, ${count(skipped)} up to date, ${count(failed)} failed; see ${manifest}${index ? ` and ${index}` : ""}`,
  ]);
  if (failed > 0) process.exitCode = 1;
}

export function addBatch(program: Command): void {
  const command = program
    .command("batch")
    .description("preprocess many recordings; a second run does only what is missing")
    .argument("<paths...>", "recordings, or folders to search")
    .requiredOption("-o, --output <folder>", "where the results and manifest.jsonl go")
    .option("--check", "record each file's quality in the manifest, and list the files in index.html")
    .option("--jobs <count>", "files at once (default: up to 4; with --redis, 256 queued)", positiveInteger)
    .addOption(
      new Option("--threads <count>", "the most threads for each file (default: all)")
        .argParser(positiveInteger)
        .conflicts("redis"),
    )
    .action(run);
  addRedisFlags(command, "hand the files to `exg worker` processes through this Redis");
  addReadingFlags(command);
  addPipelineFlags(command);
}
