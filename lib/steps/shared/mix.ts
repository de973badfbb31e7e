// What the spatial steps have in common: some channels become linear combinations of some channels.

import { isRecording } from "../../model/recording";
import { allocateUnsetLike } from "../../model/samples";
import { segmentsOf } from "../../model/segments";
import type { Epochs, FullRecording } from "../../model/types";
import { stageOf } from "../../native/jobs";
import { type Mix, mixRows } from "../../native/matrix";
import { copyBlocks, type StepCall } from "./transform";

const COPY_BLOCK = 2 ** 20;

/** Channels `outRows` become matrix × channels `rows` + bias. Other channels are kept. */
export async function mixChannels<Value extends FullRecording | Epochs>(
  caller: string,
  value: Value,
  mix: Required<Pick<Mix, "rows" | "outRows" | "matrix">> & Pick<Mix, "bias">,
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
  // A bias would lift the zeros of a gap.
  const segments = mix.bias && isRecording(value) ? segmentsOf(value, ["bad_acq_skip"]) : undefined;
  await mixRows(
    { caller, input: result, ...mix, segments, out },
    { ...stageOf(call, 0.3, 1), inPlace: true },
  );
  return result;
}
