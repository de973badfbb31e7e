import { writeWorkload } from "../harness/writing";

export default writeWorkload("edf", {});
