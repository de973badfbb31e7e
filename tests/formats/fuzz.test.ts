import { describe, expect, it } from "vitest";
import { soundCases } from "../../fuzz/cases";
import { exercise } from "../../fuzz/exercise";
import { faultOf, runCases } from "../../fuzz/watch";
import { tempFolder } from "../support/files";

describe("the file fuzzer", () => {
  it.each(soundCases())("starts from a sound $name", (sound) =>
    expect(exercise(sound, tempFolder())).resolves.toBeUndefined(),
  );

  it("gets only results and coded errors from 1,000 mutated files", async () => {
    const results = [];
    for await (const result of runCases(1, 0, 1000)) results.push(result);
    expect(results).toHaveLength(1000);
    expect(results.filter((result) => faultOf(result, false))).toEqual([]);
    // Mutations that no parser survives, or none notices, would test nothing.
    for (const outcome of ["result", "EXG_FORMAT"])
      expect(results.filter((result) => result.outcome === outcome).length).toBeGreaterThan(200);
  });
});
