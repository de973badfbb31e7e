// A file as a stream: its tiles go through the nodes that a live signal would, for operators that rows can't stand for.

import { ExgError } from "../../model/errors";
import { yieldToEventLoop } from "../../model/turns";
import { perform } from "../../native/work";
import type { Header } from "../contract";
import { type Execution, WIDTHS } from "../execution";
import { History } from "../history";
import { type Block, push } from "../nodes";
import type { StreamForms } from "../stream-forms";
import { reachOf, type Signal, type Store } from "./rows";
import { axisOf, compute } from "./stores";

/** A native processor holds the event loop for a millisecond or two with this many values. */
const TILE_VALUES = 2 ** 18;

/** One pass. Each block is planar float64, and valid until the next. */
export async function* pushTiles(
  execution: Execution,
  { header, rows }: Signal,
  forms: StreamForms,
): AsyncGenerator<Block> {
  const { shape, sfreq } = header;
  const nodes = forms.start();
  const step = Math.ceil(Math.max(TILE_VALUES / rows.length, 4 * reachOf(rows)));
  try {
    for (let start = 0; start < shape[1]; start += step) {
      const length = Math.min(step, shape[1] - start);
      const data = await compute(execution, forms, rows, { start, length });
      const block: Block = {
        data,
        shape: [rows.length, length],
        layout: "planar",
        sfreq,
        offset: start / sfreq,
      };
      await yieldToEventLoop(execution.quiet.signal);
      const made = await perform(push<Block>(nodes, block, start + length === shape[1]), execution.quiet);
      if (made) yield made;
    }
  } finally {
    for (const node of nodes) node.close?.();
  }
}

/** What the forms make of a signal, which has `header`. Reads go forward; one that goes back starts them afresh. */
export function pushedStore(execution: Execution, signal: Signal, forms: StreamForms, header: Header): Store {
  const channels = header.shape[0];
  let pass: { blocks: AsyncGenerator<Block>; history: History } | undefined;
  execution.atEnd(() => void pass?.blocks.return(undefined));
  const read: Store["read"] = async (rows, { start, length }) => {
    if (!pass || start < pass.history.first) {
      await pass?.blocks.return(undefined);
      pass = { blocks: pushTiles(execution, signal, forms), history: new History(channels) };
    }
    const { blocks, history } = pass;
    while (history.end < start + length) {
      history.forgetBefore(start);
      const next = await blocks.next();
      if (next.done)
        throw new ExgError(
          "EXG_NATIVE",
          `A step gave ${history.end} samples of the ${header.shape[1]} that it had planned.`,
        );
      history.append(next.value.data);
    }
    return { ...history.view, slots: rows };
  };
  // The history has all channels, and room for twice what is read.
  const widthOf = (rows: readonly number[]): number => (2 * WIDTHS.float64 * channels) / rows.length;
  return { ...axisOf(header), isHeld: false, isMixed: true, widthOf, read };
}
