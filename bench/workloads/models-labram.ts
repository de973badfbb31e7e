import { modelWorkload } from "../harness/models";

export default modelWorkload("labram");
