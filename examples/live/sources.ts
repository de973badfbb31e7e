// Where the daemon's chunks come from: a file in real time, or Lab Streaming Layer.
import { setTimeout as sleep } from "node:timers/promises";
import { type ChunkInput, openRaw } from "exg-native";
import { openInlet } from "exg-native/lsl";

export interface Source {
  channels: { chNames: string[]; chTypes: string[]; sfreq: number; inputScale: number };
  chunks: AsyncIterable<ChunkInput>;
}

/** Plays a recording over and over, 25 packets a second. */
export async function replay(path: string): Promise<Source> {
  const raw = await openRaw(path);
  const { chNames, chTypes, sfreq } = raw.info;
  const size = Math.ceil(sfreq / 25);
  async function* chunks(): AsyncGenerator<ChunkInput> {
    const began = performance.now();
    for (let sent = 0; ; ) {
      const start = sent % raw.nTimes;
      const { data, shape } = await raw.read({ start, stop: Math.min(start + size, raw.nTimes) });
      const counters = Array.from({ length: shape[1] }, () => sent++);
      await sleep(Math.max(began + (1000 * sent) / sfreq - performance.now(), 0));
      yield {
        data,
        shape,
        layout: "planar",
        sfreq,
        counters,
        timestamps: counters.map(() => performance.now() / 1000),
      };
    }
  }
  return { channels: { chNames, chTypes, sfreq, inputScale: 1 }, chunks: chunks() };
}

export async function listen(type: string, signal: AbortSignal): Promise<Source> {
  const inlet = await openInlet({ type });
  signal.addEventListener("abort", () => void inlet.close());
  const { chNames, chTypes, sfreq, voltsPerUnit } = inlet.info;
  if (voltsPerUnit === undefined) console.error("The stream states no unit, so microvolts are assumed.");
  return { channels: { chNames, chTypes, sfreq, inputScale: voltsPerUnit ?? 1e-6 }, chunks: inlet };
}
