// Work on each channel of each epoch, in one pass however many actions there are.

import type { CallOptions } from "../../model/options";
import type { Samples, Tensor } from "../../model/types";
import type { NativeArgs } from "../../native/addon";
import { runJob } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";
import type { Finish } from "./operations";

/** The arguments of the job "finishEpochs", for `data` of [epochs, channels, window]. `out` may be `data`. */
export function finishArgs({ data, shape }: Tensor, actions: readonly Finish[], out: Samples): NativeArgs {
  const [channels, window] = shape.slice(-2);
  const listed = actions.map((action) => ({
    rows: new Int32Array(action.channels),
    ...action,
    channels: undefined,
  }));
  return { data, out, channels, window, actions: listed };
}

/** With `inPlace`, a sample that is not finite is found before any is overwritten. */
export function finishEpochs(
  caller: string,
  epochs: Tensor & { chNames: readonly string[]; firstSample?: number },
  actions: readonly Finish[],
  out: Samples,
  call: CallOptions & { inPlace?: boolean },
): Promise<void> {
  const { data, shape, chNames, firstSample } = epochs;
  const rows = [...new Set(([] as number[]).concat(...actions.map(({ channels }) => channels)))];
  return whileFinite({ caller, data, shape, chNames, rows, firstSample }, call, () =>
    runJob("finishEpochs", finishArgs(epochs, actions, out), call, data.length),
  );
}
