import { mkdirSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { explainPipeline, openRaw, type PipelineStep, preprocessToFile, writeRaw } from "exg-native";
import { type EdfSignal, writeNoise } from "../harness/edf";
import { MIB, peakRss } from "../harness/memory";
import { PEERS_DIR } from "../harness/peers";
import type { Figure, Probe } from "../harness/probe";

/** Ten hours less a second: a real night's length has large prime factors, which cost an FFT most. */
const [SECONDS, MOST_MIB] = [35_999, 400];
/** A polysomnogram's channels. */
const SIGNALS: readonly EdfSignal[] = [
  ...["F4-M1", "C3-M2", "C4-M1", "O2-M1", "EMG Chin", "ECG"].map((label) => [label, 256, "uV"] as const),
  ...["EOG E1", "EOG E2", "EMG LegL", "EMG LegR"].map((label) => [label, 128, "uV"] as const),
  ["Snore", 100, "mV"],
  ["Resp chest", 32, "uV"],
  ["Resp abdomen", 32, "uV"],
  ["Airflow", 32, "cmH2O"],
  ["EMG envelope", 1, "uV"],
  ["SpO2", 1, "%"],
  ["Pulse", 1, "bpm"],
  ["Position", 1, ""],
];
const STEPS: PipelineStep[] = [
  { step: "filter", lFreq: 0.3, hFreq: 35, picks: ["eeg", "eog"] },
  { step: "resample", sfreq: 100 },
  { step: "epoch", duration: 30 },
];

export default {
  title: `a night of mixed rates, call after call; EDF, ${SIGNALS.length} ch × 10 h × 1 to 256 Hz; it needs 3 GB of disk`,
  async run() {
    mkdirSync(PEERS_DIR, { recursive: true });
    const folder = mkdtempSync(join(PEERS_DIR, "overnight-"));
    const [night, copy] = [join(folder, "night.edf"), join(folder, "copy.edf")];
    const figures: Figure[] = [];
    const measure = async (what: string, work: () => Promise<unknown>): Promise<void> => {
      const start = performance.now();
      await work();
      figures.push(
        { label: `peak RSS after ${what}`, value: peakRss() / MIB, unit: "MiB", most: MOST_MIB },
        { label: `time of ${what}`, value: (performance.now() - start) / 1000, unit: "s" },
      );
    };
    try {
      writeNoise(night, SIGNALS, SECONDS);
      const raw = await openRaw(night);
      await measure("chunks", async () => {
        for await (const _ of raw.chunks({ duration: 30 }));
      });
      await measure("a pipeline", () =>
        preprocessToFile(raw, join(folder, "out.safetensors"), { steps: STEPS }),
      );
      await measure("writeRaw as EDF", () => writeRaw(raw, copy));
      figures.push({
        label: "the copy's size",
        value: statSync(copy).size / statSync(night).size,
        unit: "×",
        most: 1.02,
      });
      await measure("writeRaw as EDF, filtered", () => writeRaw(raw, copy, { steps: STEPS.slice(0, 1) }));
      await measure("writeRaw as FIF", () => writeRaw(raw, join(folder, "night_raw.fif")));
      const { peakBytes } = await explainPipeline(night, STEPS);
      return [...figures, { label: "explainPipeline's estimate", value: peakBytes / MIB, unit: "MiB" }];
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
} satisfies Probe;
