// The addon's own checks, past the TypeScript that normally stands before it.
import fc from "fast-check";
import { expect, it } from "vitest";
import { addon } from "../../lib/native/addon";

const anything = fc.oneof(
  fc.anything({
    withTypedArray: true,
    withBigInt: true,
    withNullPrototype: true,
    withSparseArray: true,
    maxDepth: 5,
  }),
  fc.constantFrom(
    "transformRows",
    "copyBlocks",
    "mixRows",
    "fir",
    "align",
    Symbol("x"),
    new DataView(new ArrayBuffer(8)),
    () => {},
  ),
);
const someArguments = fc.array(anything, { maxLength: 6 });
const RUNS = { seed: 9, numRuns: 1500 };
const refusal = { code: expect.stringMatching(/^EXG_/), message: expect.any(String) };

it.each(["run", "start"])("%s refuses arguments of any kind", (method) => {
  fc.assert(
    fc.property(someArguments, (values) => void expect(addon()[method](...values)).toEqual(refusal)),
    RUNS,
  );
});

it.each(["open", "update", "process", "flush", "outputTimes"])(
  "a stream's %s survives arguments of any kind",
  (method) => {
    const open = () => {
      const stream = new (addon().Stream)();
      stream.open("fir", { channels: 2, maxBytes: 1e6, taps: Float64Array.of(1, 2, 1), delay: 1 });
      return stream;
    };
    fc.assert(
      fc.property(someArguments, (values) => {
        const result = open()[method](...values);
        if (typeof result === "object") expect(result).toEqual(refusal);
        else expect(["undefined", "number"]).toContain(typeof result);
      }),
      RUNS,
    );
  },
);
