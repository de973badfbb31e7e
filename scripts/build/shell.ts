import { type SpawnSyncOptions, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

export const root: string = resolve(__dirname, "../..");

/** The path of a command that an npm package installs. */
export function npmBin(name: string): string {
  return join(root, "node_modules/.bin", name);
}

/** Runs a command and throws if it fails. Its output goes to stderr, so stdout stays the caller's. */
export function run(command: string, args: string[], options: SpawnSyncOptions = {}): string {
  const result = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2], ...options });
  if (result.error) throw new Error(`Could not run ${command}: ${result.error.message}`);
  if (result.status !== 0) {
    const output = `${result.stdout ?? ""}${result.stderr ?? ""}`;
    throw new Error(`${command} ended with ${result.signal ?? `status ${result.status}`}\n${output}`.trim());
  }
  return String(result.stdout ?? "");
}

/** Like `run`, but returns the output, and shows it only in an error. */
export function capture(command: string, args: string[], options: SpawnSyncOptions = {}): string {
  return run(command, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
}

export function hasCommand(command: string): boolean {
  return !spawnSync(command, ["--version"], { stdio: "ignore" }).error;
}

/** The files at any depth under a folder of the project, sorted, relative to the project. */
export function filesUnder(folder: string, pattern: RegExp): string[] {
  if (!existsSync(join(root, folder))) return [];
  return readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name))
    .sort();
}

export function readIfPresent(path: string): string | undefined {
  return existsSync(path) ? readFileSync(path, "utf8") : undefined;
}

/** Leaves an unchanged file alone, so that its time stamp triggers no rebuild. */
export function writeIfChanged(path: string, text: string): void {
  if (readIfPresent(path) === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Runs a script's body, and reports a failure as a message without a stack trace. */
export async function main(body: () => void | Promise<void>): Promise<void> {
  try {
    await body();
  } catch (error) {
    console.error(messageOf(error));
    process.exitCode = 1;
  }
}
