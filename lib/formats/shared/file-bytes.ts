import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  openSync,
  readSync,
  realpathSync,
  type Stats,
  statSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { ExgError, type ExgErrorCode, invalid } from "../../model/errors";
import { isUrl } from "../../model/realms";
import { count, printable, show } from "../../model/text";
import type { BufferPool } from "../../native/buffer-pool";
import type { PathOrBytes } from "../../native/decode";
import { isRemote } from "../../native/spans";
import type { RangeReader } from "../remote/reader";
import type { RemoteFile } from "../remote/remote-file";
import { brokenLink } from "./unfetched";

/** A file's content: bytes, a `Blob` or `File`, a web `ReadableStream`, a Node `Readable` or other stream of bytes, or a reader. */
export type FileContent =
  Uint8Array | ArrayBuffer | Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | RangeReader;

/** A path, a `file:` URL or a file's content. */
export type FileInput = string | URL | FileContent;

const WINDOW_BYTES = 8192;
/** After a long jump the caller wants one small header, not what follows it. */
const GLANCE_BYTES = 128;
const NOTHING = Buffer.alloc(0);
const NO_VIEW = new DataView(new ArrayBuffer(0));
// Opening a FIFO would otherwise wait for a writer.
const OPEN_FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);

const REASONS: Record<string, string> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "a part of the path is not a folder",
  EACCES: "permission denied",
  ENOSPC: "the disk is full",
};

export function ioError(verb: string, path: string, cause: unknown): ExgError {
  if (cause instanceof ExgError) return cause;
  const { code = "", message = String(cause) } = cause as NodeJS.ErrnoException;
  const reason = (code === "ENOENT" ? brokenLink(path) : undefined) ?? REASONS[code] ?? message;
  return new ExgError("EXG_IO", printable(`Cannot ${verb} ${path}: ${reason}.`), { cause });
}

/** What follows the path may be a token, and what precedes the host a password. */
function showUrl(url: string): string {
  return show(url.replace(/[?#].*/s, "").replace(/\/\/[^/]*@/, "//"));
}

/** The absolute path, so that a later change of the working folder does no harm. */
export function toPath(caller: string, value: unknown, expected: string = "a path or a file: URL"): string {
  if (typeof value === "string" && /^[a-z][a-z\d+.-]+:\/\//i.test(value) && !existsSync(value)) {
    const remedy = /^file:/i.test(value) ? "Pass it as new URL(…)" : "To read it, pass await httpSource(url)";
    throw invalid(`${caller}: ${showUrl(value)} is a URL, and no path of a local file. ${remedy}.`);
  }
  if (typeof value === "string" && value !== "" && !value.includes("\0")) return resolve(value);
  if (!isUrl(value)) throw invalid(`${caller}: expected ${expected}; got ${show(value)}.`);
  try {
    return fileURLToPath(value.href);
  } catch {
    throw invalid(
      `${caller}: ${showUrl(value.href)} is not a local file: URL. To read it, pass await httpSource(url).`,
    );
  }
}

/**
 * Random access to a file or to bytes. Reads are synchronous: a header is many tiny reads, and each hop
 * to the thread pool would cost more than all of them. After `release` no descriptor outlives a read.
 * A read of a reader's bytes that are not here yet throws; see `parseFetching`.
 */
export class FileBytes {
  /** What messages call it. */
  readonly name: string;
  readonly size: number;
  /** The absolute path, if the caller gave one. */
  readonly path: string | undefined;
  /** That path, that of a temporary file, the bytes, or `remote`. */
  data: PathOrBytes | RemoteFile;
  /** If it comes from a reader. */
  readonly remote: RemoteFile | undefined;
  /** The bytes most recently loaded; see `seek`. */
  window: Buffer = NOTHING;
  /** The same bytes as `window`. Its readers are fast before any warm-up. */
  view: DataView = NO_VIEW;
  #windowStart = 0;
  #windowEnd = 0;
  #descriptor: number | undefined;
  readonly #stats: Stats | undefined;
  readonly #temporary: { remove(): void } | undefined;
  readonly #adopted: FileBytes[] = [];

  /** A path is held open until `release`. If it is that of `temporary`, the file lasts until `discard`. */
  constructor(data: PathOrBytes | RemoteFile, name?: string, temporary?: { remove(): void }) {
    this.#temporary = temporary;
    this.data = data;
    this.path = typeof data === "string" && !temporary ? data : undefined;
    this.name = printable(name ?? (this.path ? basename(this.path) : "the input"));
    if (isRemote(data)) {
      this.remote = data;
      this.size = data.size;
      return;
    }
    if (typeof data !== "string") {
      if (data.length > 0) this.#setWindow(Buffer.from(data.buffer, data.byteOffset, data.length));
      this.size = this.#windowEnd = data.length;
      return;
    }
    try {
      this.#descriptor = openSync(data, OPEN_FLAGS);
      this.#stats = fstatSync(this.#descriptor);
      if (!this.#stats.isFile()) {
        throw new Error(this.#stats.isDirectory() ? "it is a folder" : "it is not a regular file");
      }
    } catch (cause) {
      this.release();
      throw ioError("read", data, cause);
    }
    this.size = this.#stats.size;
  }

  /** For a job that may read any of it. */
  get whole(): PathOrBytes {
    return isRemote(this.data) ? this.data.whole() : this.data;
  }

  /** Brings all of a reader's file here. */
  async fetchAll(signal?: AbortSignal): Promise<void> {
    await this.remote?.fetch([[0, this.size]], signal);
  }

  release(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  /** Ends its use. */
  discard(): void {
    this.release();
    this.#temporary?.remove();
    this.remote?.close();
    for (const file of this.#adopted.splice(0)) file.discard();
  }

  /** Has a file that was taken out of this one last as long as it does. */
  adopt(file: FileBytes): FileBytes {
    file.release();
    this.#adopted.push(file);
    return file;
  }

  /** Reads a small file whole, which is quicker than its header piece by piece, and from then on is those bytes. */
  loadIfSmall(pool: BufferPool): void {
    const { data, size } = this;
    if (typeof data !== "string") return;
    const room = pool.take(size);
    if (!room) return;
    const bytes = Buffer.from(room, 0, size);
    this.#fill(data, bytes, size, 0);
    this.checkUnchanged();
    this.data = bytes;
    this.#setWindow(bytes);
    this.#windowStart = 0;
    this.#windowEnd = size;
  }

  /** An error about this file's content. */
  error(message: string, code: ExgErrorCode = "EXG_FORMAT"): ExgError {
    return new ExgError(code, `${this.name}: ${message}`);
  }

  /** Throws EXG_IO unless this is still the file that was opened. */
  checkUnchanged(): void {
    const { data } = this;
    if (typeof data !== "string") {
      if (isRemote(data) || data.length === this.size) return;
      throw this.error("its buffer was transferred or resized after it was opened.", "EXG_IO");
    }
    let now: Stats;
    try {
      now = statSync(data);
    } catch (cause) {
      throw ioError("read", data, cause);
    }
    if (now.size !== this.size || now.mtimeMs !== this.#stats?.mtimeMs || now.ino !== this.#stats.ino) {
      throw this.#changed(now.size);
    }
  }

  /** Makes `length` bytes at `position` available in `window` until the next call, and returns their offset. */
  seek(position: number, length: number): number {
    if (position >= this.#windowStart && position + length <= this.#windowEnd && this.window.length > 0) {
      return position - this.#windowStart;
    }
    this.#checkRange(position, length);
    const { data, remote } = this;
    if (typeof data !== "string" && !remote) return position;
    const ahead = position > this.#windowEnd + WINDOW_BYTES / 8 ? GLANCE_BYTES : WINDOW_BYTES;
    const bytes = Math.max(length, Math.min(ahead, (remote?.heldUpTo(position) ?? this.size) - position));
    if (bytes > this.window.length) this.#setWindow(Buffer.allocUnsafeSlow(bytes));
    this.#windowEnd = 0;
    if (typeof data === "string") this.#fill(data, this.window, bytes, position);
    else remote?.read(this.window.subarray(0, bytes), position);
    this.#windowStart = position;
    this.#windowEnd = position + bytes;
    return 0;
  }

  /** Some bytes, valid until the next read. */
  peek(position: number, length: number): Buffer {
    const at = this.seek(position, length);
    return this.window.subarray(at, at + length);
  }

  /** Fills `target` with the bytes at `position`. */
  copy(target: Uint8Array, position: number): void {
    this.#checkRange(position, target.length);
    if (typeof this.data === "string") this.#fill(this.data, target, target.length, position);
    else if (isRemote(this.data)) this.data.read(target, position);
    else target.set(this.data.subarray(position, position + target.length));
  }

  #setWindow(bytes: Buffer): void {
    this.window = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  #checkRange(position: number, length: number): void {
    if (typeof this.data !== "string") this.checkUnchanged();
    if (position >= 0 && length >= 0 && position + length <= this.size) return;
    throw this.error(
      `the file is truncated: it has ${count(this.size)} bytes; expected ${count(length)} at byte ${count(position)}.`,
    );
  }

  #changed(size: number): ExgError {
    const how = size < this.size ? `shrank from ${count(this.size)} to ${count(size)} bytes` : "changed";
    return this.error(`the file ${how} after it was opened. Open it again.`, "EXG_IO");
  }

  #fill(path: string, target: Uint8Array, length: number, position: number): void {
    let descriptor = this.#descriptor;
    try {
      if (descriptor === undefined) {
        this.checkUnchanged();
        descriptor = openSync(path, OPEN_FLAGS);
      }
      for (let done = 0; done < length; ) {
        const got = readSync(descriptor, target, done, length - done, position + done);
        if (got === 0) throw this.#changed(fstatSync(descriptor).size);
        done += got;
      }
    } catch (cause) {
      throw ioError("read", path, cause);
    } finally {
      if (descriptor !== undefined && descriptor !== this.#descriptor) closeSync(descriptor);
    }
  }
}

/** The last part of a path written on any system. */
export function leafName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/** Whether two paths name one file. Some of Windows' file systems give every file the number 0. */
export function isSameFile(first: string, second: string): boolean {
  try {
    const [a, b] = [first, second].map((path) => statSync(path, { bigint: true }));
    if (a.ino === 0n) return realpathSync.native(first) === realpathSync.native(second);
    return a.dev === b.dev && a.ino === b.ino;
  } catch {
    return false;
  }
}

/** Whether a name means a file in a folder. On Windows it could mean a device, or a stream within a file. */
function isPlainName(name: string): boolean {
  if (/^\.{0,2}$|\0/.test(name)) return false;
  return (
    process.platform !== "win32" ||
    !/[:<>"|?*]|^(con(in\$|out\$)?|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)/i.test(name)
  );
}

/** A file that `main` refers to: from `files`, or else from `main`'s own folder, whatever path it gives. */
export function findCompanion(
  main: FileBytes,
  reference: string,
  files: ReadonlyMap<string, FileBytes> = new Map(),
): FileBytes | undefined {
  // "C:night.eeg" is a path too: that of a file in the drive's current folder.
  const name = leafName(process.platform === "win32" ? reference.replace(/^[a-z]:/i, "") : reference);
  const keys = [...files.keys()];
  const key =
    keys.find((given) => leafName(given) === name) ??
    keys.find((given) => leafName(given).toLowerCase() === name.toLowerCase());
  if (key !== undefined) return files.get(key);
  if (main.path === undefined || !isPlainName(name)) return undefined;
  try {
    return new FileBytes(join(dirname(main.path), name));
  } catch (error) {
    if (((error as Error).cause as NodeJS.ErrnoException)?.code === "ENOENT") return undefined;
    throw error;
  }
}
