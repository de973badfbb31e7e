import type { FileHandle } from "node:fs/promises";
import { setTimeout } from "node:timers/promises";
import { throwIfAborted } from "../../model/errors";
import { ioError } from "./file-bytes";
import { removeAtExit, temporaryPath } from "./temporary";

const MOST_AT_ONCE = 2 ** 30;
/** Windows refuses a rename while a reader or a virus scanner has either file open, which is seldom for long. */
const RENAME_WAITS_MS = [10, 30, 100, 300, 1000];

export type Writable = Pick<Positioned, "write">;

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

  truncate(size: number): Promise<void> {
    return this.handle.truncate(size).catch(failure(this.name));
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

function failure(path: string): (cause: unknown) => never {
  return (cause) => {
    throw ioError("write", path, cause);
  };
}

async function renamePatiently(from: string, to: string): Promise<void> {
  const { rename } = await import("node:fs/promises");
  for (const wait of process.platform === "win32" ? RENAME_WAITS_MS : []) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (!/^E(PERM|BUSY|ACCES)$/.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
      await setTimeout(wait);
    }
  }
  await rename(from, to);
}

/** A temporary file that is to take the name `target`. */
interface Draft {
  path: string;
  target: string;
  temporary: string;
  handle: FileHandle;
  replaces: boolean;
  spare(): void;
}

async function startDraft(path: string): Promise<Draft> {
  const { open, realpath, stat } = await import("node:fs/promises");
  // Renaming would replace a link or a device instead of writing to it.
  const target = await realpath(path).catch(() => path);
  const existing = await stat(target).catch(() => undefined);
  if (existing && !existing.isFile()) failure(path)(new Error("it exists and is not a regular file"));
  const temporary = await temporaryPath(target);
  const handle = await open(temporary, "wx+", existing && existing.mode & 0o777).catch(failure(path));
  return { path, target, temporary, handle, replaces: !!existing, spare: removeAtExit(temporary) };
}

/** Gives the drafts their names, the first one last. If one fails, what the others replaced is put back. */
async function publish(drafts: readonly Draft[]): Promise<void> {
  const { rm } = await import("node:fs/promises");
  const { path, target, temporary, replaces } = drafts[drafts.length - 1];
  if (drafts.length === 1) return renamePatiently(temporary, target).catch(failure(path));
  const old = await temporaryPath(target);
  if (replaces) await renamePatiently(target, old).catch(failure(path));
  try {
    await renamePatiently(temporary, target).catch(failure(path));
    await publish(drafts.slice(0, -1));
  } catch (error) {
    await Promise.allSettled([replaces ? renamePatiently(old, target) : rm(target, { force: true })]);
    throw error;
  }
  await Promise.allSettled([rm(old, { force: true })]);
}

/** Writes files that appear whole or not at all: `produce` fills temporary ones, which then take the names. */
export async function writeTogether(
  paths: readonly string[],
  produce: (files: Positioned[]) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  const { rm } = await import("node:fs/promises");
  throwIfAborted(signal);
  const drafts: Draft[] = [];
  try {
    for (const path of paths) drafts.push(await startDraft(path));
    await produce(drafts.map(({ handle, path }) => new Positioned(handle, path)));
    for (const { handle, path } of drafts) {
      await handle.datasync().catch(failure(path));
      await handle.close().catch(failure(path));
    }
    throwIfAborted(signal);
    await publish(drafts);
  } catch (error) {
    await Promise.allSettled(
      drafts.map(({ handle, temporary }) => handle.close().finally(() => rm(temporary, { force: true }))),
    );
    throw error;
  } finally {
    for (const draft of drafts) draft.spare();
  }
}

/** As `writeTogether`, for one file. */
export function writeAtomically(
  path: string,
  produce: (file: Positioned) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  return writeTogether([path], ([file]) => produce(file), signal);
}
