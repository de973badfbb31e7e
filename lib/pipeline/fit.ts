// Fits each step that learns to what reaches it from all the inputs, through the fitted steps before it.

import * as z from "zod/mini";
import { fitStep } from "../engine/compile";
import {
  type AnyHeader,
  type Dataset,
  type Header,
  isRecordingHeader,
  type Kind,
  type Plan,
} from "../engine/contract";
import { definitionOf } from "../engine/define";
import { kindOfInput } from "../engine/input";
import { isNear, reorderFeatures } from "../engine/models";
import { type Opening, type OpenPipeline, openPipeline } from "../engine/open";
import { lazyRecording } from "../engine/rows/lazy";
import { materialize } from "../engine/rows/materialize";
import type { FittedModel, PipelineInput } from "../engine/signatures";
import { atStep, type ParsedStep, unfitted } from "../engine/steps";
import { openRaw } from "../formats/open";
import { isFileInput } from "../formats/shared/receive";
import { ExgError, invalid } from "../model/errors";
import { joinEventIds } from "../model/events";
import { axisLabels, type FeaturesHeader, isFeatures } from "../model/features";
import { parseOptions } from "../model/options";
import { isUrl } from "../model/realms";
import { stageOf } from "../native/jobs";
import { pickChannels } from "../steps/channels";
import { concatenate } from "../steps/concatenate";
import { parsePipeline } from "./parse";
import { presetSteps } from "./presets";
import { type RunPipelineOptions, runSchema } from "./run";
import type { Pipeline, PipelineStep } from "./step-types";

const CALLER = "fitPipeline";

export type FitPipelineOptions = Omit<RunPipelineOptions, "dtype" | "out">;

export const fitSchema = z.omit(runSchema, { dtype: true, out: true });

/** The step that gives an input the channels or the features of the first, and the bad channels of all. */
function conforming(first: AnyHeader, bads: readonly string[], label: string): ParsedStep {
  const picking = definitionOf(pickChannels);
  const open: typeof picking.open = (header, _, context) => {
    if (isFeatures(header))
      return reorderFeatures(header, axisLabels(first as FeaturesHeader)) ?? { header, operators: [] };
    const marked = { ...header, bads: header.chNames.filter((name) => bads.includes(name)) };
    return picking.open(marked, { picks: first.chNames }, context) as Plan;
  };
  return {
    name: picking.name,
    label,
    fields: {},
    definition: { ...picking, takes: ["recording", "epochs", "features"], open },
  };
}

export class Fitting {
  constructor(
    private readonly inputs: readonly PipelineInput[],
    private readonly options: FitPipelineOptions,
  ) {}

  async #open(i: number, steps: readonly ParsedStep[], more?: Partial<Opening>): Promise<OpenPipeline> {
    const { onProgress: _, ...quiet } = this.options;
    try {
      return await openPipeline(CALLER, this.inputs[i], steps, {
        ...quiet,
        dtype: "float64",
        mode: "parts",
        ...more,
      });
    } catch (error) {
      if (!(error instanceof ExgError) || this.inputs.length === 1) throw error;
      throw new ExgError(error.code, `${error.message} (In input ${i + 1} of ${CALLER}.)`, { cause: error });
    }
  }

  async #fit(
    step: ParsedStep,
    before: readonly ParsedStep[],
    options: FitPipelineOptions,
  ): Promise<ParsedStep> {
    const headers: AnyHeader[] = [];
    let sfreq: number | undefined;
    for (const i of this.inputs.keys()) {
      const { compiler, close } = await this.#open(i, before, { isDry: true, fitted: { sfreq } });
      close();
      headers.push(compiler.header);
      sfreq ??= compiler.sfreq;
      if (sfreq && compiler.sfreq && !isNear(compiler.sfreq, sfreq))
        throw invalid(
          `input ${i + 1} reaches it at ${compiler.sfreq} Hz, and the first at ${sfreq} Hz. Put a resample step before it.`,
        );
    }
    const bads = [...new Set(headers.flatMap((header) => (header as Header).bads ?? []))];
    const steps = headers.length > 1 ? [...before, conforming(headers[0], bads, step.label)] : before;
    const eventId = joinEventIds(
      step.name,
      headers.map((header) => (header as FeaturesHeader).eventId),
    );
    const header = {
      ...headers[0],
      warnings: [],
      ...("bads" in headers[0] && { bads }),
      ...("eventId" in headers[0] && { eventId }),
    };
    const open = (i: number, mode: Opening["mode"]): Promise<OpenPipeline> =>
      this.#open(i, steps, { mode, fitted: { sfreq } });
    const data = {
      header,
      async *parts(): AsyncGenerator<object> {
        for (const i of headers.keys()) {
          const { program, execution, close } = await open(i, "parts");
          try {
            if (!isRecordingHeader(header)) yield* program.parts();
            else
              yield lazyRecording(
                execution,
                await materialize(execution, {
                  header: program.planned as unknown as Header,
                  rows: program.rows ?? [],
                }),
                execution.quiet,
              )[0];
          } finally {
            close();
          }
        }
      },
      async whole(): Promise<object> {
        const all: object[] = [];
        for (const i of headers.keys()) {
          const { program, close } = await open(i, "whole");
          all.push(await program.whole().finally(close));
        }
        return all.length === 1 ? all[0] : concatenate(step.name, all as never, options);
      },
    };
    return fitStep(step, data as Dataset<Kind>, sfreq, options);
  }

  /** Gives `given` with the models of `steps`, which are the same steps as they were parsed. */
  async run(
    given: readonly PipelineStep[],
    steps: readonly ParsedStep[],
    before: ParsedStep[],
    call: FitPipelineOptions,
  ): Promise<PipelineStep[]> {
    const fitted: PipelineStep[] = [];
    for (const [i, json] of given.entries()) {
      // A preset's step stands for several, which share its label, and has no place for their models.
      const own = steps.filter(({ label }) => label === [...new Set(steps.map((each) => each.label))][i]);
      let [step] = own;
      let fields: object = {};
      const share = stageOf(call, i / given.length, (i + 1) / given.length);
      if (!step.preset && unfitted(step) === step) {
        step = await this.#fit(step, before, { ...share }).catch((error) =>
          Promise.reject(atStep(own[0], error)),
        );
        fields = { model: step.model };
      } else if (unfitted(step) && step.fields.of) {
        const branches: [string, PipelineStep[], ParsedStep[]][] = [];
        for (const [name, branch] of Object.entries(step.fields.of)) {
          const trunk = [...before];
          const listed = (json as unknown as { of: Record<string, PipelineStep[]> }).of[name];
          branches.push([
            name,
            await this.run(listed, branch, trunk, this.#quiet),
            trunk.slice(before.length),
          ]);
        }
        fields = { of: Object.fromEntries(branches.map(([name, listed]) => [name, listed])) };
        step = {
          ...step,
          fields: { of: Object.fromEntries(branches.map(([name, , parsed]) => [name, parsed])) },
        };
      }
      before.push(step, ...own.slice(1));
      fitted.push({ ...json, ...fields });
      share.onProgress?.(1);
    }
    return fitted;
  }

  get #quiet(): FitPipelineOptions {
    return { signal: this.options.signal, threads: this.options.threads };
  }
}

export function listOfInputs(
  caller: string,
  given: PipelineInput | readonly PipelineInput[],
): PipelineInput[] {
  const listed = (Array.isArray(given) ? given : [given]) as PipelineInput[];
  if (listed.length === 0) throw invalid(`${caller}: expected one or more inputs; got an empty list.`);
  return listed;
}

/** Each step reads the inputs anew, which a stream allows only once. `work` gets them in a form that does. */
export async function rereadable<Result>(
  listed: readonly PipelineInput[],
  { signal, limits, files }: FitPipelineOptions,
  work: (inputs: PipelineInput[]) => Promise<Result>,
): Promise<Result> {
  const isOnce = (input: PipelineInput): boolean =>
    isFileInput(input) && (!!files || !(typeof input === "string" || isUrl(input)));
  const opened = await Promise.allSettled(
    listed.map((input) => (isOnce(input) ? openRaw(input as string, { signal, limits, files }) : undefined)),
  );
  try {
    const inputs = opened.map((each, i) => {
      if (each.status === "rejected") throw each.reason;
      return each.value ?? listed[i];
    });
    return await work(inputs);
  } finally {
    for (const each of opened) if (each.status === "fulfilled") each.value?.close();
  }
}

/** Gives the same steps, in which each that learns has a `model`. They are plain JSON, and run in every mode. */
export function fitPipeline<const Steps extends readonly PipelineStep[]>(
  inputs: PipelineInput | readonly PipelineInput[],
  steps: Steps,
  options?: FitPipelineOptions,
): Promise<{ -readonly [I in keyof Steps]: Steps[I] & { model?: FittedModel } }>;
export function fitPipeline(
  inputs: PipelineInput | readonly PipelineInput[],
  pipeline: Pipeline,
  options?: FitPipelineOptions,
): Promise<PipelineStep[]>;
export async function fitPipeline(
  given: PipelineInput | readonly PipelineInput[],
  pipeline: Pipeline,
  options?: FitPipelineOptions,
): Promise<PipelineStep[]> {
  const { files, ...parsed } = parseOptions(CALLER, fitSchema, options);
  const listed = listOfInputs(CALLER, given);
  const json = typeof pipeline === "string" ? presetSteps(pipeline) : pipeline;
  const steps = parsePipeline(json, kindOfInput(listed[0]));
  return rereadable(listed, { ...parsed, files }, (inputs) =>
    new Fitting(inputs, parsed).run(json, steps, [], parsed),
  );
}
