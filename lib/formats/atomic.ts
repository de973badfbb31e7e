import { type FileHandle, open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { throwIfAborted } from "../core/errors";
import { ioError } from "./source";

/** Appends bytes to the file. They may be reused once the promise has settled. */
export type Append = (bytes: Uint8Array) => Promise<void>;

async function appendAll(handle: FileHandle, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length; ) done += (await handle.write(bytes, done)).bytesWritten;
}

/** Writes a file that appears whole or not at all: `produce` fills a temporary one, which then takes the name. */
export async function writeAtomically(
  path: string,
  produce: (append: Append) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  const fail = (cause: unknown): never => {
    throw ioError("write", path, cause);
  };
  throwIfAborted(signal);
  // Renaming would replace a link or a device instead of writing to it.
  const target = await realpath(path).catch(() => path);
  const existing = await stat(target).catch(() => undefined);
  if (existing && !existing.isFile()) fail(new Error("it exists and is not a regular file"));
  const { randomUUID } = await import("node:crypto");
  const temporary = join(dirname(target), `.exg-${randomUUID()}.tmp`);
  const handle = await open(temporary, "wx", existing && existing.mode & 0o777).catch(fail);
  try {
    await produce(async (bytes) => {
      throwIfAborted(signal);
      await appendAll(handle, bytes).catch(fail);
    });
    await handle.datasync().catch(fail);
    await handle.close().catch(fail);
    throwIfAborted(signal);
    await rename(temporary, target).catch(fail);
  } catch (error) {
    await Promise.allSettled([handle.close().finally(() => rm(temporary, { force: true }))]);
    throw error;
  }
}
