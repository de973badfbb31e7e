import type { Chunk, Head } from "../../stream/chunk";
import type { Room } from "../../stream/engine";
import { PREVIEW, RUN, Stage } from "../../stream/stage";
import type { PipelineStage } from "./stage";

/** A pipeline that is planned for the rate of its first chunk, and planned afresh when that changes. */
export class AnyRateStage<Output> extends Stage<Output> {
  #current: PipelineStage<Output> | undefined;
  /** The one that the last chunk was previewed by, which may not have been taken. */
  #next: PipelineStage<Output> | undefined;
  #key: string | undefined;

  constructor(
    caller: string,
    private readonly make: (sfreq: number) => PipelineStage<Output>,
  ) {
    super(caller);
  }

  get latency(): number | undefined {
    return this.#current?.latency;
  }

  flush(): Output | undefined {
    return this.#current?.flush();
  }

  reset(): void {
    this.#current?.reset();
  }

  [PREVIEW](head: Head): Head {
    const last = this.#current;
    this.#next = last?.sfreq === head.sfreq ? last : this.make(head.sfreq);
    const restarts = this.#next !== last && last?.nextOffset !== undefined;
    return this.#next[PREVIEW](restarts ? { ...head, reset: true } : head);
  }

  [RUN](chunk: Chunk, head: Head, result: Head, room: Room): Output {
    const [last, next] = [this.#current, this.#next as PipelineStage<Output>];
    // The same source goes on with its clock.
    const goesOn = next !== last && head.key === this.#key;
    const output = next[RUN](
      goesOn ? { ...chunk, offset: chunk.offset ?? last?.nextOffset } : chunk,
      head,
      result,
      room,
    );
    if (next !== last) last?.reset();
    [this.#current, this.#key] = [next, head.key];
    return output;
  }
}
