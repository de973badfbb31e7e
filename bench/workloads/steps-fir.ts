import { filter } from "exg-native";
import { stepWorkload } from "../harness/steps";

export default stepWorkload(
  "filter, FIR, 1 to 40 Hz",
  (rec, call) => filter(rec, { lFreq: 1, hFreq: 40, ...call }),
  { inPlace: true },
);
