// What every step on a recording promises, as tests that each step's file takes in.
import fc from "fast-check";
import { expect, it } from "vitest";
import type { Recording, Tensor } from "../../lib/model/types";
import { expectClose, expectRejection, expectSameBits, STEP } from "../support/compare";
import { anySignal, DTYPES, makeRecording } from "../support/signals";

type Step = (rec: Recording, options?: object) => Promise<Tensor>;

const RUNS = { seed: 20, numRuns: 12 };
const anyRecording = fc.tuple(anySignal, fc.constantFrom(...DTYPES));
const small = (): Recording => makeRecording({ channels: 3, samples: 2000, sfreq: 250 });

export function itIsPure(step: Step): void {
  it("leaves its input alone", () =>
    fc.assert(
      fc.asyncProperty(anyRecording, async ([signal, dtype]) => {
        const rec = makeRecording(signal, dtype);
        const result = await step(rec);
        const fresh = makeRecording(signal, dtype);
        expect(result.data.buffer).not.toBe(rec.data.buffer);
        expectSameBits(rec.data, fresh.data);
        expect({ ...rec, data: null }).toEqual({ ...fresh, data: null });
      }),
      RUNS,
    ));

  it("gives the same bits on any number of threads", () =>
    fc.assert(
      fc.asyncProperty(anyRecording, fc.integer({ min: 2, max: 5 }), async ([signal, dtype], threads) => {
        const rec = makeRecording(signal, dtype);
        expectSameBits((await step(rec, { threads })).data, (await step(rec, { threads: 1 })).data);
      }),
      {
        ...RUNS,
        examples: DTYPES.map((dtype) => [[{ channels: 11, samples: 100_003, sfreq: 250 }, dtype], 2]),
      },
    ));

  it("reads a view that starts inside its buffer", async () => {
    const rec = small();
    const padded = new Float64Array(rec.data.length + 2).fill(Number.NaN);
    padded.set(rec.data, 1);
    expectSameBits((await step({ ...rec, data: padded.subarray(1, -1) })).data, (await step(rec)).data);
  });
}

export function itWorksInPlace(step: Step): void {
  it("gives the same bits in place, in the input's buffer", () =>
    fc.assert(
      fc.asyncProperty(anyRecording, async ([signal, dtype]) => {
        const rec = makeRecording(signal, dtype);
        const copied = await step(rec);
        const result = await step(rec, { inPlace: true });
        expect(result.data.buffer).toBe(rec.data.buffer);
        expectSameBits(result.data, copied.data);
      }),
      RUNS,
    ));
}

export function itIsLinear(step: Step): void {
  it("is linear", () =>
    fc.assert(
      fc.asyncProperty(anySignal, fc.integer({ min: -8, max: 8 }), async (signal, gain) => {
        const a = makeRecording(signal);
        const b = makeRecording({ ...signal, seed: 1001 });
        const mix = (x: Tensor, y: Tensor) => x.data.map((value, i) => value + gain * y.data[i]);
        const mixed = await step({ ...a, data: mix(a, b) });
        expectClose(mixed.data, mix(await step(a), await step(b)), STEP);
      }),
      RUNS,
    ));
}

export function itRefusesBadInput(step: Step): void {
  it.each([[[3, 2001]], [[2, 2000]], [[6000]], [[-3, -2000]], [[1.5, 4000]]])(
    "refuses the shape %j",
    (shape) => expectRejection(step({ ...small(), shape }), "EXG_INVALID_ARGUMENT", /shape/),
  );

  it.each([0, -250, Number.NaN, Infinity, "250", undefined])("refuses a rate of %s", (sfreq) =>
    expectRejection(step({ ...small(), sfreq }), "EXG_INVALID_ARGUMENT", /sfreq/),
  );

  it("refuses samples that are not a float array", () =>
    expectRejection(
      step({ ...small(), data: Array.from(small().data) }),
      "EXG_INVALID_ARGUMENT",
      /Float32Array/,
    ));

  it("suggests the nearest name for an unknown option", () =>
    expectRejection(step(small(), { thraeds: 1 }), "EXG_INVALID_ARGUMENT", /thraeds/, /threads/));

  it("rejects with an AbortError when cancelled", () =>
    expect(step(small(), { signal: AbortSignal.abort() })).rejects.toMatchObject({ name: "AbortError" }));
}

export function itRefusesNonFinite(step: Step): void {
  const cases = DTYPES.flatMap((dtype) => [Number.NaN, Infinity, -Infinity].map((value) => [value, dtype]));
  it.each(cases)("names the channel and sample of %s (%s)", async (value, dtype) => {
    for (const sample of [0, 731, 1999]) {
      const rec = makeRecording({ channels: 3, samples: 2000, sfreq: 250 }, dtype);
      rec.data[2000 + sample] = value;
      await expectRejection(
        step(rec),
        "EXG_NON_FINITE",
        /E2/,
        new RegExp(`\\b${sample.toLocaleString("en").replace(",", ",?")}\\b`),
      );
    }
  });
}
