import { computeCovariance } from "exg-native";
import { stepWorkload } from "../harness/steps";

export default stepWorkload("computeCovariance", computeCovariance);
