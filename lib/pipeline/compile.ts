// Turns checked steps and an open input into a program. docs/pipeline-design.md says how.

import { channelFields } from "../model/channel-fields";
import { throwIfAborted } from "../model/errors";
import { allocateUnset } from "../model/samples";
import { segmentsOf } from "../model/segments";
import type { FullRecording } from "../model/types";
import type { Plan, PlanContext } from "../steps/shared/definition";
import { type EpochsHeader, type Header, type Operation, RESHAPING } from "../steps/shared/operations";
import {
  type Applying,
  applyChannelwise,
  applyCombine,
  applyConvolve,
  applyCrop,
  applyMix,
  applyReference,
  applyResample,
  checkWork,
} from "./engine/apply";
import { Cutter, heldEpochs } from "./engine/cutter";
import { Doubt } from "./engine/doubts";
import { EpochProgram } from "./engine/epoch-program";
import { type Execution, WIDTHS } from "./engine/execution";
import { lazyRecording } from "./engine/lazy";
import {
  type Description,
  heldProgram,
  type Pending,
  type Program,
  type Result,
  recordingProgram,
} from "./engine/program";
import type { Row, Signal } from "./engine/rows";
import { settle } from "./engine/settle";
import { Standardization } from "./engine/standardize";
import { signalOf } from "./input";
import { atStep, type ParsedStep } from "./parse";

/** The header as the next step's function would see it: without what the last step added for its own caller. */
function inputHeader(header: Header): Header {
  const { shape, sfreq, annotations, markerCodes, segmentStarts, lowestSfreq } = header;
  const own: Header = { shape, sfreq, ...channelFields(header), annotations, warnings: [...header.warnings] };
  if (markerCodes !== undefined) own.markerCodes = markerCodes;
  if (segmentStarts) own.segmentStarts = segmentStarts;
  if (lowestSfreq) own.lowestSfreq = lowestSfreq;
  return own;
}

type Rewriting = Exclude<Operation, { kind: "standardize" | "judge" | "cut" }>;

function rowsAfter(applying: Applying, signal: Signal, operation: Rewriting): Promise<readonly Row[]> {
  switch (operation.kind) {
    case "combine":
      return applyCombine(applying, signal, operation);
    case "reference":
      return applyReference(applying, signal, operation);
    case "mix":
      return applyMix(applying, signal, operation);
    case "convolve":
      return applyConvolve(applying, signal, operation);
    case "resample":
      return applyResample(applying, signal, operation);
    case "channelwise":
      return applyChannelwise(applying, signal, operation);
    case "crop":
      return applyCrop(applying, signal, operation);
  }
}

export class Compiler {
  /** The steps that need their whole input in memory. */
  readonly heldWhole: ParsedStep[] = [];
  readonly #pending: Pending[] = [];
  #storedBytes: number;
  #signal: Signal;
  /** A z-score that waits to see whether epochs are cut next. */
  #standardization: Standardization | undefined;
  #epochs: EpochProgram | undefined;
  /** What the last step gave, if it was called whole. */
  #held: Program | undefined;

  constructor(
    private readonly execution: Execution,
    signal: Signal,
    storedBytes: number,
  ) {
    this.#signal = signal;
    this.#storedBytes = storedBytes;
  }

  /** The recording after the steps so far. */
  get signal(): Signal {
    return this.#signal;
  }

  async add(step: ParsedStep): Promise<void> {
    throwIfAborted(this.execution.quiet.signal);
    try {
      const isPlanned = this.#epochs
        ? await this.#addOnEpochs(this.#epochs, step)
        : await this.#addOnRecording(step);
      if (isPlanned) this.#held = undefined;
      else await this.#callWhole(step);
      if (step.preset?.describe && this.#epochs)
        this.#epochs.header = step.preset.describe(this.#epochs.header);
    } catch (error) {
      throw atStep(step, error);
    }
  }

  async program(): Promise<Program> {
    if (this.#held ?? this.#epochs) return (this.#held ?? this.#epochs) as Program;
    const last = this.#standardization;
    await this.#standardize();
    const signal = { ...this.#signal, header: { ...this.#signal.header, ...last?.fields } };
    return recordingProgram(this.execution, signal, this.#pending, this.#storedBytes);
  }

  #context({ name, preset }: ParsedStep, prepared?: unknown): PlanContext {
    const { limits } = this.execution.settings;
    return { caller: name, limits, storedBytes: this.#storedBytes, boundsFilters: !!preset, prepared };
  }

  async #standardize(): Promise<void> {
    const waiting = this.#standardization;
    this.#standardization = undefined;
    if (waiting) this.#signal = await waiting.applyTo(this.#signal);
  }

  async #prepare(step: ParsedStep): Promise<unknown> {
    const { definition, fields } = step;
    const { execution } = this;
    await this.#standardize();
    const measures = definition.measures?.(fields) ?? false;
    if (measures) {
      const { header } = this.#signal;
      checkWork({ execution, storedBytes: this.#storedBytes, step }, header.shape[0], segmentsOf(header));
      this.#signal = await settle(execution, this.#signal);
    }
    const call = measures ? execution.nextPass() : execution.quiet;
    if (measures && execution.settings.isDry) return undefined;
    const [recording, current] = lazyRecording(execution, this.#signal, call);
    const prepared = await definition.prepare?.(recording, fields, execution.quiet);
    this.#signal = current();
    return prepared;
  }

  async #addOnRecording(step: ParsedStep): Promise<boolean> {
    const { definition, fields } = step;
    const prepared =
      definition.prepare && (definition.prepares?.(fields) ?? true) ? await this.#prepare(step) : undefined;
    const plan = definition.plan?.(inputHeader(this.#signal.header), fields, this.#context(step, prepared));
    if (plan) await this.#apply(step, plan);
    return plan !== undefined;
  }

  async #apply(step: ParsedStep, { header, operations }: Plan): Promise<void> {
    const { execution } = this;
    const applying = { execution, step, result: header, storedBytes: this.#storedBytes };
    const waitFor = <T extends Pending>(pending: T): T => {
      this.#pending.push(pending);
      header.warnings.push(pending.placeholder);
      return pending;
    };
    for (const operation of operations) {
      if (operation.kind === "finish" || operation.kind === "drop") {
        this.#epochs?.add(step, operation);
      } else if (operation.kind === "cut") {
        const cutter = new Cutter(execution, this.#signal, operation, this.#standardization);
        this.#standardization = undefined;
        this.#epochs = new EpochProgram(execution, cutter, header as EpochsHeader, this.#pending);
      } else {
        if (this.#standardization) await this.#standardize();
        if (operation.kind === "judge") waitFor(new Doubt(execution, this.#signal, operation));
        else if (operation.kind === "standardize")
          this.#standardization = waitFor(new Standardization(applying, operation));
        else {
          const rows = await rowsAfter(applying, this.#signal, operation);
          this.#signal = {
            header: RESHAPING.includes(operation.kind) ? (header as Header) : this.#signal.header,
            rows,
          };
        }
      }
    }
    if (!this.#epochs) this.#signal = { header: header as Header, rows: this.#signal.rows };
  }

  async #addOnEpochs(epochs: EpochProgram, step: ParsedStep): Promise<boolean> {
    const { definition, fields } = step;
    if (definition.planEpochs) {
      const given = { ...epochs.header } as unknown as EpochsHeader;
      given.bads ??= [];
      given.warnings = [...given.warnings];
      const { header, operations } = definition.planEpochs(given, fields, this.#context(step));
      for (const operation of operations)
        if (operation.kind === "finish" || operation.kind === "drop") epochs.add(step, operation);
      epochs.header = header as Description;
      return true;
    }
    if (!definition.isPerEpoch?.(fields)) return false;
    await epochs.addCall(step);
    return true;
  }

  async #callWhole(step: ParsedStep): Promise<void> {
    const { execution } = this;
    const { definition, fields } = step;
    const program = await this.program();
    const input = await program.whole();
    const bytes = program.planned.shape.reduce((size, axis) => size * axis, WIDTHS[program.dtype]);
    execution.heldBytes += bytes;
    this.heldWhole.push(step);
    const call = execution.nextPass();
    const reuse = "inPlace" in definition.fields && { inPlace: true };
    const result = execution.settings.isDry
      ? {
          ...input,
          shape: definition.shape?.(input as never, fields) ?? input.shape,
          data: allocateUnset(definition.gives === "tensor" ? "float64" : program.dtype, 0),
        }
      : ((await definition.call?.(input as never, { ...fields, ...call, ...reuse })) as Result);
    const kind = definition.gives === "same" ? (this.#epochs ? "epochs" : "recording") : definition.gives;
    this.#held = heldProgram(kind, result);
    this.#storedBytes = Math.max(this.#storedBytes, bytes);
    const { data, ...header } = result;
    if (kind === "recording") this.#signal = signalOf(result as unknown as FullRecording);
    if (kind === "epochs") {
      const source = heldEpochs(data, header.shape[1] * header.shape[2]);
      this.#epochs = new EpochProgram(execution, source, header as unknown as EpochsHeader, []);
    }
  }
}
