// MAT 7.3 is HDF5. Its library is synchronous, prints its errors and can spin on damage, so it runs in a worker.

import { clearTimeout, setTimeout } from "node:timers";
import { abortError, ExgError, type ExgErrorCode, throwIfAborted } from "../../model/errors";
import type { Limits } from "../../model/limits";
import { printable } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { mat73WorkerPath } from "../../package-files";
import { allocateArray } from "../shared/allocate";
import type { FileBytes } from "../shared/file-bytes";
import type { SetFields } from "./fields";
import type { MatContext } from "./mat";

export interface Task {
  bytes: Uint8Array;
  name: string;
  wanted: readonly string[];
  limits: Limits;
}
export type Answer = { fields: SetFields } | { code: ExgErrorCode; message: string };

const MIB = 2 ** 20;
const MOST_WORKERS = 2;
const LONGEST_SECONDS = 600;

let running = 0;
const waiting = new Set<() => void>();

/** Waits until a worker may start. Whoever finishes hands the place on. */
function takePlace(signal?: AbortSignal): Promise<void> {
  throwIfAborted(signal);
  return new Promise((resolve, reject) => {
    if (running < MOST_WORKERS) {
      running++;
      return resolve();
    }
    const cancel = (): void => {
      waiting.delete(start);
      reject(abortError(signal));
    };
    const start = (): void => {
      waiting.delete(start);
      signal?.removeEventListener("abort", cancel);
      resolve();
    };
    waiting.add(start);
    signal?.addEventListener("abort", cancel, { once: true });
  });
}

function leavePlace(): void {
  const [next] = waiting;
  if (next) next();
  else running--;
}

function notDeployed({ message }: Error): string {
  return (
    `the reader of MAT 7.3 did not load (${printable(message.split("\n")[0])}). ` +
    "Deploy exg-native's dist/mat73-worker.mjs and its dependency h5wasm, or install the package again."
  );
}

async function runWorker(task: Task, seconds: number, { error, signal }: MatContext): Promise<SetFields> {
  const { Worker } = await import("node:worker_threads");
  throwIfAborted(signal);
  const worker = new Worker(mat73WorkerPath(), {
    workerData: task,
    transferList: [task.bytes.buffer as ArrayBuffer],
    execArgv: [],
    stdout: true,
    stderr: true,
    resourceLimits: { maxOldGenerationSizeMb: 256 + Math.ceil((4 * task.limits.maxHeaderBytes) / MIB) },
  });
  worker.stdout.resume();
  worker.stderr.resume();
  let timer: NodeJS.Timeout | undefined;
  let cancel = (): void => {};
  try {
    return await new Promise<SetFields>((resolve, reject) => {
      const giveUp = (what: string, code: ExgErrorCode): void =>
        reject(error(`reading it as MAT 7.3 ${what}. If it is intact, save it with -v7.`, code));
      timer = setTimeout(() => giveUp(`took over ${seconds} s`, "EXG_LIMIT"), 1000 * seconds);
      cancel = () => reject(abortError(signal));
      signal?.addEventListener("abort", cancel);
      worker.on("message", (answer: Answer) =>
        "fields" in answer ? resolve(answer.fields) : reject(new ExgError(answer.code, answer.message)),
      );
      worker.on("error", (cause: NodeJS.ErrnoException) => {
        if (cause.code === "ERR_WORKER_OUT_OF_MEMORY") giveUp("took too much memory", "EXG_LIMIT");
        else if (/MODULE_NOT_FOUND$/.test(cause.code ?? "")) reject(error(notDeployed(cause), "EXG_NATIVE"));
        else giveUp(`failed (${printable(String(cause.message))})`, "EXG_NATIVE");
      });
      worker.on("exit", () => giveUp("stopped early", "EXG_FORMAT"));
    });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", cancel);
    await worker.terminate();
  }
}

export async function readMat73(
  file: FileBytes,
  wanted: readonly string[],
  context: MatContext,
  seconds: number = Math.min(15 + 2 * Math.ceil(file.size / MIB), LONGEST_SECONDS),
): Promise<SetFields> {
  const { limits, signal } = context;
  await takePlace(signal);
  try {
    const bytes = allocateArray(file, Uint8Array, file.size, limits);
    for (let position = 0; position < file.size; position += MIB) {
      file.copy(bytes.subarray(position, position + MIB), position);
      await yieldToEventLoop(signal);
    }
    return await runWorker({ bytes, name: file.name, wanted, limits }, seconds, context);
  } finally {
    leavePlace();
  }
}
