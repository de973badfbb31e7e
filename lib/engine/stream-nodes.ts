// Nodes on a recording's samples in time order: a native processor, or a step's own work.

import { range } from "../model/channels";
import type { Head } from "../model/chunk";
import { transposed } from "../model/layout";
import { allocateUnset } from "../model/samples";
import type { Annotation, Warning } from "../model/types";
import { NativeProcessor, type OutputTarget, type Setup } from "../native/processor";
import { UnreliableRuns } from "../native/unreliable";
import type { Work } from "../native/work";
import type { Header } from "./contract";
import { History } from "./history";
import type { Block, Node } from "./nodes";
import type { Sequential, SequentialOutput, Tile } from "./operators";
import { notLive, type ParsedStep } from "./steps";

export type StreamNode = Node<Block, Block>;

/** A tile is computed anew after this share of its reach, which trades delay for work. */
const HOPS_PER_REACH = 8;

export interface NativeLink {
  step: ParsedStep;
  setup: Setup;
  /** Of its input. */
  sfreq: number;
  nChan: number;
  /** Seconds that its annotations move by, with its clock. */
  shift?: number;
  /** What it has to warn of so far. */
  warningsOf?(processor: NativeProcessor): Warning[];
}

export function nativeNode(
  { step, setup, sfreq, nChan, shift, warningsOf }: NativeLink,
  target: (input: Block) => OutputTarget = () => "reused",
): StreamNode & { processor: NativeProcessor } {
  const processor = new NativeProcessor(step.label, { setUp: () => setup });
  const headOf = (times: number): Head => ({
    times,
    nChan,
    sfreq,
    dtype: "float64",
    key: undefined,
    channels: undefined,
    reset: false,
  });
  const moved = (annotation: Annotation): Annotation => ({
    ...annotation,
    onset: annotation.onset + (shift ?? 0),
  });
  return {
    step,
    processor,
    latency: setup.latency / sfreq,
    peek: (times) => processor.preview(headOf(times)).times,
    close: () => processor.reset(),
    *process(block): Work<Block> {
      const own = headOf(block.data.length / nChan);
      const made: Block = processor.run(block, own, processor.preview(own), target(block));
      if (block.annotations) made.annotations = shift ? block.annotations.map(moved) : block.annotations;
      if (block.warnings || warningsOf)
        made.warnings = [...(block.warnings ?? []), ...(warningsOf?.(processor) ?? [])];
      return made;
    },
    *flush(): Work<Block | undefined> {
      return processor.flush();
    },
  };
}

/** Keeps the clock and the layout for a step's own work, which sees neither. */
export function sequentialNode(
  step: ParsedStep,
  operator: Sequential,
  before: Header,
  after: Header,
): StreamNode {
  const state = operator.start();
  const [inputs, outputs] = [before.shape[0], after.shape[0]];
  let [consumed, produced, origin] = [0, 0, 0];
  let layout: Block["layout"] = "planar";
  let unreliable: UnreliableRuns | undefined;
  function blockOf(output: SequentialOutput, given?: Block): Block {
    const added = output.annotations?.map((each) => ({ ...each, onset: each.onset + origin })) ?? [];
    const notes = {
      annotations: [...(given?.annotations ?? []), ...added],
      warnings: [...(given?.warnings ?? []), ...(output.warnings ?? [])],
    };
    if (operator.keepsSamples && given) return { ...given, ...notes };
    const { data = new Float64Array(0) } = output;
    const times = data.length / outputs;
    const offset = origin + (operator.keepsSamples ? consumed : produced) / after.sfreq;
    const reliable = unreliable && new Uint8Array(data.length).fill(1);
    const reach = { before: operator.latency, after: operator.latency };
    if (reliable)
      unreliable?.mark(
        { mask: reliable, nChan: outputs, isPlanar: layout === "planar", first: produced },
        reach,
      );
    produced += times;
    const own = { layout, sfreq: after.sfreq, offset, ...notes, ...(reliable && { reliable }) };
    if (layout === "planar") return { data, shape: [outputs, times], ...own };
    return { data: transposed(data, outputs), shape: [times, outputs], ...own };
  }
  return {
    step,
    latency: operator.keepsSamples ? 0 : operator.latency / before.sfreq,
    peek: (times) => (operator.keepsSamples ? times : Number.NaN),
    *process(block): Work<Block> {
      const times = block.data.length / inputs;
      const planar = <T extends Float64Array | Uint8Array>(values: T): T =>
        block.layout === "planar" ? values : transposed(values, times);
      layout = block.layout;
      origin = originOf(block, consumed);
      if (block.reliable && !operator.keepsSamples && inputs === outputs && before.sfreq === after.sfreq) {
        unreliable ??= new UnreliableRuns();
        unreliable.take({
          mask: block.reliable,
          nChan: inputs,
          isPlanar: layout === "planar",
          first: consumed,
        });
      }
      consumed += times;
      const own = { data: planar(block.data as Float64Array), shape: [inputs, times] };
      return blockOf(
        yield* state.process({ ...own, reliable: block.reliable && planar(block.reliable) }),
        block,
      );
    },
    *flush(): Work<Block | undefined> {
      return state.flush && consumed > 0 ? blockOf(yield* state.flush()) : undefined;
    },
  };
}

/** The time of a stream's sample 0, by a block that begins at the sample `start`. Rounding alone does not move it from 0. */
export function originOf({ offset, sfreq }: Block, start: number): number {
  const origin = offset - start / sfreq;
  return Math.abs(origin) < 1e-9 ? 0 : origin;
}

/** A tile operator on a stream. Its tiles lie on a fixed grid, so that chunking changes no bit. */
export function tileAsSequential(name: string, tile: Tile, { chNames }: Header): Sequential {
  const { channels, reads = [], reach } = tile;
  if (tile.live && "refusal" in tile.live) throw notLive(name, tile.live.refusal);
  const hop = tile.isExact ? 0 : Math.ceil(reach / HOPS_PER_REACH);
  function start(): ReturnType<Sequential["start"]> {
    const history = new History(chNames.length);
    let done = 0;
    function* compute(until: number): Work<SequentialOutput> {
      const [from, total] = [done, Math.max(until - done, 0)];
      const out = allocateUnset("float64", chNames.length * total);
      while (done < until) {
        const count = Math.min(hop || total, until - done);
        const firstSample = Math.max(done - reach, 0);
        const length = Math.min(done + count + reach, history.end) - firstSample;
        const input = {
          data: history.read({ start: firstSample, length }),
          shape: [chNames.length, length],
          chNames,
        };
        const part = { channels, ids: channels, reads, segments: [{ start: 0, length }], firstSample };
        const data = yield* tile.run({ ...input, ...part }, true);
        for (const c of range(chNames.length)) {
          const at = c * length + done - firstSample;
          out.set(data.subarray(at, at + count), c * total + done - from);
        }
        done += count;
      }
      history.forgetBefore(done - reach);
      return { data: out };
    }
    return {
      process({ data }): Work<SequentialOutput> {
        history.append(data);
        const ready = history.end - reach;
        return compute(hop ? Math.floor(ready / hop) * hop : ready);
      },
      flush: () => compute(history.end),
    };
  }
  return { kind: "sequential", latency: reach + Math.max(hop - 1, 0), start };
}
