// Stores a recording's samples as frames of floats, as FIF and BrainVision have them.

import { ExgError } from "../../model/errors";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import { runJob } from "../../native/jobs";
import type { RawSource } from "./raw-writer";
import { WriteBehind } from "./write-behind";

const BATCH_BYTES = 2 ** 22;

/** A sample that the file's type of number would change. */
export class UnstorableSample extends ExgError {}

export interface FrameFormat {
  width: 4 | 8;
  bigEndian: boolean;
  /** What each channel is multiplied by. */
  scale: Float64Array;
}

/** The warning for something that a format has no place for. */
export function notStored(message: string): Warning {
  return { code: "NOT_STORED", message };
}

function unstorable({ description }: RawSource, channel: number): ExgError {
  const what = description.chTypes[channel] === "stim" ? "a trigger code" : "a sample";
  return new UnstorableSample(
    "EXG_UNSUPPORTED",
    `writeRaw: channel ${show(description.chNames[channel])} has ${what} too large for this format's 32-bit floats. ` +
      "Write FIF, or leave the channel out.",
  );
}

/** Hands `store` all the frames in order, a batch at a time. The next batch is made while it works. */
export async function writeFrames(
  source: RawSource,
  { width, bigEndian, scale }: FrameFormat,
  store: (frames: Uint8Array, start: number) => Promise<void>,
): Promise<void> {
  const { chTypes, nTimes } = source.description;
  const frameBytes = width * scale.length;
  const batch = Math.min(Math.ceil(BATCH_BYTES / frameBytes), nTimes);
  const batches = new WriteBehind(batch * frameBytes);
  const exact = Uint8Array.from(chTypes, (type) => Number(type === "stim"));
  const lost = new Float64Array(1);
  const format = { width, bigEndian: Number(bigEndian), scale, exact, lost };
  await batches.during(async () => {
    for await (const { data, start, length } of source.pass()) {
      for (let first = 0; first < length; first += batch) {
        const frames = Math.min(batch, length - first);
        const out = batches.room.subarray(0, frames * frameBytes);
        const args = { ...format, data, times: length, first, frames, out };
        await runJob("encodeFrames", args, source.call, frames * scale.length);
        if (lost[0] < scale.length) throw unstorable(source, lost[0]);
        await batches.handOver(() => store(out, start + first));
      }
    }
  });
}
