import { expect, it } from "vitest";
import { speedRatio } from "../../bench/harness/timing";

it("the benchmark counts the smaller of the medians' and the fastest runs' ratios", () => {
  expect(speedRatio({ median: 40, min: 10, runs: 3 }, { median: 2, min: 1, runs: 3 })).toBe(10);
  expect(speedRatio({ median: 12, min: 10, runs: 3 }, { median: 2, min: 1, runs: 3 })).toBe(6);
});
