// What the spatial steps have in common: some channels become linear combinations of some channels.

import type { Header, Plan } from "../../engine/contract";
import type { Tile, TileInput } from "../../engine/operators";
import { writable } from "../../engine/transform";
import { segmentsOf } from "../../model/segments";
import type { Samples } from "../../model/types";
import { type Mix, mixWork } from "../../native/matrix";
import type { Work } from "../../native/work";

/** kFewRows of native/kernels/mixer.h. */
const FEW_ROWS = 12;

/** Channels `outRows` become matrix × channels `rows` + bias. Other channels are kept. */
export type ChannelMix = Required<Pick<Mix, "rows" | "outRows" | "matrix">> & Pick<Mix, "bias">;

export function mixing(caller: string, header: Header, { rows, outRows, matrix, bias }: ChannelMix): Tile {
  // A few results can be held back until all are known to be finite, so the input is read only once, even in place.
  const areFew = !bias && outRows.length <= Math.min(FEW_ROWS, rows.length / 4);
  function* run(tile: TileInput, inPlace: boolean): Work<Samples> {
    const { data, shape, chNames, reads, channels, segments, firstSample } = tile;
    const out = yield* writable(data, inPlace);
    const input = { data: out, shape, chNames };
    if (!areFew) {
      yield* mixWork(
        { caller, input, rows: reads, outRows: channels, matrix, bias, segments, firstSample, out },
        true,
      );
      return out;
    }
    const args = {
      data,
      times: shape[1],
      rows: Int32Array.from(reads),
      outRows: Int32Array.from(channels),
      matrix: matrix.data,
      out,
    };
    yield {
      name: "replaceRows",
      args,
      size: reads.length * shape[1],
      reads: { caller, ...input, rows: reads, firstSample },
    };
    return out;
  }
  const args = { rows: Int32Array.from(rows), outRows: Int32Array.from(outRows), matrix: matrix.data, bias };
  return {
    kind: "tile",
    channels: outRows,
    reads: rows,
    // A bias would lift the zeros of a gap.
    segments: segmentsOf(header, bias ? ["bad_acq_skip"] : []),
    reach: 0,
    run,
    live: { processor: "matrix", args, latency: 0, keepsShape: true, mask: "derived" },
  };
}

/** The plan of a step that only mixes. */
export function planMix(caller: string, header: Header, mix: ChannelMix): Plan {
  return { header, operators: mix.outRows.length > 0 ? [mixing(caller, header, mix)] : [] };
}
