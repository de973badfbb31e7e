import type { Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { throwIfAborted } from "../../model/errors";
import { ioError } from "./file-bytes";
import { renameOver } from "./rename";
import { removeAtExit, temporaryPath } from "./temporary";

const MOST_AT_ONCE = 2 ** 30;
/** From this size on, the disk's part in writing a file or in freeing one is worth overlapping with other work. */
const LARGE_BYTES = 2 ** 24;

export type Writable = Pick<Positioned, "write">;

/** Reads and writes whole arrays at given places of an open file. Failures are EXG_IO. */
export class Positioned {
  constructor(
    protected readonly handle: FileHandle,
    protected readonly name: string,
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

/** A temporary file that is to take the name `target`, which is the real path of `path`. */
export interface Move {
  path: string;
  target: string;
  temporary: string;
}

/** A file that is sent to the disk while it grows, so that little is left to wait for at the end. */
class Durable extends Positioned {
  #unsynced = 0;
  #isSyncing = false;
  /** Stays rejected: the system reports a lost write only once. */
  #synced: Promise<void> = Promise.resolve();

  override async write(data: ArrayBufferView, position: number): Promise<void> {
    await super.write(data, position);
    this.#unsynced += data.byteLength;
    if (this.#unsynced >= LARGE_BYTES && !this.#isSyncing) this.sync().catch(() => undefined);
  }

  sync(): Promise<void> {
    this.#isSyncing = true;
    this.#unsynced = 0;
    this.#synced = this.#synced.then(async () => {
      await this.handle.datasync().catch(failure(this.name));
      this.#isSyncing = false;
    });
    return this.#synced;
  }
}

interface Draft extends Move {
  handle: FileHandle;
  file: Durable;
  spare(): void;
}

/** Renaming would replace a device, or move a folder aside, instead of writing to it. */
async function existingFile(path: string, target: string): Promise<Stats | undefined> {
  const { stat } = await import("node:fs/promises");
  const existing = await stat(target).catch(() => undefined);
  if (existing && !existing.isFile()) failure(path)(new Error("it exists and is not a regular file"));
  return existing;
}

async function startDraft(path: string): Promise<Draft> {
  const { open, realpath } = await import("node:fs/promises");
  // Renaming would replace a link instead of writing to it.
  const target = await realpath(path).catch(() => path);
  const existing = await existingFile(path, target);
  const temporary = await temporaryPath(target);
  const handle = await open(temporary, "wx+", existing && existing.mode & 0o777).catch(failure(path));
  return { path, target, temporary, handle, file: new Durable(handle, path), spare: removeAtExit(temporary) };
}

/** Freeing a large file takes long. Held open, it is freed when it is closed, and nobody has to wait for that. */
async function holdOpen(target: string, existing?: Stats): Promise<FileHandle | undefined> {
  // Windows would refuse to replace it.
  if (!existing || existing.size < LARGE_BYTES || process.platform === "win32") return undefined;
  const { constants, open } = await import("node:fs/promises");
  return open(target, constants.O_RDONLY | constants.O_NONBLOCK).catch(() => undefined);
}

/** Gives the files their names, the first one last. If one fails, what the others replaced is put back. */
export async function moveTogether(moves: readonly Move[]): Promise<void> {
  const { rm } = await import("node:fs/promises");
  const { path, target, temporary } = moves[moves.length - 1];
  const replaces = await existingFile(path, target);
  if (moves.length === 1) {
    const held = await holdOpen(target, replaces);
    return renameOver(temporary, target)
      .catch(failure(path))
      .finally(() => void held?.close().catch(() => undefined));
  }
  const old = await temporaryPath(target);
  if (replaces) await renameOver(target, old).catch(failure(path));
  try {
    await renameOver(temporary, target).catch(failure(path));
    await moveTogether(moves.slice(0, -1));
  } catch (error) {
    await Promise.allSettled([replaces ? renameOver(old, target) : rm(target, { force: true })]);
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
    await produce(drafts.map(({ file }) => file));
    for (const { handle, file, path } of drafts) {
      await file.sync();
      await handle.close().catch(failure(path));
    }
    throwIfAborted(signal);
    await moveTogether(drafts);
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
