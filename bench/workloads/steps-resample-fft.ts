import { resample } from "exg-native";
import { stepWorkload } from "../harness/steps";

export default stepWorkload("resample to 200 Hz, FFT", (rec, call) => resample(rec, 200, call));
