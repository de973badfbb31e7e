import type { Limits } from "../../model/limits";
import { yieldToEventLoop } from "../../model/turns";
import { allocateArray } from "./allocate";
import { FileBytes } from "./file-bytes";
import { TemporaryFile } from "./temporary";

const MOST_IN_MEMORY = 2 ** 25;
const BYTES_A_TURN = 2 ** 20;

/** Takes what a compressed file expands to: into memory or, if it is long and the disk has room, a temporary file. */
export class Expansion {
  size = 0;
  /** What follows the bytes in the temporary file. */
  readonly #chunks: Uint8Array[] = [];
  #temporary?: TemporaryFile;
  #written = 0;
  #hasRoom = true;

  constructor(private readonly packed: FileBytes) {}

  /** Keeps `chunk` itself, which must not change. */
  async add(chunk: Uint8Array): Promise<void> {
    this.#chunks.push(chunk);
    this.size += chunk.length;
    if (this.size <= MOST_IN_MEMORY || !this.#hasRoom) return;
    try {
      this.#temporary ??= await TemporaryFile.create();
      for (; this.#chunks.length > 0; this.#chunks.shift()) {
        await this.#temporary.write(this.#chunks[0]);
        this.#written += this.#chunks[0].length;
      }
    } catch {
      this.#hasRoom = false;
    }
  }

  /** The bytes, which last until the packed file is discarded. */
  async finish(limits: Limits, signal?: AbortSignal): Promise<FileBytes> {
    const { packed } = this;
    const onDisk = this.#temporary && new FileBytes(this.#temporary.path, packed.name, this.#temporary);
    if (onDisk && this.#hasRoom) {
      this.#temporary = undefined;
      return packed.adopt(onDisk);
    }
    onDisk?.release();
    const bytes = allocateArray(packed, Uint8Array, this.size, limits);
    // From the end, so that each chunk can be freed once it is copied.
    for (let end = this.size, chunk = this.#chunks.pop(); chunk; chunk = this.#chunks.pop()) {
      end -= chunk.length;
      bytes.set(chunk, end);
      await yieldToEventLoop(signal);
    }
    for (let at = 0; at < this.#written; at += BYTES_A_TURN) {
      onDisk?.copy(bytes.subarray(at, Math.min(at + BYTES_A_TURN, this.#written)), at);
      await yieldToEventLoop(signal);
    }
    return packed.adopt(new FileBytes(bytes, packed.name));
  }

  /** Removes a temporary file that `finish` has not handed on. */
  close(): void {
    this.#temporary?.remove();
  }
}
