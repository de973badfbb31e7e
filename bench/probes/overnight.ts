import { execFileSync } from "node:child_process";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { preprocessToFile, STANDARD_10_20 } from "exg-native";
import { ensureInput } from "../harness/inputs";
import { MIB, peakRss } from "../harness/memory";
import { PEERS_DIR } from "../harness/peers";
import type { Figure, Probe } from "../harness/probe";

type Preset = "default" | "luna";

const [CHANNELS, HOURS, MOST_BYTES] = [64, 24, 512e6];
const RECORD_COUNT_AT = 236;
const labels = Array.from({ length: CHANNELS }, (_, c) => `EEG ${STANDARD_10_20[c] ?? `X${c}`}-REF`);

/** A day's EDF, as one hour's records again and again. */
function writeDay(path: string, sfreq: number): void {
  const hour = readFileSync(
    ensureInput({ file: "clinical.edf", channels: CHANNELS, seconds: 3600, sfreq, labels }),
  );
  const headerBytes = 256 * (CHANNELS + 1);
  hour.write(String(HOURS * 3600).padEnd(8), RECORD_COUNT_AT);
  writeFileSync(path, hour);
  for (let i = 1; i < HOURS; i++) appendFileSync(path, hour.subarray(headerBytes));
}

function measure(label: string, folder: string, preset: Preset, most?: number): Figure[] {
  const printed = execFileSync(process.execPath, [...process.execArgv, __filename, folder, preset], {
    encoding: "utf8",
  });
  const { seconds, bytes }: { seconds: number; bytes: number } = JSON.parse(printed);
  return [
    { label: `${label}; peak RSS`, value: bytes / MIB, unit: "MiB", most },
    { label: `${label}; time, with the disk's`, value: seconds, unit: "s" },
  ];
}

export default {
  title: `preprocessToFile in a fresh process, EDF, ${CHANNELS} ch × ${HOURS} h; it needs 20 GB of disk`,
  run() {
    const folder = mkdtempSync(join(PEERS_DIR, "overnight-"));
    try {
      writeDay(join(folder, "day.edf"), 256);
      const figures = (["default", "luna"] as const).flatMap((preset) =>
        measure(`256 Hz, ${preset}`, folder, preset, Math.floor(MOST_BYTES / MIB)),
      );
      writeDay(join(folder, "day.edf"), 250);
      return [...figures, ...measure("250 Hz, luna, resampled by FFT", folder, "luna")];
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
} satisfies Probe;

async function runChild(folder: string, preset: Preset): Promise<void> {
  const output = join(folder, "out.safetensors");
  const start = performance.now();
  await preprocessToFile(join(folder, "day.edf"), output, { preset });
  console.log(JSON.stringify({ seconds: (performance.now() - start) / 1000, bytes: peakRss() }));
  rmSync(output);
}

if (require.main === module) void runChild(process.argv[2], process.argv[3] as Preset);
