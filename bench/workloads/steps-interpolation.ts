import { interpolateBads } from "exg-native";
import { STEP_INPUT, stepWorkload } from "../harness/steps";

const { channels } = STEP_INPUT;
const chNames = Array.from({ length: channels }, (_, c) => String(c));
// A spiral over the upper half of a head, in metres.
const points = chNames.flatMap((_, c) => {
  const height = (c + 0.5) / channels;
  const radius = 0.09 * Math.sqrt(1 - height ** 2);
  return [radius * Math.cos(2.4 * c), radius * Math.sin(2.4 * c), 0.04 + 0.09 * height];
});
const chPos = { data: Float64Array.from(points), shape: [channels, 3] };
const bads = ["5", "20", "41", "58"];

export default stepWorkload(
  "interpolateBads, 4 bad",
  (rec, call) => interpolateBads({ ...rec, chNames, chPos, bads }, call),
  { inPlace: true },
);
