// What the workloads of single steps share.
import type { Recording } from "exg-native";
import { loadSamples } from "./inputs";
import type { InputSpec, Timed, Workload } from "./workload";

export const STEP_INPUT: InputSpec = { file: "steps.f32", channels: 64, seconds: 600, sfreq: 500 };

type Step = (
  recording: Recording<Float64Array>,
  call: { threads: number | undefined; inPlace?: true },
) => ReturnType<Timed>;

/** One step on a float64 recording, against the same in MNE-Python. */
export function stepWorkload(title: string, step: Step, { inPlace = false } = {}): Workload {
  return {
    title: `${title}${inPlace ? ", in place" : ""}, float64, 64 ch × 10 min × 500 Hz`,
    input: STEP_INPUT,
    peers: { mne: { must: 5, goal: 12 } },
    tolerance: 1e-9,
    relativeTo: "sigma",
    prepare(path) {
      const stored = loadSamples(path, STEP_INPUT);
      const samples = new Float64Array(stored.data);
      if (!inPlace) return (threads) => step({ ...stored, data: samples }, { threads });
      const data = samples.slice();
      const call: Timed = (threads) => step({ ...stored, data }, { threads, inPlace });
      call.restore = () => data.set(samples);
      return call;
    },
  };
}
