// The steps after the cut. Each works on every epoch alone, so they run on any batch.

import { range } from "../../model/channels";
import type { FullEpochs } from "../../model/recording";
import { allocateUnset, dtypeOf } from "../../model/samples";
import { yieldToEventLoop } from "../../model/turns";
import type { Dtype, Samples, Warning } from "../../model/types";
import { runJob } from "../../native/jobs";
import { afterDrops, compactEpochs, keptBy, onlyEpochs } from "../../steps/shared/drops";
import { finishEpochs } from "../../steps/shared/finish";
import type { Drop, EpochOperation, EpochsHeader, Finish } from "../../steps/shared/operations";
import { atStep, type ParsedStep } from "../parse";
import type { EpochMaker } from "./cutter";
import { type Execution, WIDTHS } from "./execution";
import {
  type Description,
  type Pending,
  type Program,
  type Result,
  type Room,
  resolveWarnings,
  roomFor,
  withoutPending,
} from "./program";
import { tuning } from "./tuning";

type Stage = { step: ParsedStep } & (
  | { kind: "finish"; actions: Finish[] }
  | (Drop & { log: string[][] })
  | { kind: "call" }
);

const sizeOf = ({ shape }: { shape: readonly number[] }): number => shape.slice(1).reduce((a, b) => a * b, 1);

export class EpochProgram implements Program {
  kind: "epochs" | "features" = "epochs";
  dtype: Dtype;
  /** After the steps so far, as if no epoch were dropped. */
  header: Description;
  readonly #stages: Stage[] = [];
  /** Warnings that only some batches gave. */
  readonly #later: Warning[] = [];

  constructor(
    private readonly execution: Execution,
    private readonly source: EpochMaker,
    private readonly cut: EpochsHeader,
    private readonly pending: readonly Pending[],
  ) {
    this.dtype = execution.settings.dtype;
    this.header = cut;
  }

  get planned(): Description {
    return withoutPending(this.header);
  }

  get isCounted(): boolean {
    return this.#stages.every(({ kind }) => kind !== "drop");
  }

  add(step: ParsedStep, operation: EpochOperation): void {
    const last = this.#stages.at(-1);
    if (operation.kind === "drop") this.#stages.push({ ...operation, step, log: [] });
    else if (last?.kind === "finish") last.actions.push(operation);
    else this.#stages.push({ kind: "finish", step, actions: [operation] });
  }

  /** A step that is called on each batch. A batch of no epochs shows what it gives. */
  async addCall(step: ParsedStep): Promise<void> {
    const { shape, onsets } = this.header;
    const none = await this.#call(step, {
      ...onlyEpochs(this.header, []),
      data: allocateUnset(this.dtype, 0),
      // A step copies the warnings that it is given, and a copy of a placeholder is never resolved.
      warnings: [],
    });
    const { data, ...header } = none;
    this.header = {
      ...header,
      shape: [shape[0], ...header.shape.slice(1)],
      onsets,
      warnings: [...this.header.warnings, ...header.warnings],
      ...(header.events && { events: this.header.events }),
    };
    this.dtype = dtypeOf(data);
    if (step.definition.gives === "tensor") this.kind = "features";
    this.#stages.push({ kind: "call", step });
  }

  async #call({ definition, fields }: ParsedStep, batch: Result): Promise<Result> {
    const reuse = "inPlace" in definition.fields && { inPlace: true };
    return (await definition.call?.(batch as never, {
      ...fields,
      ...this.execution.quiet,
      ...reuse,
    })) as Result;
  }

  /** A baseline undoes any constant, and a scale before it does not stand in the way. */
  get #isCentred(): boolean {
    const [first] = this.#stages;
    const action =
      first?.kind === "finish" ? first.actions.find(({ action }) => action !== "scale") : undefined;
    return (
      !!action &&
      ["baseline", "zscore", "minmax"].includes(action.action) &&
      action.channels.length === this.cut.shape[1]
    );
  }

  /** `due` comes before the first stage. */
  async #run(given: Result, due: readonly Finish[]): Promise<Result> {
    const { quiet, settings } = this.execution;
    let batch = given;
    const finish = (caller: string, actions: readonly Finish[]): Promise<void> =>
      finishEpochs(caller, batch as unknown as FullEpochs, actions, batch.data, quiet);
    const joins = this.#stages[0]?.kind === "finish";
    if (due.length > 0 && !joins) await finish(settings.caller, due);
    for (const [i, stage] of this.#stages.entries()) {
      try {
        if (stage.kind === "finish")
          await finish(stage.step.name, i === 0 ? [...due, ...stage.actions] : stage.actions);
        else if (stage.kind === "call")
          batch = { ...(batch.events && { events: batch.events }), ...(await this.#call(stage.step, batch)) };
        else {
          const reasons = await stage.reasons(batch as unknown as FullEpochs, quiet);
          for (const entry of reasons) stage.log.push(entry);
          const kept = keptBy(reasons);
          batch = { ...onlyEpochs(batch, kept), data: compactEpochs(batch.data, sizeOf(batch), kept) };
        }
      } catch (error) {
        throw atStep(stage.step, error);
      }
    }
    return batch;
  }

  async describe(): Promise<Description> {
    let described: Description = { ...this.header, warnings: await this.#warnings() };
    const stages = this.execution.settings.isDry ? [] : this.#stages;
    for (const stage of stages) if (stage.kind === "drop") described = afterDrops(described, stage.log);
    if (this.kind === "features") delete described.dropLog;
    return described;
  }

  async #warnings(): Promise<Warning[]> {
    return [...(await resolveWarnings(this.header.warnings, this.pending)), ...this.#later];
  }

  async *parts(): AsyncGenerator<Result> {
    const { execution, source, cut } = this;
    const { dtype, isDry } = execution.settings;
    const [total, size] = [cut.shape[0], sizeOf(cut)];
    const isCentred = this.#isCentred;
    // One pass then serves where batches would take several.
    const fits = execution.heldBytes + total * size * WIDTHS[dtype] <= tuning.heldBytes;
    const held = fits ? roomFor(execution, dtype, total * size) : undefined;
    if (fits) execution.heldBytes += total * size * WIDTHS[dtype];
    const due = await (held ? source.whole(held, isCentred) : source.prepare(isCentred));
    await this.#warnings();
    const call = held ? execution.quiet : execution.nextPass();
    const step = Math.max(Math.floor(tuning.blockBytes / 2 / (size * WIDTHS[dtype])), 1);
    for (let first = 0; first < total && !isDry; first += step) {
      const count = Math.min(step, total - first);
      const data =
        held?.().subarray(first * size, (first + count) * size) ??
        execution.room(this, "epochs", dtype, count * size);
      if (!held) await source.range(first, count, data, isCentred);
      const own = onlyEpochs(
        cut,
        range(count).map((i) => first + i),
      );
      const batch = await this.#run({ data, ...own, warnings: [] }, due);
      const known = [...this.header.warnings, ...this.#later];
      this.#later.push(
        ...batch.warnings.filter(({ message }) => !known.some((each) => each.message === message)),
      );
      call.onProgress?.((first + count) / total);
      const { dropLog: _, ...fields } = batch;
      const { chIds } = this.header;
      yield { ...fields, ...(chIds !== undefined && { chIds }), warnings: await this.#warnings() };
      await yieldToEventLoop(execution.quiet.signal);
    }
  }

  async whole(room?: Room): Promise<Result> {
    const { execution, cut } = this;
    const size = sizeOf(this.header);
    const out = roomFor(execution, this.dtype, cut.shape[0] * size, room);
    let data: Samples;
    if (this.#stages.every(({ kind }) => kind !== "call")) {
      const due = await this.source.whole(out, this.#isCentred);
      data = execution.settings.isDry ? out() : (await this.#run({ data: out(), ...cut }, due)).data;
    } else {
      let at = 0;
      for await (const part of this.parts()) {
        const blocks = Float64Array.of(0, at, part.data.length);
        await runJob(
          "copyBlocks",
          { data: part.data, out: out(), blocks },
          execution.quiet,
          part.data.length,
        );
        at += part.data.length;
      }
      data = out().subarray(0, at);
    }
    // Dropped epochs leave the end of the buffer unused, which is worth a copy unless that would double a large result.
    if (!room && data.byteLength < data.buffer.byteLength && data.byteLength <= tuning.heldBytes) {
      const exact = allocateUnset(this.dtype, data.length);
      await runJob(
        "copyBlocks",
        { data, out: exact, blocks: Float64Array.of(0, 0, data.length), fresh: true },
        execution.quiet,
        data.length,
      );
      data = exact;
    }
    return { data, ...(await this.describe()) };
  }
}
