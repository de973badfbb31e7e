import type { PathOrBytes } from "../../native/decode";
import { BYTES_IN_MEMORY, TemporaryFile } from "../shared/temporary";

/** Room for a file's bytes, each at its own position: memory, or a temporary file whose holes take no space. */
export class LocalCopy {
  readonly data: PathOrBytes;
  readonly #room: Uint8Array | TemporaryFile;
  #writes = 0;
  #isRemoved = false;

  private constructor(room: Uint8Array | TemporaryFile) {
    this.#room = room;
    this.data = room instanceof TemporaryFile ? room.path : room;
  }

  static async create(size: number): Promise<LocalCopy> {
    return new LocalCopy(
      size < BYTES_IN_MEMORY ? new Uint8Array(size) : await TemporaryFile.create(undefined, size),
    );
  }

  async write(bytes: Uint8Array, position: number): Promise<void> {
    if (!(this.#room instanceof TemporaryFile)) return this.#room.set(bytes, position);
    this.#writes++;
    try {
      await this.#room.write(bytes, position);
    } finally {
      this.#writes--;
      if (this.#isRemoved) this.remove();
    }
  }

  read(target: Uint8Array, position: number): void {
    if (this.#room instanceof TemporaryFile) this.#room.read(target, position);
    else target.set(this.#room.subarray(position, position + target.length));
  }

  /** Waits for writes that are under way, which could else land in the next file to get the descriptor. */
  remove(): void {
    this.#isRemoved = true;
    if (this.#writes === 0 && this.#room instanceof TemporaryFile) this.#room.remove();
  }
}
