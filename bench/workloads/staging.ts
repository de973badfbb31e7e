import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { stageSleep } from "exg-native";
import { runPython } from "../harness/peers";
import type { Workload } from "../harness/workload";

const channels = { eeg: "C4-M1", eog: "EOG", emg: "EMG" };

export default {
  title: "stageSleep(path), model parsed before, EDF, 3 ch × 8 h × 200 Hz",
  input: { file: "night.edf", channels: 3, seconds: 8 * 3600, sfreq: 200, labels: Object.values(channels) },
  peers: { yasa: { must: 5, goal: 20 } },
  // Of probabilities. Where a feature rounds to the other side of a split, one tree gives another leaf.
  tolerance: 0.02,
  prepare(path) {
    const model = join(dirname(path), "eeg+eog+emg.txt");
    if (!existsSync(model)) runPython("../../../examples/export-yasa-models.py", [dirname(path)]);
    return async (threads) => (await stageSleep(path, { ...channels, model, threads })).probabilities;
  },
} satisfies Workload;
