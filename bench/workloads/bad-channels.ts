import { findBadChannels } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "bad-channels.f32", channels: 64, seconds: 600, sfreq: 250 };

export default {
  title: "findBadChannels(rec), 64 ch × 10 min × 250 Hz",
  input,
  peers: { pyprep: { must: 10, goal: 30 } },
  tolerance: 0,
  prepare(path) {
    const rec = loadSamples(path, input);
    const data = Float64Array.from(rec.data);
    const [channels, times] = rec.shape;
    // The peer plants the same faults: a dead channel, a loud one and a dropout.
    data.fill(0, 0, times);
    for (let t = times; t < 2 * times; t++) data[t] *= 10;
    data.fill(0, 2 * times, 2 * times + times / 10);
    const chNames = Array.from({ length: channels }, (_, c) => String(c));
    return async (threads) => {
      const { byCriterion } = await findBadChannels({ ...rec, data, chNames }, { threads });
      const lists: string[][] = Object.values(byCriterion);
      return { data: lists.flatMap((failed) => chNames.map((name) => Number(failed.includes(name)))) };
    };
  },
} satisfies Workload;
