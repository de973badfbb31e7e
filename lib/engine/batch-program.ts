// Drives epochs or features through the nodes after the cut: all at once, or in batches of bounded size.

import { range } from "../model/channels";
import { allocateUnset, type Late } from "../model/samples";
import { yieldToEventLoop } from "../model/turns";
import type { Dtype, Samples, Warning } from "../model/types";
import { perform, type Work } from "../native/work";
import {
  type Batch,
  type Description,
  epochFieldsOf,
  epochSize,
  joinEpochs,
  logDrops,
  onlyEpochs,
  withDropWarnings,
} from "./batches";
import { type ByChannel, featuresByChannel } from "./by-channel";
import { type AnyHeader, type EpochsHeader, kindOf } from "./contract";
import { type Execution, WIDTHS } from "./execution";
import { type BatchNode, finishNode, type Passing, push } from "./nodes";
import type { Finish } from "./operators";
import { type OutputBuffer, outputBuffer, type Part, type Program, withoutPending } from "./program";
import type { Cutter } from "./rows/cutter";
import { copyJob } from "./transform";
import { tuning } from "./tuning";

/** Batches leave room that a whole result would take, and the FFT resampler's other way is a temporary file. */
const RESAMPLED_ROOM = 1.5;

/** Values in memory. They are `borrowed` if they are the caller's, and must stay as they are. */
export type Held = Pick<Passing, "data" | "borrowed">;

export class BatchProgram implements Program {
  readonly nodes: BatchNode[] = [];
  /** After the steps so far, as if no epoch were dropped. */
  header: Description;
  /** What the batches so far have turned out to be, without their samples. */
  readonly #passed: Description[] = [];
  #dropLog: string[][] = [];
  readonly #later: Warning[] = [];

  constructor(
    private readonly execution: Execution,
    private readonly source: Cutter | Held,
    private readonly input: AnyHeader,
  ) {
    this.header = input as Description;
  }

  get kind(): Program["kind"] {
    return kindOf(this.header as AnyHeader);
  }

  get dtype(): Dtype {
    return this.kind === "features" ? "float64" : this.execution.settings.dtype;
  }

  get planned(): Description {
    return withoutPending(this.header);
  }

  /** Its values, if they are in memory already. */
  get held(): Held | undefined {
    return "data" in this.source && this.nodes.length === 0 ? this.source : undefined;
  }

  get isCounted(): boolean {
    return !this.nodes.some(({ drops }) => drops);
  }

  /** A baseline undoes any constant, and a scale before it does not stand in the way. */
  get #isCentred(): boolean {
    const action = this.nodes[0]?.actions?.find(({ action }) => action !== "scale");
    const undoes = !!action && ["baseline", "zscore", "minmax"].includes(action.action);
    return undoes && action.channels.length === this.input.shape[1];
  }

  /** Work on each epoch that is still due from the steps before the cut joins the first node. */
  #owe(due: readonly Finish[], { step }: Cutter): void {
    if (due.length > 0 && !this.nodes[0]?.actions?.unshift(...due))
      this.nodes.unshift(finishNode(step, [...due]));
  }

  async #run(
    batch: Passing,
    isLast: boolean,
    call = this.execution.quiet,
    nodes = this.nodes,
  ): Promise<Passing | undefined> {
    const work = push<Passing>(nodes, { ...batch, dropLog: undefined, warnings: [] }, isLast);
    const made = await perform(work, call);
    if (!made) return undefined;
    const { data, borrowed, dropLog, warnings, ...fields } = made;
    const isNew = ({ message }: Warning): boolean =>
      ![...this.header.warnings, ...this.#later].some((each) => each.message === message);
    for (const warning of warnings) if (isNew(warning)) this.#later.push(warning);
    for (const entry of dropLog ?? []) this.#dropLog.push(entry);
    const own = this.header.onsets ? { shape: made.shape, ...epochFieldsOf(made) } : fields;
    this.#passed.push({ ...own, warnings: [] });
    const { dropLog: _, ...header } = this.header;
    return {
      ...(this.kind === "epochs" && { bads: [] }),
      ...header,
      ...own,
      data,
      borrowed,
      warnings: await this.#warnings(),
    };
  }

  async #warnings(): Promise<Warning[]> {
    return [...(await this.execution.resolve(this.header.warnings)), ...this.#later];
  }

  async describe(): Promise<Description> {
    const { header } = this;
    const passed = this.#passed.length > 1 ? joinEpochs(this.#passed) : this.#passed[0];
    const described: Description = { ...header, ...passed, warnings: await this.#warnings() };
    if (this.isCounted || !header.onsets || this.execution.settings.isDry) return described;
    described.dropLog = logDrops(header.dropLog, this.#dropLog);
    if (this.#dropLog.length > 0)
      described.warnings = withDropWarnings(described.warnings, described.dropLog);
    return described;
  }

  /** Whether epochs that wait in memory are best made in the arrays of their batches, which saves a copy. */
  #givesArrays(batchBytes: number): boolean {
    return (
      batchBytes >= tuning.tileBytes / 4 && this.nodes.every(({ keepsShape, drops }) => keepsShape && !drops)
    );
  }

  async *parts(batchSize?: number): AsyncGenerator<Part> {
    const { execution, source, input } = this;
    const { dtype, isDry } = execution.settings;
    const [total, size] = [input.shape[0], epochSize(input)];
    const isCentred = this.#isCentred;
    let held = "data" in source ? source : undefined;
    let features: ByChannel | undefined;
    let arrays: Late[] = [];
    let call = execution.quiet;
    const widest = Math.max(size * WIDTHS[dtype], epochSize(this.header) * WIDTHS[this.dtype]);
    const isSplit = "onsets" in input && !this.nodes[0]?.needsWhole;
    let step = Math.max(isSplit ? Math.floor(tuning.blockBytes / 2 / widest) : total, 1);
    const isResampled = !("data" in source) && !source.isLocal && execution.settings.mode === "parts";
    const room = tuning.heldBytes * (isResampled ? RESAMPLED_ROOM : 1);
    // One pass then serves where batches would take several.
    if (!("data" in source) && execution.heldBytes + total * size * WIDTHS[dtype] <= room) {
      // The resampler keeps enough working memory to read the source only once.
      execution.heldBytes += Math.min(
        total * size * WIDTHS[dtype],
        isResampled ? tuning.heldBytes / 2 : room,
      );
      if (isSplit && batchSize && batchSize < total && this.#givesArrays(batchSize * widest)) {
        step = batchSize;
        const own = range(Math.ceil(total / step)).map((i) =>
          outputBuffer(execution, dtype, Math.min(step, total - i * step) * size),
        );
        this.#owe(await source.inArrays(own, step, isCentred), source);
        arrays = own;
      } else {
        const out = outputBuffer(execution, dtype, total * size);
        this.#owe(await source.whole(out, isCentred), source);
        held = { data: out() };
      }
    } else {
      if (!("data" in source) && !source.isLocal && this.nodes.length > 0)
        features = await featuresByChannel(execution, source, this.nodes[0], input as EpochsHeader);
      if (!("data" in source) && !features) this.#owe(await source.prepare(isCentred), source);
      await this.#warnings();
      if (features) held = { data: features.data };
      else call = execution.nextPass();
    }
    const nodes = features ? this.nodes.with(0, features.node) : this.nodes;
    const each = features ? features.data.length / total : size;
    // Even without epochs, a step across them has to say so.
    for (let first = 0; (first < total || first === 0) && !isDry; first += step) {
      const count = Math.min(step, total - first);
      const ready = arrays.shift()?.() ?? held?.data.subarray(first * each, (first + count) * each);
      const data = ready ?? execution.buffer(this, "epochs", dtype, count * size);
      if (!ready) await (source as Cutter).range(first, count, data, isCentred);
      const own = onlyEpochs(
        input as Description,
        range(count).map((i) => first + i),
      );
      const made = await this.#run(
        { ...own, data, borrowed: held?.borrowed },
        first + count >= total,
        execution.quiet,
        nodes,
      );
      call.onProgress?.((first + count) / (total || 1));
      if (made) {
        const { borrowed: _, ...batch } = made;
        yield ready && !held && made.data === ready ? { ...batch, isOwn: true } : batch;
      }
      await yieldToEventLoop(execution.quiet.signal);
    }
  }

  async whole(given?: OutputBuffer): Promise<Batch> {
    const { execution, source, input } = this;
    const { isDry } = execution.settings;
    const isOneBatch = "data" in source || this.nodes.every(({ keepsShape }) => keepsShape);
    const out = outputBuffer(execution, this.dtype, this.header.shape[0] * epochSize(this.header), given);
    const copy = async (from: Samples, to: Samples, at: number = 0): Promise<Samples> => {
      const job = (function* (): Work {
        yield copyJob(from, to, [[0, at, from.length]], false);
      })();
      await perform(job, execution.quiet);
      return to.subarray(0, at + from.length);
    };
    let result: Held = { data: allocateUnset(this.dtype, 0) };
    if (isOneBatch) {
      if (!("data" in source))
        this.#owe(await source.whole(out, this.#isCentred, this.nodes[0]?.actions), source);
      const held = "data" in source ? source : { data: out() };
      const call = "data" in source ? execution.nextPass() : execution.quiet;
      if (!isDry) result = (await this.#run({ ...(input as Description), ...held }, true, call)) as Held;
    } else {
      for await (const part of this.parts())
        result = this.header.onsets ? { data: await copy(part.data, out(), result.data.length) } : part;
    }
    let { data } = result;
    // Dropped epochs leave the end of the buffer unused, which is worth a copy unless that would double a large result.
    const isLoose = data.byteLength < data.buffer.byteLength && data.byteLength <= tuning.heldBytes;
    if (given) data = data.buffer === out().buffer ? data : await copy(data, out());
    else if (result.borrowed || (isLoose && !execution.settings.inPlace))
      data = await copy(data, allocateUnset(this.dtype, data.length));
    return { data, ...(await this.describe()) };
  }
}
