import { mkdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

// The lock is a symbolic link to the owner's process id: one atomic call makes it and fills it.
function tryLock(path: string): boolean {
  try {
    symlinkSync(String(process.pid), path);
    return true;
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
  try {
    process.kill(Number(readlinkSync(path)), 0);
  } catch (error) {
    if (codeOf(error) === "ESRCH") rmSync(path, { force: true });
  }
  return false;
}

/** Runs `body` while no other process holds the lock at `path`. A dead owner's lock is taken over. */
export async function withLock(path: string, body: () => void | Promise<void>): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  for (let tries = 0; !tryLock(path); tries++) {
    if (tries === 10) console.error(`Waiting for another build to release ${path}`);
    await sleep(200);
  }
  try {
    await body();
  } finally {
    rmSync(path, { force: true });
  }
}
