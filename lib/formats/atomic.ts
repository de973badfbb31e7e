import { unlinkSync } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { dirname, join } from "node:path";
import { throwIfAborted } from "../core/errors";
import { ioError } from "./source";

const MOST_AT_ONCE = 2 ** 30;

/** Reads and writes whole arrays at given places of an open file. Failures are EXG_IO. */
export class Positioned {
  constructor(
    private readonly handle: FileHandle,
    private readonly name: string,
  ) {}

  write(data: ArrayBufferView, position: number): Promise<void> {
    return this.#transfer("write", data, position);
  }

  read(data: ArrayBufferView, position: number): Promise<void> {
    return this.#transfer("read", data, position);
  }

  async #transfer(
    verb: "read" | "write",
    { buffer, byteOffset, byteLength }: ArrayBufferView,
    position: number,
  ): Promise<void> {
    try {
      for (let done = 0; done < byteLength; ) {
        const bytes = new Uint8Array(buffer, byteOffset + done, Math.min(byteLength - done, MOST_AT_ONCE));
        const at = position + done;
        const moved =
          verb === "read"
            ? (await this.handle.read(bytes, 0, bytes.length, at)).bytesRead
            : (await this.handle.write(bytes, 0, bytes.length, at)).bytesWritten;
        if (moved === 0) throw new Error("it ends too soon");
        done += moved;
      }
    } catch (cause) {
      throw ioError(verb, this.name, cause);
    }
  }
}

/** An unused name in the folder of `beside`. */
export async function temporaryPath(beside: string): Promise<string> {
  const { randomUUID } = await import("node:crypto");
  return join(dirname(beside), `.exg-${randomUUID()}.tmp`);
}

const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) {
    try {
      unlinkSync(path);
    } catch {
      // The process is ending, and nobody is left to tell.
    }
  }
}

/** Writes a file that appears whole or not at all: `produce` fills a temporary one, which then takes the name. */
export async function writeAtomically(
  path: string,
  produce: (file: Positioned) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  const fail = (cause: unknown): never => {
    throw ioError("write", path, cause);
  };
  const { open, realpath, rename, rm, stat } = await import("node:fs/promises");
  throwIfAborted(signal);
  // Renaming would replace a link or a device instead of writing to it.
  const target = await realpath(path).catch(() => path);
  const existing = await stat(target).catch(() => undefined);
  if (existing && !existing.isFile()) fail(new Error("it exists and is not a regular file"));
  const temporary = await temporaryPath(target);
  const handle = await open(temporary, "wx+", existing && existing.mode & 0o777).catch(fail);
  if (unfinished.size === 0) process.on("exit", removeUnfinished);
  unfinished.add(temporary);
  try {
    await produce(new Positioned(handle, path));
    await handle.datasync().catch(fail);
    await handle.close().catch(fail);
    throwIfAborted(signal);
    await rename(temporary, target).catch(fail);
  } catch (error) {
    await Promise.allSettled([handle.close().finally(() => rm(temporary, { force: true }))]);
    throw error;
  } finally {
    unfinished.delete(temporary);
    if (unfinished.size === 0) process.off("exit", removeUnfinished);
  }
}
