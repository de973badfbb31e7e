import { dirname, join } from "node:path";
import { openRaw, writeRaw } from "exg-native";
import type { Target, Workload } from "./workload";

/** Writes samples that are in memory. The result is what the file's header says; the tests compare its samples. */
export function writeWorkload(format: "fif" | "edf", target: Target): Workload {
  return {
    title: `writeRaw, ${format.toUpperCase()}, 64 ch × 1 h × 256 Hz`,
    input: { file: "hour_raw.fif", channels: 64, seconds: 3600, sfreq: 256 },
    peers: { mne: { ...target, note: "MNE-Python does not wait for the disk." } },
    tolerance: 0,
    async prepare(path) {
      const recording = await (await openRaw(path)).read();
      const output = join(dirname(path), `written_raw.${format}`);
      return async (threads) => {
        await writeRaw(recording, output, { threads });
        const { info, nTimes } = await openRaw(output);
        return { data: [info.nChan, nTimes, info.sfreq] };
      };
    },
  };
}
