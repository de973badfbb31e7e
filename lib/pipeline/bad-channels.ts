// `findBadChannels` on any input. It is here because the engine is what reads a file in tiles.

import * as z from "zod/mini";
import { openPipeline } from "../engine/open";
import { lazyRecording } from "../engine/rows/lazy";
import type { Signal } from "../engine/rows/rows";
import type { Input } from "../engine/signatures";
import { parseOptions, tied } from "../model/options";
import {
  type BadChannelOptions,
  type BadChannels,
  badChannelShape,
  judgeChannels,
} from "../quality/bad-channels/find";

const CALLER = "findBadChannels";
const schema = tied<BadChannelOptions>()(z.strictObject(badChannelShape));

/** Finds bad EEG channels of a cap as pyprep's `NoisyChannels` without RANSAC, and of a headset by simpler rules. A file is read in parts. */
export async function findBadChannels(input: Input, options?: BadChannelOptions): Promise<BadChannels> {
  const parsed = parseOptions(CALLER, schema, options);
  const { signal, threads } = parsed;
  const open = await openPipeline(CALLER, input, [], {
    signal,
    threads,
    dtype: "float64",
    mode: "parts",
    takes: ["recording"],
  });
  try {
    const { execution } = open;
    const [recording] = lazyRecording(execution, open.input.value(execution) as Signal, execution.quiet);
    const found = await judgeChannels(CALLER, recording, parsed);
    return { ...found, warnings: [...recording.header.warnings, ...found.warnings] };
  } finally {
    open.close();
  }
}
