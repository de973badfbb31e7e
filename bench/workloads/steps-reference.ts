import { setReference } from "exg-native";
import { stepWorkload } from "../harness/steps";

export default stepWorkload("setReference, average", (rec, call) => setReference(rec, "average", call), {
  inPlace: true,
});
