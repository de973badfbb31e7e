import { join } from "node:path";
import { it } from "vitest";
import { expectSample } from "../support/written-sample";

it.each(["written-1.fif", "written-1.vhdr"])("%s, frozen as writeRaw made it, opens whole", (name) =>
  expectSample(join(import.meta.dirname, name)),
);
