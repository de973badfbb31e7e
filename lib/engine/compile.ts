// Opens checked steps one after another on an input, and joins their operators into a program.

import { mergeAnnotations } from "../model/annotations";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import type { CallOptions } from "../model/options";
import { segmentsOf } from "../model/segments";
import type { Annotation, FullRecording, Warning } from "../model/types";
import { perform } from "../native/work";
import { BatchProgram, type Held } from "./batch-program";
import { type Batch, type Description, epochFieldsOf } from "./batches";
import type { AnyHeader, Dataset, Header, Kind, LazyRecording, Plan } from "./contract";
import type { Execution } from "./execution";
import { parseModel, storedModel } from "./models";
import { addBatchNode } from "./nodes";
import type { BatchOperator, Operator, RecordingOperator, Survey } from "./operators";
import { type Program, recordingProgram } from "./program";
import { applyOperator, checkWork } from "./rows/apply";
import { PendingCheck } from "./rows/checks";
import { Cutter } from "./rows/cutter";
import { lazyRecording } from "./rows/lazy";
import { materialize } from "./rows/materialize";
import { pushedStore, pushTiles } from "./rows/pushed";
import { arrayOf, rowOf, type Signal } from "./rows/rows";
import { Standardization } from "./rows/standardize";
import { signalOf } from "./rows/stores";
import { atStep, fittedAt, openStep, type ParsedStep, unfitted } from "./steps";
import { StreamForms } from "./stream-forms";

/** The operators that only say what they do, and whose work is all in the jobs on rows and on epochs. */
const DECLARED = ["combine", "reference", "convolve", "resample", "check", "standardize", "cut", "finish"];

/** The step with the model that it learns from `data`, whose samples are at `sfreq`. */
export async function fitStep(
  step: ParsedStep,
  data: Dataset<Kind>,
  sfreq: number | undefined,
  call: CallOptions,
): Promise<ParsedStep> {
  const { name, label, definition, fields } = step;
  const learnt = (await definition.learning?.fit(data, fields, call)) ?? {};
  return { ...step, model: parseModel(label, definition, storedModel(name, learnt, data.header, sfreq)) };
}

export class Compiler {
  /** The steps that need their whole input in memory. */
  readonly heldWhole: ParsedStep[] = [];
  /** The steps so far as they ran, with the models that they had to learn. */
  readonly steps: ParsedStep[] = [];
  /** Whether the header alone has decided all that the steps so far will do. */
  isForeseen = true;
  /** What the last step found, if it is a detector. */
  found: object | undefined;
  /** The rate of the samples after the steps so far, or of those that their features were taken from. */
  sfreq: number | undefined;
  /** A recording, as rows that are yet to be computed; or epochs or features. */
  #value: Signal | BatchProgram;
  /** A z-score that waits to see whether epochs are cut next. */
  #standardization: Standardization | undefined;
  /** What the signal is made of, while the last operators had to take it in time order. */
  #pushed: { source: Signal; forms: StreamForms } | undefined;
  /** Of the mask of unreliable samples that a step has made. Only pushed operators carry it. */
  #mask: "carried" | "lost" | undefined;

  constructor(
    private readonly execution: Execution,
    value: Signal | (AnyHeader & Held),
    private storedBytes: number,
  ) {
    const { data, borrowed, ...header } = value as AnyHeader & Held;
    this.#value = data
      ? new BatchProgram(execution, { data, borrowed }, header as AnyHeader)
      : (value as Signal);
    this.sfreq = (this.header as Header).sfreq;
  }

  get header(): AnyHeader {
    return this.#value.header as AnyHeader;
  }

  /** `later` are the steps after it. */
  async add(given: ParsedStep, later: readonly ParsedStep[] = []): Promise<void> {
    const { execution, storedBytes, sfreq } = this;
    const { limits, mode, fitted } = execution.settings;
    try {
      const learner = unfitted(given);
      const step = learner ? await this.#fit(given, learner) : given;
      const surroundings = { limits, storedBytes, sfreq, fitted: fittedAt(later) ?? fitted };
      const opening = openStep(step, this.header, {
        ...surroundings,
        mode: mode === "function" ? mode : "pipeline",
      });
      for (const plan of await perform(opening, execution.quiet)) await this.#follow(step, plan);
      this.steps.push(step);
      this.isForeseen &&= step === given;
    } catch (error) {
      throw atStep(given, error);
    }
  }

  async program(): Promise<Program> {
    if (this.#value instanceof BatchProgram) return this.#value;
    const last = this.#standardization;
    const { header, rows } = await this.#signal();
    return recordingProgram(
      this.execution,
      { header: { ...header, ...last?.fields }, rows },
      this.storedBytes,
    );
  }

  /** Runs `work` on the recording after the steps so far. Unless it `isBrief`, that is a pass of its own. */
  async look<T>(
    step: ParsedStep,
    work: (recording: LazyRecording, call: CallOptions) => Promise<T>,
    isBrief: boolean = false,
  ): Promise<T | undefined> {
    const { execution, storedBytes } = this;
    let signal = await this.#signal();
    if (!isBrief) {
      checkWork({ execution, storedBytes, step }, signal.header.shape[0], segmentsOf(signal.header));
      this.#value = signal = await materialize(execution, signal);
    }
    const call = isBrief ? execution.quiet : execution.nextPass();
    if (!isBrief && execution.settings.isDry) return undefined;
    const [recording, current] = lazyRecording(execution, signal, call);
    const result = await work(recording, execution.quiet);
    this.#value = current();
    return result;
  }

  /** The recording, with any z-score that was waiting. */
  async #signal(): Promise<Signal> {
    const waiting = this.#standardization;
    this.#standardization = undefined;
    if (waiting) this.#value = await waiting.applyTo(this.#value as Signal);
    return this.#value as Signal;
  }

  /** Computes the value after the steps so far, and goes on from there. */
  async #hold(step?: ParsedStep): Promise<AnyHeader & Held> {
    const { execution } = this;
    if (step && !this.heldWhole.includes(step)) this.heldWhole.push(step);
    const value = this.#value instanceof BatchProgram ? this.#value : await this.#signal();
    const known = value instanceof BatchProgram ? value.held : arrayOf(value);
    if (known) return { ...this.header, data: known.data, borrowed: known.borrowed };
    const program = await this.program();
    const { data, ...header } = (await program.whole()) as unknown as AnyHeader & Held;
    const bytes = header.shape.reduce((size, axis) => size * axis, data.BYTES_PER_ELEMENT);
    execution.heldBytes += bytes;
    this.storedBytes = Math.max(this.storedBytes, bytes);
    this.#pushed = undefined;
    this.#value =
      program.kind === "recording"
        ? signalOf({ ...header, data } as FullRecording, false)
        : new BatchProgram(execution, { data }, header);
    return { ...header, data };
  }

  /** Without `fitPipeline`, a step is fitted to the very input that it then works on. */
  async #fit(step: ParsedStep, learner: ParsedStep): Promise<ParsedStep> {
    const { execution, sfreq } = this;
    const needs = learner.definition.learning?.needs;
    if (needs === "labels")
      throw atStep(
        learner,
        invalid(
          "it learns from labelled epochs, and has no model. Call fitPipeline, and run the steps that it gives.",
        ),
      );
    if (needs === "nothing") return step;
    if (needs !== "whole" && !(this.#value instanceof BatchProgram)) {
      const fit = (recording: LazyRecording, call: CallOptions): Promise<ParsedStep> =>
        fitStep(
          step,
          datasetOf(recording.header, () => recording),
          sfreq,
          call,
        );
      return (await this.look(step, fit)) ?? step;
    }
    const { borrowed: _, ...held } = await this.#hold(step);
    const call = execution.nextPass();
    if (execution.settings.isDry) return step;
    const part = (): object =>
      this.#value instanceof BatchProgram ? held : lazyRecording(execution, this.#value, call)[0];
    if (learner === step) return fitStep(step, datasetOf(this.header, part, held), sfreq, call);
    const branches: [string, ParsedStep[]][] = [];
    for (const [name, branch] of Object.entries(step.fields.of ?? {})) {
      const compiler = new Compiler(execution, { ...held, borrowed: true }, this.storedBytes);
      compiler.sfreq = sfreq;
      for (const each of branch) await compiler.add(each);
      branches.push([name, compiler.steps]);
    }
    return { ...step, fields: { of: Object.fromEntries(branches) } };
  }

  async #follow(step: ParsedStep, { header, operators, found }: Plan): Promise<void> {
    const { execution } = this;
    this.found = found;
    for (const operator of operators) {
      this.isForeseen &&= DECLARED.includes(operator.kind);
      if (operator.kind === "survey") return this.#survey(step, operator, header);
      if (operator.kind === "batch" || operator.kind === "finish")
        await this.#addOnBatches(step, operator, header);
      else await this.#addOnRecording(step, operator, header);
    }
    this.sfreq = (header as Header).sfreq ?? this.sfreq;
    if (!(this.#value instanceof BatchProgram)) {
      this.#value = { header: header as Header, rows: this.#value.rows };
      return;
    }
    this.#value.header = header as Description;
    // What is taken across the epochs is small, and only known at the end.
    if (!("onsets" in header) && execution.settings.mode !== "function") await this.#hold();
  }

  async #survey(step: ParsedStep, { run, isBrief }: Survey, header: AnyHeader): Promise<void> {
    await this.#follow(step, (await this.look(step, run, isBrief)) ?? { header, operators: [] });
  }

  async #addOnBatches(step: ParsedStep, operator: BatchOperator, header: AnyHeader): Promise<void> {
    const { execution } = this;
    if (operator.kind === "batch" && operator.needsWhole) {
      const own = header.warnings.slice(this.header.warnings.length);
      const { data, borrowed, ...input } = await this.#hold(step);
      // The plan was made before it was known which epochs are left, and what they would warn of.
      if ("onsets" in header) {
        const { shape, dropLog, warnings } = input as Description;
        const left = { shape: [shape[0], ...header.shape.slice(1)], warnings: [...warnings, ...own] };
        Object.assign(header, epochFieldsOf(input), left, dropLog && { dropLog });
      }
      this.#value = new BatchProgram(execution, { data, borrowed }, input as AnyHeader);
    }
    addBatchNode((this.#value as BatchProgram).nodes, step, operator, header, execution.settings.inPlace);
  }

  async #addOnRecording(
    step: ParsedStep,
    operator: Exclude<Operator, BatchOperator | Survey>,
    result: AnyHeader,
  ): Promise<void> {
    const { execution, storedBytes } = this;
    const applying = { execution, step, result: result as Header, storedBytes };
    if (operator.kind === "cut") {
      const cutter = new Cutter(applying, this.#value as Signal, operator, this.#standardization);
      this.#standardization = undefined;
      this.#value = new BatchProgram(execution, cutter, { ...result });
      return;
    }
    if (this.#standardization) this.#pushed = undefined;
    const signal = await this.#signal();
    if (operator.kind === "check") {
      const check = execution.waitFor(new PendingCheck(execution, signal, operator), result.warnings);
      // The samples that it would look at are about to be overwritten.
      if (execution.settings.mode === "function") await check.warnings();
    } else if (operator.kind === "standardize") {
      this.#standardization = execution.waitFor(new Standardization(applying, operator), result.warnings);
    } else {
      const isReshaping = ["combine", "resample", "crop", "sequential", "native"].includes(operator.kind);
      const header = isReshaping ? (result as Header) : signal.header;
      if (
        operator.kind === "sequential" ||
        operator.kind === "native" ||
        this.#goesOnPushing(operator, signal)
      )
        return this.#push(step, operator, signal, header);
      this.#pushed = undefined;
      this.#value = { header, rows: await applyOperator(applying, signal, operator) };
    }
  }

  /** What follows a pushed operator is pushed too where that gives the same, so that its mask of unreliable samples goes on. */
  #goesOnPushing(operator: RecordingOperator, { header }: Signal): boolean {
    if (!this.#pushed) return false;
    const isWhole = "segments" in operator && operator.segments[0]?.length === header.shape[1];
    const hasProcessor = "live" in operator && !!operator.live && "processor" in operator.live;
    // Other tiles are far slower on a stream, which only a mask is worth.
    const isWorthIt = this.#mask === "carried" && operator.kind === "tile" && Number.isFinite(operator.reach);
    const hasForm = operator.kind === "convolve" || hasProcessor || isWorthIt;
    return operator.kind === "combine" || (isWhole && hasForm);
  }

  /** Call it before the operator is pushed. */
  #followMask(operator: RecordingOperator, { warnings }: Header): void {
    if (this.#mask && !this.#pushed) this.#mask = "lost";
    if (operator.kind !== "native") return;
    if (operator.heedsMask && this.#mask === "lost") {
      const message =
        "Railed samples were taken for reliable, since their mask was lost at a pause, a crop, a resampler or a z-score. " +
        "Put those steps before alignSamplingDelay, and crop to one stretch without pauses.";
      warnings.push({ code: "MASK_LOST", message });
    }
    if (operator.setup.masks) this.#mask = operator.heedsMask ? undefined : "carried";
  }

  async #push(step: ParsedStep, operator: RecordingOperator, signal: Signal, header: Header): Promise<void> {
    const { execution, storedBytes } = this;
    checkWork({ execution, storedBytes, step }, signal.rows.length, [
      { start: 0, length: signal.header.shape[1] },
    ]);
    this.#followMask(operator, header);
    const input = this.#pushed?.source ?? (await materialize(execution, signal));
    const source = {
      ...input,
      rows: input.rows.map((row) => ({ ...row, validator: row.validator ?? step })),
    };
    const forms = this.#pushed?.forms.copy() ?? new StreamForms();
    // What would be too late for a live stream does no harm to a file.
    const isRefused = "live" in operator && !!operator.live && "refusal" in operator.live;
    forms.add(step, isRefused ? { ...operator, live: undefined } : operator, signal.header, header);
    if (operator.kind === "sequential" && operator.annotates) {
      const call = execution.nextPass();
      const [annotations, warnings]: [Annotation[], Warning[]] = [[], []];
      for await (const block of execution.settings.isDry ? [] : pushTiles(execution, source, forms)) {
        for (const each of block.annotations ?? []) annotations.push(each);
        warnings.push(...(block.warnings ?? []));
        call.onProgress?.(Math.min((block.offset * header.sfreq) / header.shape[1], 1));
      }
      // The nodes before it find again what they have added already.
      const known = new Set(
        this.#pushed ? [...header.annotations, ...header.warnings].map((each) => JSON.stringify(each)) : [],
      );
      const isNew = (each: object): boolean => !known.has(JSON.stringify(each));
      header.annotations = mergeAnnotations(header.annotations, annotations.filter(isNew));
      header.warnings.push(...warnings.filter(isNew));
    }
    if (operator.kind === "sequential" && operator.keepsSamples) {
      this.#value = { header, rows: this.#pushed ? signal.rows : input.rows };
      return;
    }
    const store = pushedStore(execution, source, forms, header);
    this.#pushed = { source, forms };
    this.#value = { header, rows: range(header.shape[0]).map((channel) => rowOf(store, channel)) };
  }
}

/** The dataset of one input. */
export function datasetOf(header: AnyHeader, part: () => object, whole?: object): Dataset<Kind> {
  return {
    header,
    async *parts(): AsyncGenerator<never> {
      yield part() as never;
    },
    whole: async () => whole as Batch as never,
  };
}
