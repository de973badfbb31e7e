import { writeWorkload } from "../harness/writing";

export default writeWorkload("edf", { must: 3, goal: 8 });
