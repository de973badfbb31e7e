import { openRaw } from "exg-native";
import { SMALL_FIF } from "../harness/inputs";
import type { Workload } from "../harness/workload";

export default {
  title: "a 256-sample read() across two buffers of an open FIF, 12 ch",
  input: SMALL_FIF,
  peers: { mne: { must: 1 }, exg: { goal: 1 } },
  tolerance: 0,
  async prepare(path) {
    const raw = await openRaw(path);
    return (threads) => raw.read({ start: 1000, stop: 1256, threads });
  },
} satisfies Workload;
