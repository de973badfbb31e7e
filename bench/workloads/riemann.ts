import { epoch, runPipeline } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "riemann.f32", channels: 22, seconds: 1152, sfreq: 250 };

export default {
  title: "covariances and tangentSpace, fitted and applied, 288 epochs × 22 ch × 1,000",
  input,
  peers: { pyriemann: { must: 5, goal: 15 } },
  tolerance: 1e-6,
  relativeTo: "largest",
  async prepare(path) {
    const rec = loadSamples(path, input);
    const epochs = await epoch({ ...rec, data: Float64Array.from(rec.data) }, { duration: 4 });
    return (threads) => runPipeline(epochs, [{ step: "covariances" }, { step: "tangentSpace" }], { threads });
  },
} satisfies Workload;
