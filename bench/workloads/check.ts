import { assessQuality } from "exg-native";
import type { Workload } from "../harness/workload";
import own from "./own";

export default {
  title: "assessQuality(path), on the file of own",
  input: own.input,
  peers: {},
  tolerance: 0,
  yardstick: { label: "own", most: 2, prepare: own.prepare },
  prepare: (path) => async (threads) => {
    const { channels } = await assessQuality(path, { threads });
    return { data: channels.map(({ amplitude }) => amplitude) };
  },
} satisfies Workload;
