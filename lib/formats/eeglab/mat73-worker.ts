// The worker of mat73.ts, built on its own. It takes h5wasm's browser build, whose files are all in memory:
// HDF5 lets a file name other files as its storage, and those must not be the server's.

import { parentPort, workerData } from "node:worker_threads";
import { File, ready } from "h5wasm";
import { ExgError } from "../../model/errors";
import { collectFields } from "./fields";
import type { MatContext } from "./mat";
import type { Answer, Task } from "./mat73";
import { Mat73Arrays } from "./mat73-arrays";

interface WasmMemory {
  buffer: ArrayBuffer;
  grow(pages: number): number;
}
declare const WebAssembly: { Memory: { prototype: WasmMemory } };

const PAGE_BYTES = 2 ** 16;
/** For the library's caches and a slab of samples. */
const BASE_BYTES = 2 ** 28;
/** What a chunk may take, against the whole file's size. */
const EXPANSION = 16;

let isOutOfMemory = false;

/** A worker's `resourceLimits` leave out WebAssembly's memory. This changes the worker's own realm only. */
function boundWasmMemory(most: number): void {
  const { prototype } = WebAssembly.Memory;
  const { grow } = prototype;
  prototype.grow = function (pages: number): number {
    isOutOfMemory = this.buffer.byteLength + pages * PAGE_BYTES > most;
    if (isOutOfMemory) throw new RangeError("out of memory");
    return grow.call(this, pages);
  };
}

async function read({ bytes, name, wanted, limits }: Task): Promise<Answer> {
  const context: MatContext = {
    name,
    limits,
    error: (message, code = "EXG_FORMAT") => new ExgError(code, `${name}: ${message}`),
  };
  const library = await ready;
  boundWasmMemory(BASE_BYTES + Math.min(EXPANSION * bytes.length, limits.maxDecompressedBytes));
  // Without this, a failed read returns whatever was in memory.
  library.activate_throwing_error_handler();
  try {
    library.FS.writeFile("set", bytes, { canOwn: true } as object);
    const file = new File("set", "r");
    return {
      fields: await collectFields(
        new Mat73Arrays(file, bytes.length, context).members(file, wanted),
        wanted,
        context,
      ),
    };
  } catch (cause) {
    let error = context.error("the MAT 7.3 (HDF5) structure is truncated or damaged.");
    if (isOutOfMemory) error = context.error("reading it as MAT 7.3 took too much memory.", "EXG_LIMIT");
    const { code, message } = cause instanceof ExgError ? cause : error;
    return { code, message };
  }
}

void read(workerData as Task).then((answer) => {
  const data = "fields" in answer ? answer.fields.data : undefined;
  const moved = typeof data === "object" ? [(data.source as Uint8Array).buffer as ArrayBuffer] : [];
  parentPort?.postMessage(answer, moved);
});
