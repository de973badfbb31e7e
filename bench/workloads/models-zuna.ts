import { modelWorkload } from "../harness/models";

export default modelWorkload("zuna-1.1");
