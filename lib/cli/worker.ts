import { dirname, resolve } from "node:path";
import { type Command, Option } from "commander";
import { isInside } from "../batch/confine";
import type { ExgError } from "../model/errors";
import { positiveInteger } from "./flags";
import { printError, printLines, STOP_SIGNALS } from "./terminal";

interface Flags {
  redis?: string;
  queue?: string;
  read?: string[];
  write?: string[];
  readOrigin?: string[];
  writeOrigin?: string[];
  jobs?: number;
  threads?: number;
  lockSeconds?: number;
}

export function addRedisFlags(command: Command, description: string): void {
  command
    .addOption(new Option("--redis <url>", description).env("EXG_REDIS_URL"))
    .option("--queue <name>", "the queue's name (default: exg)")
    // Commander quotes a mistyped flag with its value.
    .configureOutput({ outputError: (text, write) => write(text.replace(/:\/\/.*@/gs, "://***@")) });
}

function foldersOf(flags: Flags, command: Command): { read: string[]; write: string[] } {
  const { read, write, readOrigin, writeOrigin } = flags;
  if ((read || readOrigin) && (write || writeOrigin)) return { read: read ?? [], write: write ?? [] };
  if (readOrigin || writeOrigin)
    command.error("error: give --read or --read-origin, and --write or --write-origin");
  const here = process.cwd();
  // A service starts in /, or in Windows' System32, unless told otherwise. Neither is for jobs to write in.
  const windows = process.env.SystemRoot?.toLowerCase();
  if (read || write || dirname(here) === here || (windows && isInside(here.toLowerCase(), windows)))
    command.error("error: give the folders with both --read and --write");
  return { read: [here], write: [here] };
}

/** A second signal finds no listener, and so ends the process at once. */
function nextStopSignal(): Promise<void> {
  return new Promise((done) => {
    const stop = (): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
      done();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
}

async function run(flags: Flags, command: Command): Promise<void> {
  const {
    redis,
    queue: name,
    jobs,
    threads,
    lockSeconds,
    readOrigin: readOrigins = [],
    writeOrigin: writeOrigins = [],
  } = flags;
  if (redis === undefined) command.error("error: give --redis, or set EXG_REDIS_URL");
  const folders = foldersOf(flags, command);
  let last = "";
  // While Redis is down, every attempt to reconnect gives the same error.
  const onError = ({ message, code }: ExgError): void => {
    if (message !== last) printError(`${message} [${code}]`);
    last = message;
  };
  const stopped = nextStopSignal();
  const { startWorker } = await import("../queue");
  const worker = await startWorker({
    redis,
    name,
    ...folders,
    readOrigins,
    writeOrigins,
    jobs,
    threads,
    lockSeconds,
    onError,
  });
  const list = (paths: string[], origins: string[]): string =>
    [...paths.map((path) => resolve(path)), ...origins].join(", ");
  printLines([
    `Ready; reading under ${list(folders.read, readOrigins)} and writing under ${list(folders.write, writeOrigins)}`,
  ]);
  await stopped;
  printLines(["Finishing the jobs under way"]);
  await worker.close();
}

export function addWorker(program: Command): void {
  const command = program
    .command("worker")
    .description("take the jobs of `exg batch --redis`, until SIGTERM")
    .option("--read <folders...>", "where jobs may read (default: the working folder)")
    .option("--write <folders...>", "where jobs may write (default: the working folder)")
    .option("--read-origin <origins...>", "the servers from which jobs may read by URL (default: none)")
    .option("--write-origin <origins...>", "the servers to which jobs may write by URL (default: none)")
    .option("--jobs <count>", "files at once (default: 1)", positiveInteger)
    .option("--threads <count>", "the most threads for each file (default: all)", positiveInteger)
    .option(
      "--lock-seconds <seconds>",
      "the silence after which a worker counts as dead (default: 30)",
      positiveInteger,
    )
    .action(run);
  addRedisFlags(command, "the Redis that holds the queue");
}
