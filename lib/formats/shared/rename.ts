import { setTimeout as delay } from "node:timers/promises";

const PAUSES_MS = [10, 30, 100, 300, 500, 1000];
const HELD_OPEN = new Set(["EPERM", "EACCES", "EBUSY"]);

/** Windows refuses while either file is open elsewhere, as it is for a moment in a virus scanner or an indexer. */
export async function renameOver(from: string, to: string): Promise<void> {
  const { rename } = await import("node:fs/promises");
  for (const pause of process.platform === "win32" ? PAUSES_MS : []) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (!HELD_OPEN.has((error as NodeJS.ErrnoException).code ?? "")) throw error;
      await delay(pause);
    }
  }
  return rename(from, to);
}
