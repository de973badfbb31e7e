import { designFilter, designNotch, preprocessLuna, STANDARD_10_20, TCP_MONTAGE } from "exg-native";
import { type Cost, firFlop, resampleFlop, TARGET_SFREQ } from "../harness/cost";
import type { InputSpec, Workload } from "../harness/workload";

const labels = STANDARD_10_20.map((name) => `EEG ${name}-REF`);
const note = "another montage, in volts, so its result is not comparable";

const input: InputSpec = { file: "luna.edf", channels: 21, seconds: 3600, sfreq: 250, labels };

function cost({ channels, seconds, sfreq }: InputSpec): Cost {
  const taps =
    designFilter({ sfreq, lFreq: 0.1, hFreq: 75 }).length + designNotch({ sfreq, freqs: [60] }).length - 1;
  const [samples, results] = [seconds * sfreq, TCP_MONTAGE.length * seconds * TARGET_SFREQ];
  return {
    flop: channels * (firFlop(samples, taps) + resampleFlop(samples, sfreq)) + 2 * results,
    precision: "float32",
    formula: `both filters as one FIR of ${taps} taps + resampling + 2 a sample`,
    read: 2 * channels * samples,
    written: 4 * results,
  };
}

export default {
  title: "preprocessLuna(path), EDF, 21 ch × 1 h × 250 Hz",
  input,
  peers: { mne: { must: 35, goal: 80 }, "exg-luna": { must: 25, note } },
  tolerance: 4e-5,
  relativeTo: "sigma",
  cost: cost(input),
  prepare: (path) => (threads) => preprocessLuna(path, { threads }),
} satisfies Workload;
