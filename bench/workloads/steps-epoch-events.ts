import { epochEvents } from "exg-native";
import { STEP_INPUT, stepWorkload } from "../harness/steps";

const { seconds, sfreq } = STEP_INPUT;
const events = Array.from({ length: seconds - 1 }, (_, i) => ({ sample: (i + 1) * sfreq, id: 1 }));

export default stepWorkload("epochEvents, 599 of 1 s with a baseline", (rec, call) =>
  epochEvents(rec, events, { tmin: -0.2, tmax: 0.8, ...call }),
);
