import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readSync,
  rmSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { STANDARD_10_20 } from "exg-native";
import { ensureInput } from "./inputs";
import { MIB, peakRss } from "./memory";
import { PEERS_DIR } from "./peers";
import type { Probe } from "./probe";

const [CHANNELS, HOURS, SFREQ, MOST_MIB] = [64, 24, 250, 512];
const RECORD_COUNT_AT = 236;
const labels = Array.from({ length: CHANNELS }, (_, c) => `EEG ${STANDARD_10_20[c] ?? `X${c}`}-REF`);

/** A day's EDF, as one hour's records again and again. It goes through a small buffer, to leave the peak alone. */
function writeDay(path: string): void {
  const hour = ensureInput({ file: "clinical.edf", channels: CHANNELS, seconds: 3600, sfreq: SFREQ, labels });
  const [from, to] = [openSync(hour, "r"), openSync(path, "w")];
  const [headerBytes, buffer] = [256 * (CHANNELS + 1), Buffer.alloc(MIB)];
  for (let i = 0; i < HOURS; i++) {
    for (let at = i === 0 ? 0 : headerBytes, got = 1; got > 0; at += got) {
      got = readSync(from, buffer, 0, MIB, at);
      writeFileSync(to, buffer.subarray(0, got));
    }
  }
  writeSync(to, String(HOURS * 3600).padEnd(8), RECORD_COUNT_AT);
  for (const file of [from, to]) closeSync(file);
}

/** The peak memory of `work` on a day's recording. `work` returns the number of epochs that it made. */
export function overnightProbe(what: string, work: (day: string, output: string) => Promise<number>): Probe {
  return {
    title: `${what}, with FFT resampling; EDF, ${CHANNELS} ch × ${HOURS} h × ${SFREQ} Hz; it needs 20 GB of disk`,
    async run() {
      mkdirSync(PEERS_DIR, { recursive: true });
      const folder = mkdtempSync(join(PEERS_DIR, "overnight-"));
      try {
        writeDay(join(folder, "day.edf"));
        const start = performance.now();
        const epochs = await work(join(folder, "day.edf"), join(folder, "out.safetensors"));
        return [
          { label: "the result", value: epochs, unit: "epochs" },
          { label: "peak RSS", value: peakRss() / MIB, unit: "MiB", most: MOST_MIB },
          { label: "time, with the disk's", value: (performance.now() - start) / 1000, unit: "s" },
        ];
      } finally {
        rmSync(folder, { recursive: true });
      }
    },
  };
}
