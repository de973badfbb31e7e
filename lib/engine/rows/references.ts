// Where channels are made a few at a time, only the first reading of the store needs them all, for their reference.

import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import { runJob } from "../../native/jobs";
import { type Execution, WIDTHS } from "../execution";
import { tuning } from "../tuning";
import { type Block, type Group, nativeRows } from "./rows";

type Reference = NonNullable<Group["reference"]>;

/** A reference over one segment. Its `mean` is whole once `isKnown`. */
export interface KeptReference {
  mean: Float64Array;
  isKnown: boolean;
}

export class KeptReferences {
  readonly #kept: (Pick<Group, "store" | "reference"> & KeptReference & Stretch)[] = [];

  constructor(private readonly execution: Execution) {}

  /** Undefined if the group has no reference, or there is no room for it. */
  of({ store, reference }: Group, { start, length }: Stretch): KeptReference | undefined {
    const { execution } = this;
    const known = this.#kept.find(
      (kept) =>
        kept.store === store &&
        kept.reference === reference &&
        kept.start === start &&
        kept.length === length,
    );
    const bytes = length * WIDTHS.float64;
    if (known || !reference || execution.heldBytes + bytes > tuning.heldBytes) return known;
    execution.heldBytes += bytes;
    const mean = allocateUnset("float64", length, execution.settings.limits);
    this.#kept.push({ store, reference, start, length, mean, isKnown: false });
    return this.#kept.at(-1);
  }
}

/** Fills `out` with the reference from sample `start` on. The block has the rows `stored`. */
export function averageInto(
  execution: Execution,
  { reference, stored, block }: { reference: Reference; stored: readonly number[]; block: Block },
  start: number,
  out: Float64Array,
): Promise<void> {
  const input = {
    data: block.data,
    times: block.times,
    rows: nativeRows([], stored, block),
    reference: nativeRows(reference, stored, block),
  };
  const args = { input, start: start - block.first, out };
  return runJob("averageReference", args, execution.quiet, stored.length * out.length);
}
