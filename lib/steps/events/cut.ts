import type { CallOptions } from "../../model/options";
import { allocateUnsetLike } from "../../model/samples";
import type { FullRecording, Samples } from "../../model/types";
import { runJob } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";
import type { Cut, Finish } from "../shared/operations";

export type Baseline = Finish & { action: "baseline" };

/** Cuts epochs and corrects their baseline in one pass. */
export async function cutWithBaseline(
  caller: string,
  { data, shape, chNames }: FullRecording,
  { channels, starts, window }: Cut,
  { channels: corrected, from, to }: Baseline,
  call: CallOptions,
): Promise<Samples> {
  const out = allocateUnsetLike(data, starts.length * channels.length * window);
  const windows = { data, times: shape[1], rows: Int32Array.from(channels), starts, window };
  const args = { ...windows, corrected: Int32Array.from(corrected), from, to, out };
  const rows = corrected.map((place) => channels[place]);
  const segments = Array.from(starts, (start) => ({ start, length: window }));
  await whileFinite({ caller, data, shape, chNames, rows, segments }, call, () =>
    runJob("cutWithBaseline", args, call, out.length),
  );
  return out;
}
