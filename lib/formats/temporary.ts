// Files that must not outlive their use.

import { closeSync, openSync, rmSync, write } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { ioError } from "./source";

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

/** Linux can open a file that has no name by its descriptor, so that not even a kill leaves it behind. */
function openNameless(name: string): Opened | undefined {
  const descriptor = openSync(name, "wx+", 0o600);
  const path = `/proc/self/fd/${descriptor}`;
  try {
    rmSync(name);
    closeSync(openSync(path, "r"));
    return { path, descriptor, remove: () => closeSync(descriptor) };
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

  private constructor(opened: Opened) {
    this.path = opened.path;
    this.#opened = opened;
    dropped.register(this, opened, this);
  }

  static async create(): Promise<TemporaryFile> {
    const name = await unusedPath(tmpdir());
    try {
      return new TemporaryFile((process.platform === "linux" && openNameless(name)) || openNamed(name));
    } catch (cause) {
      throw ioError("write", `a temporary file in ${tmpdir()}`, cause);
    }
  }

  async append(bytes: Uint8Array): Promise<void> {
    try {
      for (let done = 0; done < bytes.length; )
        done += (await promisify(write)(this.#opened.descriptor, bytes.subarray(done))).bytesWritten;
    } catch (cause) {
      throw ioError("write", `a temporary file in ${tmpdir()}`, cause);
    }
  }

  remove(): void {
    if (dropped.unregister(this)) this.#opened.remove();
  }
}
