// Opens an input and compiles steps for it. Every way of running a pipeline offline begins here.

import { openForPipeline } from "../formats/open";
import type { Raw } from "../formats/raw";
import type { FileContent } from "../formats/shared/file-bytes";
import { fitOut } from "../formats/shared/out";
import { isFileInput } from "../formats/shared/receive";
import { ExgError, invalid, throwIfAborted } from "../model/errors";
import type { Limits } from "../model/limits";
import type { CallOptions } from "../model/options";
import type { Late } from "../model/samples";
import { dtypeOf } from "../model/samples";
import { yieldToEventLoop } from "../model/turns";
import type { Dtype, Recording, Samples } from "../model/types";
import { BufferPool } from "../native/buffer-pool";
import { detachedError } from "../native/guard";
import type { Batch } from "./batches";
import { Compiler } from "./compile";
import type { Kind } from "./contract";
import { Execution, type Settings } from "./execution";
import { describeInput, type OpenInput } from "./input";
import type { Program } from "./program";
import type { PipelineInput } from "./signatures";
import { checkRates, type ParsedStep } from "./steps";

export interface Opening
  extends CallOptions,
    Pick<Settings, "mode" | "beside" | "isDry" | "inPlace" | "fitted"> {
  /** Of the result. Default: that of samples that are passed in, and else float64. */
  dtype?: Dtype;
  /** What the input may be. Default: anything. */
  takes?: readonly Kind[];
  limits?: Partial<Limits>;
  files?: Record<string, FileContent>;
}

export interface OpenPipeline {
  program: Program;
  input: OpenInput;
  execution: Execution;
  compiler: Compiler;
  /** Frees what it holds. Call it whatever happens. */
  close(): void;
}

async function compile(
  execution: Execution,
  input: OpenInput,
  steps: readonly ParsedStep[],
): Promise<Compiler> {
  const compiler = new Compiler(execution, input.value(execution), input.storedBytes);
  for (const [i, step] of steps.entries()) {
    const turn = yieldToEventLoop(execution.quiet.signal);
    if (turn) await turn;
    await compiler.add(step, step.definition.gives === "epochs" ? steps.slice(i + 1) : []);
  }
  return compiler;
}

/** Goes through the program of a dry execution, which counts its passes and memory. */
export async function rehearse(program: Program, mode: Opening["mode"]): Promise<void> {
  if (mode !== "parts") await program.whole();
  else for await (const _ of program.parts());
}

async function countPasses(
  settings: Settings,
  input: OpenInput,
  steps: readonly ParsedStep[],
): Promise<number> {
  const dry = new Execution({ ...settings, call: { ...settings.call, onProgress: undefined }, isDry: true });
  try {
    await rehearse(await (await compile(dry, input, steps)).program(), settings.mode);
    return dry.passes;
  } finally {
    dry.end();
  }
}

/** Call it before any `await`, so that a stream's first error has a listener. */
export async function openPipeline(
  caller: string,
  given: PipelineInput,
  steps: readonly ParsedStep[],
  options: Opening,
): Promise<OpenPipeline> {
  const { signal, threads, onProgress, limits, files, mode, beside, isDry, inPlace, fitted } = options;
  const prefetch = !isDry && !steps.some(({ name }) => name === "crop");
  const pool = new BufferPool();
  let raw: Raw | undefined;
  let execution: Execution | undefined;
  const close = (): void => {
    raw?.close();
    execution?.end();
    pool.end();
  };
  try {
    if (isFileInput(given)) raw = await openForPipeline(given, { signal, limits, files, prefetch }, pool);
    else if (files)
      throw invalid(`${caller}: files is for a path or bytes, and this input is open already. Remove it.`);
    throwIfAborted(signal);
    const input = describeInput(caller, raw ?? (given as Raw), steps, options);
    checkRates(steps, input.header.sfreq);
    const dtype = options.dtype ?? (input.data ? dtypeOf(input.data) : "float64");
    const call = { signal, threads, onProgress };
    const settings: Settings = {
      caller,
      call,
      dtype,
      limits: input.limits,
      mode,
      beside,
      isDry,
      inPlace,
      fitted,
    };
    if (onProgress && !isDry) settings.passes = await countPasses(settings, input, steps);
    execution = new Execution(settings, pool);
    const compiler = await compile(execution, input, steps);
    return { program: await compiler.program(), compiler, input, execution, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** The whole result, in `out` if that is given. A detector's function gives what it found instead. */
export async function runWhole(
  caller: string,
  given: PipelineInput,
  steps: readonly ParsedStep[],
  options: Opening,
  out?: Samples,
): Promise<Batch> {
  const { data } = (given ?? {}) as Partial<Recording>;
  const size = data?.byteLength;
  const isTaken = (): boolean => data?.byteLength !== size;
  let opened: OpenPipeline | undefined;
  try {
    opened = await openPipeline(caller, given, steps, options);
    const { program, input, compiler } = opened;
    const found = options.mode === "function" ? (compiler.found as Batch | undefined) : undefined;
    const buffer = (dtype: Dtype): Late => {
      const fitted = fitOut(caller, out as Samples, dtype, program.planned.shape, input.memory);
      return () => fitted;
    };
    const result = found ?? (await program.whole(out && buffer));
    if (isTaken() && !result.data?.length) throw detachedError();
    options.onProgress?.(1);
    return result;
  } catch (error) {
    throw error instanceof ExgError && isTaken() ? detachedError() : error;
  } finally {
    opened?.close();
  }
}
