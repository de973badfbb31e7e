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
import type { Dtype } from "../model/types";
import { BufferPool } from "../native/buffer-pool";
import { Compiler } from "./compile";
import type { Kind } from "./contract";
import { Execution, type Settings } from "./execution";
import { describeInput, type OpenInput } from "./input";
import type { Program } from "./program";
import type { Signal, Store } from "./rows/rows";
import type { PipelineInput } from "./signatures";
import { checkRates, type ParsedStep } from "./steps";
import type { Trace } from "./trace";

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

/** An input that is open, before any step is. */
export interface Source {
  input: OpenInput;
  settings: Settings;
  /** A run on it, which ends with `close`. */
  execute(trace?: Trace): Execution;
  close(): void;
}

async function compile(
  execution: Execution,
  input: OpenInput,
  steps: readonly ParsedStep[],
  value: ReturnType<OpenInput["value"]> = input.value(execution),
): Promise<Compiler> {
  const compiler = new Compiler(execution, value, input.storedBytes);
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
export async function openSource(
  caller: string,
  given: PipelineInput,
  steps: readonly ParsedStep[],
  options: Opening,
): Promise<Source> {
  const { signal, threads, onProgress, limits, files, mode, beside, isDry, inPlace, fitted } = options;
  const prefetch = !isDry && !steps.some(({ name }) => name === "crop");
  const pool = new BufferPool();
  const executions: Execution[] = [];
  let raw: Raw | undefined;
  const close = (): void => {
    raw?.close();
    for (const execution of executions) execution.end();
    pool.end();
  };
  try {
    if (isFileInput(given)) raw = await openForPipeline(given, { signal, limits, files, prefetch }, pool);
    else if (files)
      throw invalid(`${caller}: files is for a path or bytes, and this input is open already. Remove it.`);
    throwIfAborted(signal);
    const input = describeInput(caller, raw ?? (given as Raw), steps, options);
    const dtype = options.dtype ?? (input.data ? dtypeOf(input.data) : "float64");
    const call = { signal, threads, onProgress };
    const settings = { caller, call, dtype, limits: input.limits, mode, beside, isDry, inPlace, fitted };
    const execute = (trace?: Trace): Execution => {
      const execution = new Execution(settings, pool, trace);
      executions.push(execution);
      return execution;
    };
    return { input, settings, execute, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** With a `trace`, it also gives the input's store. */
export async function compileOn(
  { input, settings, execute, close }: Source,
  steps: readonly ParsedStep[],
  trace?: Trace,
): Promise<OpenPipeline & { store?: Store }> {
  checkRates(steps, input.header.sfreq);
  if (settings.call.onProgress && !settings.isDry)
    settings.passes = await countPasses(settings, input, steps);
  const execution = execute(trace);
  const value = input.value(execution);
  const compiler = await compile(execution, input, steps, value);
  const store = trace && storeOf(value);
  return { program: await compiler.program(), compiler, input, execution, close, store };
}

/** Of a recording. */
export function storeOf(value: ReturnType<OpenInput["value"]>): Store {
  return (value as Signal).rows[0].store;
}

/** Call it before any `await`, so that a stream's first error has a listener. */
export async function openPipeline(
  caller: string,
  given: PipelineInput,
  steps: readonly ParsedStep[],
  options: Opening,
): Promise<OpenPipeline> {
  const source = await openSource(caller, given, steps, options);
  try {
    return await compileOn(source, steps);
  } catch (error) {
    source.close();
    throw error;
  }
}
