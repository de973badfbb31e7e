import { describe, expect, it } from "vitest";
import { medianOf, select } from "../../lib/model/select";
import { hash32 } from "../support/signals";

const SHAPES: [string, (i: number, length: number) => number][] = [
  ["noise", (i) => hash32(i, 1) / 1e6 - 2000],
  ["ties", (i) => hash32(i, 2) % 3],
  ["a falling ramp", (i) => -i],
  ["a ridge, whose middle is the worst pivot", (i, length) => Math.min(i, length - i)],
];

describe.each(SHAPES)("of %s", (_, valueAt) => {
  it.each([1, 2, 3, 10, 257])("select and medianOf agree with a sort of %i values", (length) => {
    const values = new Float64Array(length).map((_, i) => valueAt(i, length));
    const sorted = values.toSorted();
    expect(values.map((_, rank) => select(values.slice(), rank))).toEqual(sorted);
    expect(medianOf(values)).toBe((sorted[(length - 1) >> 1] + sorted[length >> 1]) / 2);
  });
});

it("no values have no median", () => expect(medianOf(new Float64Array(0))).toBeNaN());
