// A planned pipeline as one stream processor: a chain of ordinary stages, and then the work on each epoch.

import { channelFields } from "../../model/channel-fields";
import { invalid } from "../../model/errors";
import { allocateUnset } from "../../model/samples";
import type { Dtype, Samples, Warning } from "../../model/types";
import { triggerWarnings } from "../../steps/resample";
import { Chain } from "../../stream/chain";
import type { Chunk, Head, OutputChunk } from "../../stream/chunk";
import type { Room } from "../../stream/engine";
import { EpochStage, type StreamEpochs } from "../../stream/epocher";
import { checkNameCount } from "../../stream/reference";
import { ChunkStage, ENGINE, PREVIEW, RUN, Stage } from "../../stream/stage";
import type { EpochWork } from "./epoch-work";
import type { LivePlan, StreamHeader } from "./plan";

export class PipelineStage<Output> extends Stage<Output> {
  readonly latency: number;
  readonly sfreq: number;
  readonly #stages: ChunkStage[];
  readonly #chain: Chain<OutputChunk | StreamEpochs>;
  readonly #dtype: Dtype;
  /** For each link, the triggers that it has moved and lost. */
  readonly #counts: Float64Array[];
  /** What the chain makes of the chunk that was last previewed. */
  #chained: Head | undefined;

  constructor(
    private readonly name: string,
    private readonly input: StreamHeader,
    private readonly plan: LivePlan,
    dtype: Dtype,
  ) {
    super(name);
    const { links, epochs, header } = plan;
    this.sfreq = input.sfreq;
    this.#dtype = epochs?.isFeatures ? "float64" : dtype;
    this.#counts = links.list.map(({ triggers = [] }) => new Float64Array(2 * triggers.length));
    this.#stages = links.list.map(({ setup }, i, { length }) => {
      const own = { ...setup, dtype: !epochs && i === length - 1 ? dtype : "float64" } as const;
      return new ChunkStage(name, { setUp: () => own });
    });
    const cutter =
      epochs && new EpochStage(name, { ...epochs.cut, dtype: epochs.isEmpty ? dtype : "float64" });
    this.#chain = new Chain(name, cutter ? [...this.#stages, cutter] : this.#stages);
    const window = epochs ? (epochs.window - 1) / header.sfreq : 0;
    this.latency = links.list.reduce((sum, { setup, sfreq }) => sum + setup.latency / sfreq, 0) + window;
  }

  /** The time of the next input sample, once a chunk has come. */
  get nextOffset(): number | undefined {
    return this.#stages[0][ENGINE].clock?.nextOffset;
  }

  flush(): Output | undefined {
    const rest = this.#chain.flush();
    return rest && this.#finish(rest, "new");
  }

  reset(): void {
    this.#chain.reset();
  }

  [PREVIEW](head: Head): Head {
    checkNameCount(this.name, this.input.chNames, head.nChan);
    if (head.sfreq !== this.sfreq)
      throw invalid(`${this.name}: it was made for ${this.sfreq} Hz, but the chunk is at ${head.sfreq} Hz.`);
    const chained = this.#chain[PREVIEW](head);
    this.#chained = chained;
    const { epochs } = this.plan;
    if (!epochs || epochs.isEmpty) return chained;
    const [, nChan, values] = epochs.header.shape;
    return { ...chained, nChan, times: (chained.times / epochs.window) * values, dtype: this.#dtype };
  }

  [RUN](chunk: Chunk, head: Head, _result: Head, room: Room): Output {
    const isLast = this.plan.epochs?.isEmpty ?? true;
    const made = this.#chain[RUN](chunk, head, this.#chained as Head, isLast ? room : "reused");
    this.#counts.forEach((counts, i) => {
      if (counts.length > 0) this.#stages[i][ENGINE].report({ counts });
    });
    return this.#finish(made, room);
  }

  #warnings(planned: Warning[]): Warning[] {
    if (this.#counts.every((counts) => counts.every((count) => count === 0))) return planned;
    const later = this.plan.links.list.flatMap(({ triggers = [] }, i) =>
      triggerWarnings(triggers, this.#counts[i]),
    );
    return [...planned, ...later];
  }

  #finish(made: OutputChunk | StreamEpochs, room: Room): Output {
    const { epochs, header } = this.plan;
    if (epochs) return this.#finishEpochs(epochs, made as StreamEpochs, room);
    return Object.assign(made, channelFields(header), {
      warnings: this.#warnings(header.warnings),
    }) as Output;
  }

  #finishEpochs(work: EpochWork, cut: StreamEpochs, room: Room): Output {
    const { header } = work;
    const done = work.run(cut);
    let data: Samples = done.data;
    if (!work.isEmpty) {
      data =
        typeof room === "string" ? allocateUnset(this.#dtype, data.length) : room.subarray(0, data.length);
      data.set(done.data);
    }
    const shape = [done.onsets?.length, header.shape[1], header.shape[2]];
    const warnings = this.#warnings(header.warnings);
    const unreliable = cut.unreliable?.filter((_, i) => !done.dropLog?.[i].length);
    const notes = { ...(unreliable && { unreliable }), ...(cut.reset && { reset: true }) };
    return { ...header, ...done, data, shape, warnings, ...notes } as Output;
  }
}
