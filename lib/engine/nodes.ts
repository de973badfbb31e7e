// The executor. An opened operator is a node, and every driver pushes its blocks through nodes with `push`.

import { joinChunks, type OutputChunk } from "../model/chunk";
import { merged } from "../model/merged";
import { allocateUnsetLike } from "../model/samples";
import type { Samples, Tensor, Warning } from "../model/types";
import type { Job, Work } from "../native/work";
import {
  type Batch,
  type Description,
  epochFieldsOf,
  epochSize,
  keptBy,
  logDrops,
  onlyEpochs,
} from "./batches";
import type { AnyHeader } from "./contract";
import type { BatchOperator, BatchOutput, ChannelWork, Finish, PerBatch } from "./operators";
import { atStep, type ParsedStep } from "./steps";
import { copyJob } from "./transform";

/** Samples of a recording as they pass, with the annotations and warnings that came with them. */
export interface Block extends OutputChunk {
  warnings?: Warning[];
}

/** A batch as it passes. It is `borrowed` while its samples are the caller's. */
export type Passing = Batch & { borrowed?: boolean };

export interface Node<In = never, Out = unknown> {
  step: ParsedStep;
  process(block: In): Work<Out | undefined>;
  /** Ends the input, and gives what was held back. */
  flush?(): Work<Out | undefined>;
  /** The most samples or epochs that so many more would give; NaN if only they can tell. Default: as many. */
  peek?(length: number): number;
  /** Seconds from an instant's input to its output. */
  latency?: number;
  close?(): void;
}

/** Sends a block through the nodes. With `isLast`, each is flushed after it has taken what the one before held back. */
export function* push<Out>(
  nodes: readonly Node[],
  block: object | undefined,
  isLast: boolean = false,
): Work<Out | undefined> {
  let current = block;
  for (let i = 0; i < nodes.length && (current || isLast); i++) {
    const node = nodes[i];
    try {
      const made = current && ((yield* node.process(current as never)) as Block | undefined);
      const held = isLast && node.flush ? ((yield* node.flush()) as Block | undefined) : undefined;
      // Only samples come from both: a node on epochs either passes them on or holds them all.
      current = made && held ? joinBlocks(made, held) : (made ?? held);
    } catch (error) {
      throw atStep(node.step, error);
    }
  }
  return current as Out | undefined;
}

function joinBlocks(first: Block, second: Block): Block {
  const annotations = [...(first.annotations ?? []), ...(second.annotations ?? [])];
  const warnings = [...(first.warnings ?? []), ...(second.warnings ?? [])];
  return { ...joinChunks(first, second), annotations, warnings };
}

/** The job that does `actions` to `data` of [epochs, channels, window]. `out` may be `data`. */
export function finishJob(
  caller: string,
  { data, shape, chNames, firstSample }: Tensor & { chNames: readonly string[]; firstSample?: number },
  actions: readonly Finish[],
  out: Samples,
): Job {
  const [channels, window] = [shape[shape.length - 2], shape[shape.length - 1]];
  const listed = actions.map((action) => ({
    rows: new Int32Array(action.channels),
    ...action,
    channels: undefined,
  }));
  const rows =
    actions.length === 1 ? actions[0].channels : [...new Set(actions.flatMap((action) => action.channels))];
  const reads = { caller, data, shape, chNames, rows, firstSample };
  return {
    name: "finishEpochs",
    args: { data, out, channels, window, actions: listed },
    size: data.length,
    reads,
  };
}

/** `dropped` says for each epoch why it goes, and is empty if it stays. */
export function* dropEpochs(batch: Passing, dropped: string[][]): Work<Passing> {
  const kept = keptBy(dropped);
  const size = epochSize(batch);
  const rest = merged(onlyEpochs(batch, kept), { dropLog: logDrops(batch.dropLog, dropped) });
  if (kept.length === dropped.length) return rest;
  if (batch.borrowed) {
    const data = allocateUnsetLike(batch.data, kept.length * size);
    yield copyJob(
      batch.data,
      data,
      kept.map((from, to) => [from * size, to * size, size]),
      true,
    );
    return { ...rest, data, borrowed: false };
  }
  for (const [to, from] of kept.entries()) {
    if (from !== to) batch.data.copyWithin(to * size, from * size, (from + 1) * size);
    yield;
  }
  return { ...rest, data: batch.data.subarray(0, kept.length * size) };
}

export interface BatchNode extends Node<Passing, Passing> {
  /** Those of a node that finishes epochs, which the next such operator adds to. */
  actions?: Finish[];
  /** Whether its result can take the place of its input. */
  keepsShape: boolean;
  drops?: boolean;
  needsWhole?: boolean;
  /** `given` is the node for batches whose data are the features already. */
  byChannel?: ChannelWork & { given(warnings?: Warning[]): BatchNode };
}

export function finishNode(step: ParsedStep, actions: Finish[], checksFirst: boolean = false): BatchNode {
  function* process(batch: Passing): Work<Passing> {
    if (actions.length === 0 || batch.data.length === 0) return batch;
    const data = batch.borrowed ? allocateUnsetLike(batch.data) : batch.data;
    const job = finishJob(step.name, batch as Passing & { chNames: string[] }, actions, data);
    job.overwrites = checksFirst;
    yield job;
    return data === batch.data ? batch : merged(batch, { data, borrowed: false });
  }
  return { step, actions, keepsShape: true, process };
}

function ownNode(step: ParsedStep, operator: PerBatch, header: AnyHeader): BatchNode {
  const isPerEpoch = "onsets" in header;
  function* resultOf(batch: Passing | undefined, output: BatchOutput | undefined): Work<Passing | undefined> {
    if (!output) return undefined;
    const warnings = (batch?.warnings ?? []).concat(output.warnings ?? []);
    if ("dropped" in output) return merged(yield* dropEpochs(batch as Passing, output.dropped), { warnings });
    const borrowed = batch?.borrowed && output.data === batch.data;
    if (!batch || !isPerEpoch) {
      // What a step across epochs found, such as its counts, outlasts a change of the values. Their error does not.
      const found = step.definition.gives === "same" && batch;
      const stale = found && "standardError" in found && { standardError: undefined };
      return { ...(header as Description), ...found, ...stale, ...output, warnings, borrowed };
    }
    const { shape, dropLog, annotations } = batch;
    const own = { shape: header.shape.with(0, shape[0]), dropLog, annotations };
    return Object.assign({}, header as Description, own, epochFieldsOf(batch), output, {
      warnings,
      borrowed,
    });
  }
  const { flush, byChannel } = operator;
  const given = (warnings?: Warning[]): BatchNode => ({
    step,
    keepsShape: false,
    process: (batch) => resultOf(batch, { data: batch.data, warnings }),
  });
  return {
    step,
    keepsShape: !!operator.drops,
    drops: operator.drops,
    needsWhole: operator.needsWhole,
    byChannel: byChannel && { ...byChannel, given },
    *process(batch): Work<Passing | undefined> {
      if (isPerEpoch && batch.shape[0] === 0)
        return yield* resultOf(
          batch,
          operator.drops ? { dropped: [] } : { data: "dims" in header ? new Float64Array(0) : batch.data },
        );
      return yield* resultOf(batch, yield* operator.process(batch as never, !batch.borrowed));
    },
    flush:
      flush &&
      function* (): Work<Passing | undefined> {
        return yield* resultOf(undefined, yield* flush());
      },
  };
}

/** Adds an operator whose result has `header`. Consecutive work on each channel of each epoch becomes one node. */
export function addBatchNode(
  nodes: BatchNode[],
  step: ParsedStep,
  operator: BatchOperator,
  header: AnyHeader,
  checksFirst?: boolean,
): void {
  const actions = nodes.at(-1)?.actions;
  if (operator.kind === "batch") nodes.push(ownNode(step, operator, header));
  else if (actions) actions.push(operator);
  else nodes.push(finishNode(step, [operator], checksFirst));
}
