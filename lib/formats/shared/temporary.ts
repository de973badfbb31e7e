// Files that must not outlive their use.

import { close, closeSync, fstatSync, ftruncateSync, openSync, readSync, rmSync, write } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { ioError } from "./file-bytes";

/** A stream or a reader's file of this size goes to a temporary file. */
export const BYTES_IN_MEMORY = 2 ** 24;
const LARGE_BYTES = 2 ** 25;
const doomed = new Set<string>();

/** Whether the file is gone. Windows can refuse while another program has it open. */
function tryToRemove(path: string): boolean {
  try {
    rmSync(path, { force: true });
    return true;
  } catch {
    return false;
  }
}

function removeDoomed(): void {
  for (const path of doomed) tryToRemove(path);
}

/** Has a file removed when the process exits, unless the function that is returned was called first. */
export function removeAtExit(path: string): () => void {
  if (doomed.size === 0) process.on("exit", removeDoomed);
  doomed.add(path);
  return () => {
    if (doomed.delete(path) && doomed.size === 0) process.off("exit", removeDoomed);
  };
}

async function unusedPath(folder: string): Promise<string> {
  const { randomUUID } = await import("node:crypto");
  return join(folder, `.exg-${randomUUID()}.tmp`);
}

/** An unused name in the folder of `beside`. */
export function temporaryPath(beside: string): Promise<string> {
  return unusedPath(dirname(beside));
}

interface Opened {
  path: string;
  descriptor: number;
  remove(): void;
}

/** Closing frees its pages, which for a large file would hold the event loop. */
function closeNameless(descriptor: number): void {
  if (fstatSync(descriptor).size < LARGE_BYTES) closeSync(descriptor);
  else close(descriptor, () => {});
}

/** Linux can open a file that has no name by its descriptor, so that not even a kill leaves it behind. */
function openNameless(name: string): Opened | undefined {
  const descriptor = openSync(name, "wx+", 0o600);
  const path = `/proc/self/fd/${descriptor}`;
  try {
    rmSync(name);
    closeSync(openSync(path, "r"));
    return { path, descriptor, remove: () => closeNameless(descriptor) };
  } catch {
    closeSync(descriptor);
    return undefined;
  }
}

function openNamed(path: string): Opened {
  const descriptor = openSync(path, "wx+", 0o600);
  const spare = removeAtExit(path);
  const remove = (): void => {
    closeSync(descriptor);
    if (tryToRemove(path)) spare();
  };
  return { path, descriptor, remove };
}

const dropped = new FinalizationRegistry<Opened>((opened) => opened.remove());

/** A private file that native code can read by `path`. It goes when it is removed or collected, or at exit. */
export class TemporaryFile {
  readonly path: string;
  readonly #opened: Opened;

  private constructor(
    opened: Opened,
    private readonly name: string,
  ) {
    this.path = opened.path;
    this.#opened = opened;
    dropped.register(this, opened, this);
  }

  /** It starts as `bytes` of zeros, which take no room. */
  static async create(folder: string = tmpdir(), bytes: number = 0): Promise<TemporaryFile> {
    const path = await unusedPath(folder);
    const name = `a temporary file in ${folder}`;
    let opened: Opened | undefined;
    try {
      opened = (process.platform === "linux" && openNameless(path)) || openNamed(path);
      ftruncateSync(opened.descriptor, bytes);
      return new TemporaryFile(opened, name);
    } catch (cause) {
      opened?.remove();
      throw ioError("write", name, cause);
    }
  }

  /** Without a position, after what was last written so. */
  async write(bytes: Uint8Array, position?: number): Promise<void> {
    try {
      for (let done = 0; done < bytes.length; ) {
        const at = position === undefined ? null : position + done;
        done += (
          await promisify(write)(
            this.#opened.descriptor,
            bytes,
            done,
            Math.min(bytes.length - done, 2 ** 30),
            at,
          )
        ).bytesWritten;
      }
    } catch (cause) {
      throw ioError("write", this.name, cause);
    }
  }

  read(target: Uint8Array, position: number): void {
    try {
      for (let done = 0; done < target.length; ) {
        const got = readSync(this.#opened.descriptor, target, done, target.length - done, position + done);
        if (got === 0) throw new Error("it was cut short");
        done += got;
      }
    } catch (cause) {
      throw ioError("read", this.name, cause);
    }
  }

  remove(): void {
    if (dropped.unregister(this)) this.#opened.remove();
  }
}
