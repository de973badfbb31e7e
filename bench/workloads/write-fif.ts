import { writeWorkload } from "../harness/writing";

export default writeWorkload("fif", { must: 3, goal: 8 });
