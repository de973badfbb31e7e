import { type PresetName, runPipeline } from "exg-native";
import type { Workload } from "./workload";

const ELECTRODES = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 A1 A2 FZ CZ PZ T1 T2".split(" ");

/** A model's preset on a file like those of the Temple University corpus, against its recipe in MNE-Python. */
export function modelWorkload(preset: string): Workload {
  const labels = ELECTRODES.map((name) => `EEG ${name}-REF`);
  return {
    title: `runPipeline(path, "${preset}"), EDF, 23 ch × 1 h × 250 Hz`,
    input: { file: "models.edf", channels: labels.length, seconds: 3600, sfreq: 250, labels },
    peers: { mne: { must: 30, goal: 70 } },
    tolerance: 4e-5,
    relativeTo: "sigma",
    prepare: (path) => (threads) => runPipeline(path, preset as PresetName, { threads }),
  };
}
