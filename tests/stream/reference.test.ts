import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { StreamReference } from "../../lib";
import { expectClose } from "../support/compare";
import { uniform } from "../support/signals";
import { chunkOf, expectRefusal, join, LAYOUTS, RUNS, recordingOf } from "./feed";

const CENTRES = {
  average: (values) => values.reduce((a, b) => a + b) / values.length,
  median: (values) => {
    const sorted = values.toSorted((a, b) => a - b);
    return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  },
};
const sample = (c, i) => uniform(i, c + 1);
const isGood = (c, i) => Number(i !== 3 && uniform(i, c + 500) > -0.5);

function masked(nChan, layout) {
  const reliable = chunkOf(recordingOf(nChan, 37, 1000, isGood, Uint8Array), 0, 37, layout).data;
  return { ...chunkOf(recordingOf(nChan, 37, 1000, sample), 0, 37, layout), reliable };
}

describe("StreamReference", () => {
  it("equals a direct computation, and keeps the mask", () => {
    const anyCase = fc.record({
      nChan: fc.integer({ min: 4, max: 50 }),
      layout: fc.constantFrom(...LAYOUTS),
      banks: fc.constantFrom("none", "runs", "wired"),
      method: fc.constantFrom("average", "median"),
      skipUnreliable: fc.boolean(),
      exclude: fc.constantFrom([], [0]),
    });
    const property = fc.property(anyCase, ({ nChan, layout, banks, ...options }) => {
      const bankOf = (c) => ({ none: 0, runs: Math.floor(c / 7), wired: c % 3 })[banks];
      const all = [...Array(nChan).keys()];
      const channels = banks === "wired" ? all.map((c) => ({ bank: "ABC"[c % 3], elec: 1 })) : undefined;
      const expected = recordingOf(nChan, 37, 1000, (c, i) => {
        const peers = all.filter((k) => bankOf(k) === bankOf(c) && !options.exclude.includes(k));
        const good = peers.filter((k) => !options.skipUnreliable || isGood(k, i));
        return sample(c, i) - CENTRES[options.method]((good.length ? good : peers).map((k) => sample(k, i)));
      });
      const chunk = { ...masked(nChan, layout), channels };
      const result = new StreamReference({ ...options, perBank: banks !== "none", bankSize: 7 }).process(
        chunk,
      );
      expectClose(join([result]).data, expected.data, () => 1e-14);
      expect(result.reliable).toEqual(chunk.reliable);
    });
    fc.assert(property, { ...RUNS, numRuns: 50 });
  });

  it.each(LAYOUTS)("derives pairs, which are reliable where both channels are (%s)", (layout) => {
    const montage = [
      { anode: "Fp1", cathode: "Cz" },
      { anode: 1, cathode: 2 },
    ];
    const reference = new StreamReference({ montage, chNames: ["EEG FP1-REF", "O1", "Cz"] });
    const { data, reliable } = join([reference.process(masked(3, layout))]);
    expect(data).toEqual(recordingOf(2, 37, 1000, (c, i) => sample(c, i) - sample(2, i)).data);
    expect(reliable).toEqual(
      recordingOf(2, 37, 1000, (c, i) => isGood(c, i) & isGood(2, i), Uint8Array).data,
    );
  });

  it("refuses to leave a bank without a reference", () => {
    const reference = new StreamReference({ perBank: true, bankSize: 2, exclude: [2] });
    expectRefusal(() => reference.process(masked(3)), undefined, /exclude/);
  });
});
