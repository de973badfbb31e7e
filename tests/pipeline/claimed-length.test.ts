import { it } from "vitest";
import { openRaw, preprocess } from "../../lib";
import { expectCoded } from "../support/files";

it("a step that measures refuses a billion samples that only a header claims", async () => {
  const files = {
    "s.hea": Buffer.from("s 1 200 100\ns.dat 16 100/mV 16 0 0 0 0 Cz\n"),
    "s.dat": Buffer.alloc(200),
  };
  const raw = await openRaw(Buffer.from("a/2 1 200\ns 100\ns 1073741824\n"), { files, format: "wfdb" });
  await expectCoded(preprocess(raw, { nonFinite: "interpolate" }), "EXG_LIMIT", /maxExpansion/);
});
