// Lets the formats' parsers, which read synchronously, open a reader's files.

import type { FileBytes } from "../shared/file-bytes";
import { HEAD_BYTES, type RemoteFile } from "./remote-file";

/** Enough to tell a file's kind, and most often its whole header. */
export async function fetchHead(
  file: RemoteFile,
  { prefetch, signal }: { prefetch?: boolean; signal?: AbortSignal },
): Promise<void> {
  if (prefetch) file.prefetch(signal);
  await file.fetch([[0, HEAD_BYTES]], signal);
}

/** Runs `parse` until it has missed no bytes. Whatever it made of a miss is void, even a result: it may have taken it for damage. */
export function parseFetching<T>(
  files: readonly FileBytes[],
  parse: () => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  if (!files.some(({ remote }) => remote)) return parse();
  const remotes = files.flatMap(({ remote }) => remote ?? []);
  const repeat = async (): Promise<T> => {
    for (;;) {
      const outcome = parse();
      await outcome.catch(() => {});
      const missed = await Promise.all(remotes.map((remote) => remote.fetchMissed(signal)));
      if (!missed.includes(true)) return outcome;
    }
  };
  return repeat();
}
