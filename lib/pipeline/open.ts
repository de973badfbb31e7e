// Opens an input and compiles steps for it. Every way of running a pipeline offline begins here.

import { openForPipeline } from "../formats/open";
import type { Raw } from "../formats/raw";
import type { FileContent } from "../formats/shared/file-bytes";
import { isFileInput } from "../formats/shared/receive";
import { invalid, throwIfAborted } from "../model/errors";
import type { Limits } from "../model/limits";
import type { CallOptions } from "../model/options";
import { dtypeOf } from "../model/samples";
import { yieldToEventLoop } from "../model/turns";
import type { Dtype, Recording } from "../model/types";
import { BufferPool } from "../native/buffer-pool";
import { Compiler } from "./compile";
import { Execution, type Settings } from "./engine/execution";
import type { Program } from "./engine/program";
import { describeInput, type Input, type OpenInput } from "./input";
import { checkRates, type ParsedStep } from "./parse";

export interface Opening extends CallOptions {
  /** Of the result. */
  dtype: Dtype;
  /** Whether samples that are passed in keep their own type instead. */
  keepsDtype?: boolean;
  /** How the result will be taken, which decides the passes. */
  mode: "whole" | "parts";
  /** Temporary files go into this path's folder. Default: the system's. */
  beside?: string;
  /** Only plans: the program has its shape and counts its passes, but gives no samples. */
  isDry?: boolean;
  limits?: Partial<Limits>;
  files?: Record<string, FileContent>;
}

export interface OpenPipeline {
  program: Program;
  input: OpenInput;
  execution: Execution;
  heldWhole: ParsedStep[];
  /** Frees what it holds. Call it whatever happens. */
  close(): void;
}

async function compile(
  execution: Execution,
  input: OpenInput,
  steps: readonly ParsedStep[],
): Promise<Pick<OpenPipeline, "program" | "heldWhole">> {
  const compiler = new Compiler(execution, input.signal(execution), input.storedBytes);
  for (const step of steps) {
    const turn = yieldToEventLoop(execution.quiet.signal);
    if (turn) await turn;
    await compiler.add(step);
  }
  return { program: await compiler.program(), heldWhole: compiler.heldWhole };
}

/** Goes through the program of a dry execution, which counts its passes and memory. */
export async function rehearse(program: Program, mode: Opening["mode"]): Promise<void> {
  if (mode === "whole") await program.whole();
  else for await (const _ of program.parts());
}

async function countPasses(
  settings: Settings,
  input: OpenInput,
  steps: readonly ParsedStep[],
  mode: Opening["mode"],
): Promise<number> {
  const dry = new Execution({ ...settings, call: { ...settings.call, onProgress: undefined }, isDry: true });
  try {
    await rehearse((await compile(dry, input, steps)).program, mode);
    return dry.passes;
  } finally {
    dry.end();
  }
}

/** Call it before any `await`, so that a stream's first error has a listener. */
export async function openPipeline(
  caller: string,
  given: Input,
  steps: readonly ParsedStep[],
  options: Opening,
): Promise<OpenPipeline> {
  const { signal, threads, onProgress, limits, files, beside, isDry } = options;
  const pool = new BufferPool();
  let raw: Raw | undefined;
  let execution: Execution | undefined;
  const close = (): void => {
    raw?.close();
    execution?.end();
    pool.end();
  };
  try {
    if (isFileInput(given)) raw = await openForPipeline(given, { signal, limits, files }, pool);
    else if (files)
      throw invalid(`${caller}: files is for a path or bytes, and this input is open already. Remove it.`);
    throwIfAborted(signal);
    const input = describeInput(caller, raw ?? (given as Raw | Recording), steps, limits);
    checkRates(steps, input.header.sfreq);
    const dtype = options.keepsDtype && input.data ? dtypeOf(input.data) : options.dtype;
    const settings: Settings = {
      caller,
      call: { signal, threads, onProgress },
      dtype,
      limits: input.limits,
      beside,
      isDry,
    };
    if (onProgress && !isDry) settings.passes = await countPasses(settings, input, steps, options.mode);
    execution = new Execution(settings, pool);
    const { program, heldWhole } = await compile(execution, input, steps);
    return { program, heldWhole, input, execution, close };
  } catch (error) {
    close();
    throw error;
  }
}
