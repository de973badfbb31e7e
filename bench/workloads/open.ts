import { openRaw } from "exg-native";
import { SMALL_FIF } from "../harness/inputs";
import type { Workload } from "../harness/workload";

export default {
  title: "openRaw alone, FIF, 12 ch × 15 s × 256 Hz",
  input: SMALL_FIF,
  peers: { mne: { must: 15 }, exg: { goal: 1, note: "exg reads no annotations." } },
  tolerance: 0,
  prepare: (path) => async (threads) => {
    const { info, nTimes } = await openRaw(path, { threads });
    return { data: [info.nChan, nTimes, info.sfreq] };
  },
} satisfies Workload;
