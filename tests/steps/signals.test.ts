import { describe } from "vitest";
import { itMatchesVectors } from "../support/vectors";

describe("the seeded signals that the vectors were made from", () => {
  // Not quite zero, because the two sides add up the signed sum in different orders.
  itMatchesVectors("generator", (rec) => rec, { tolerance: (value) => Math.abs(value) * 2 ** -46 });
});
