// Unfinished outputs lie in folders that name their process, so that those of a dead one can be told and removed.

import { createHash, randomUUID } from "node:crypto";
import { readlinkSync } from "node:fs";
import { lstat, mkdir, readdir, rm } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { ioError } from "../formats/shared/file-bytes";

const LEFTOVER = /^\.exg-(?:([0-9a-f]{12})\.(\d+)\.)?[0-9a-f-]{36}\.tmp$/;
const ABANDONED_AFTER_MS = 24 * 3600 * 1000;

export function digest(value: unknown, length: number): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, length);
}

/** Containers may share a host name and not their process ids. */
function processSpace(): string {
  try {
    return digest([hostname(), readlinkSync("/proc/self/ns/pid")], 12);
  } catch {
    return digest([hostname()], 12);
  }
}

function isDead(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

export async function withScratch<T>(
  folder: string,
  use: (scratch: string) => Promise<T>,
  mode?: number,
): Promise<T> {
  const scratch = join(folder, `.exg-${processSpace()}.${process.pid}.${randomUUID()}.tmp`);
  await mkdir(scratch, { recursive: true, mode }).catch((cause) =>
    Promise.reject(ioError("write", folder, cause)),
  );
  try {
    return await use(scratch);
  } finally {
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 }).catch(() => undefined);
  }
}

/** Removes what dead processes of this machine left, and what nobody has touched for a day. It never fails. */
export async function sweep(folder: string): Promise<void> {
  const here = processSpace();
  for (const name of await readdir(folder).catch(() => [])) {
    const match = LEFTOVER.exec(name);
    if (!match) continue;
    const path = join(folder, name);
    const stats = await lstat(path).catch(() => undefined);
    const isOld = stats !== undefined && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS;
    if (isOld || (match[1] === here && isDead(Number(match[2]))))
      await rm(path, { recursive: true, force: true }).catch(() => undefined);
  }
}
