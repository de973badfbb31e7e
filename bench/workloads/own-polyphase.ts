import { runPipeline } from "exg-native";
import type { Workload } from "../harness/workload";
import own, { OWN_STEPS } from "./own";

const steps = OWN_STEPS.map((step) =>
  step.step === "resample" ? { ...step, method: "polyphase" as const } : step,
);

export default {
  title: "the same five steps and file, with polyphase resampling",
  input: own.input,
  peers: {
    mne: {},
    scipy: {
      must: 2,
      goal: 4,
      note: "tuned by hand, as for own; it cuts the spectrum short, and has no anti-alias filter",
    },
  },
  tolerance: 4e-5,
  relativeTo: "sigma",
  prepare: (path) => (threads) => runPipeline(path, steps, { dtype: "float32", threads }),
} satisfies Workload;
