// Features of resampled epochs that are too large to hold. The FFT resampler gives whole channels only, so a step that
// takes each channel by itself gets a few at a time, and no temporary file is needed.

import { allocateUnset } from "../model/samples";
import type { Warning } from "../model/types";
import { runJob, stageOf } from "../native/jobs";
import { perform } from "../native/work";
import type { EpochsHeader } from "./contract";
import { type Execution, WIDTHS } from "./execution";
import type { BatchNode } from "./nodes";
import type { Cutter } from "./rows/cutter";
import { atStep } from "./steps";
import { tuning } from "./tuning";

/** The features of all epochs, and the node that passes them on in place of the step. */
export interface ByChannel {
  data: Float64Array;
  node: BatchNode;
}

/** Undefined, and nothing is done, if the step or the sizes don't allow it. */
export async function featuresByChannel(
  execution: Execution,
  cutter: Cutter,
  { step, byChannel }: BatchNode,
  { shape: [epochs, , window], chNames }: EpochsHeader,
): Promise<ByChannel | undefined> {
  if (!byChannel || !cutter.givesChannels || epochs === 0) return undefined;
  const { dtype, limits, isDry } = execution.settings;
  const { channels, width, process, given } = byChannel;
  const featureBytes = epochs * channels.length * width * WIDTHS.float64;
  const channelBytes = epochs * window * WIDTHS[dtype];
  // The resampler's own state takes the last quarter.
  const most = Math.floor((0.75 * tuning.heldBytes - execution.heldBytes - featureBytes) / channelBytes);
  const readings = Math.ceil(channels.length / most);
  if (most < 1 || readings > tuning.mostReadings) return undefined;
  const each = Math.ceil(channels.length / readings);
  const call = execution.nextPass();
  execution.heldBytes += featureBytes + each * channelBytes;
  const data = allocateUnset("float64", isDry ? 0 : featureBytes / WIDTHS.float64, limits);
  const room = allocateUnset(dtype, isDry ? 0 : each * epochs * window, limits);
  let warnings: Warning[] | undefined;
  for (let first = 0; first < channels.length && !isDry; first += each) {
    const some = channels.slice(first, first + each);
    const samples = room.subarray(0, epochs * some.length * window);
    const share = stageOf(call, first / channels.length, (first + some.length) / channels.length);
    await cutter.channelsInto(some, samples, first === 0, share);
    const batch = {
      data: samples,
      shape: [epochs, some.length, window],
      chNames: some.map((c) => chNames[c]),
    };
    const made = await perform(process(batch), execution.quiet).catch((error) => {
      throw atStep(step, error);
    });
    warnings ??= made.warnings;
    const run = some.length * width;
    const blocks = new Float64Array(3 * epochs);
    for (let i = 0; i < epochs; i++) blocks.set([i * run, (i * channels.length + first) * width, run], 3 * i);
    await runJob("copyBlocks", { data: made.data, out: data, blocks }, execution.quiet, made.data.length);
  }
  return { data, node: given(warnings) };
}
