// Makes headset.edf: a minute of a synthetic headband, with blinks, bursts and mains. Run: npx tsx examples/make-headset.ts
import { join } from "node:path";
import { writeRaw } from "exg-native";
import { plant } from "../bench/cleaning/plant";
import { HEADBAND, simulated } from "../bench/cleaning/simulated";

const sound = simulated(HEADBAND, "Fpz", 60);
const { shape, sfreq, chNames } = sound;
const recording = {
  data: plant(sound, 1, false).spoiled,
  shape,
  sfreq,
  chNames,
  chTypes: chNames.map(() => "eeg"),
};
void writeRaw(recording, join(__dirname, "headset.edf"));
