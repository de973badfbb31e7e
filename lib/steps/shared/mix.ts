// What the spatial steps have in common: some channels become linear combinations of some channels.

import type { CallOptions } from "../../model/options";
import { isRecording } from "../../model/recording";
import { allocateUnsetLike } from "../../model/samples";
import { segmentsOf } from "../../model/segments";
import type { Epochs, FullRecording, Samples } from "../../model/types";
import { runJob, stageOf } from "../../native/jobs";
import { type Mix, mixRows } from "../../native/matrix";
import { whileFinite } from "../../native/non-finite";
import { copyBlocks, type StepCall } from "./transform";

const COPY_BLOCK = 2 ** 20;

/** kFewRows of native/kernels/mixer.h. */
const FEW_ROWS = 12;

type ChannelMix = Required<Pick<Mix, "rows" | "outRows" | "matrix">> & Pick<Mix, "bias">;

/** Whether the results are small enough beside the input to be held back until all are known to be finite. */
const areFew = ({ rows, outRows }: ChannelMix): boolean =>
  outRows.length <= Math.min(FEW_ROWS, rows.length / 4);

/** Reads the input only once, even in place. */
function replaceRows(
  caller: string,
  { data, shape, chNames }: Pick<FullRecording, "data" | "shape" | "chNames">,
  { rows, outRows, matrix }: ChannelMix,
  out: Samples,
  call: CallOptions,
): Promise<void> {
  const places = { rows: Int32Array.from(rows), outRows: Int32Array.from(outRows) };
  const args = { data, times: shape[1], ...places, matrix: matrix.data, out };
  return whileFinite({ caller, data, shape, chNames, rows }, call, () =>
    runJob("replaceRows", args, call, rows.length * shape[1]),
  );
}

/** Channels `outRows` become matrix × channels `rows` + bias. Other channels are kept. */
export async function mixChannels<Value extends FullRecording | Epochs>(
  caller: string,
  value: Value,
  mix: ChannelMix,
  call: StepCall,
): Promise<Value> {
  const { data } = value;
  const out = call.inPlace ? data : allocateUnsetLike(data);
  if (!call.inPlace) {
    const blocks = Array.from({ length: Math.ceil(data.length / COPY_BLOCK) }, (_, i) => {
      const start = i * COPY_BLOCK;
      return [start, start, Math.min(COPY_BLOCK, data.length - start)] as const;
    });
    await copyBlocks(data, out, blocks, stageOf(call, 0, 0.3), true);
  }
  const result = { ...value, data: out };
  if (mix.outRows.length === 0) return result;
  if (isRecording(value) && !mix.bias && areFew(mix) && data.length > 0) {
    await replaceRows(caller, value, mix, out, stageOf(call, 0.3, 1));
    return result;
  }
  // A bias would lift the zeros of a gap.
  const segments = mix.bias && isRecording(value) ? segmentsOf(value, ["bad_acq_skip"]) : undefined;
  await mixRows(
    { caller, input: result, ...mix, segments, out },
    { ...stageOf(call, 0.3, 1), inPlace: true },
  );
  return result;
}
