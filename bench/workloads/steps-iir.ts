import { filter } from "exg-native";
import { stepWorkload } from "../harness/steps";

export default stepWorkload(
  "filter, IIR, 1 to 40 Hz",
  (rec, call) => filter(rec, { lFreq: 1, hFreq: 40, method: "iir", ...call }),
  { inPlace: true },
);
