import { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import {
  chain,
  SamplingDelayAligner,
  StreamEpocher,
  StreamFilter,
  StreamReference,
  StreamResampler,
  toTransform,
} from "../../lib";
import { expectClose, expectSameBits } from "../support/compare";
import { makeRecording } from "../support/signals";
import { chunkOf, chunksOf, expectRefusal, feed, join, recordingOf } from "./feed";

const rec = makeRecording({ channels: 3, samples: 1500, sfreq: 500 });
const cut = { sizes: [70, 0, 3] };
const parts = () => [
  new SamplingDelayAligner(),
  new StreamFilter({ hFreq: 60, phase: "forward" }),
  new StreamFilter({ hFreq: 50 }),
  new StreamResampler({ sfreq: 160 }),
];
const own = () => ({ process: (chunk) => chunk, flush() {}, reset() {}, latency: 0 });

describe("chain", () => {
  it("equals its processors one after another, also with one of the caller's among them", () => {
    const expected = parts().reduce((input, processor) => feed(processor, input), rec);
    expectSameBits(feed(chain(...parts()), rec, cut).data, expected.data);
    expectSameBits(feed(chain(...parts().toSpliced(3, 0, own())), rec, cut).data, expected.data);
  });

  it.each([[0], [1], [2], [3], [0, 1, 2, 3]].map((picks) => [picks]))(
    "puts a pulse at its true time (processors %j)",
    (picks) => {
      const pulse = (time) => Math.exp(-(((time - 101.5) / 0.05) ** 2));
      const input = recordingOf(1, 1500, 500, (_, i) => pulse(100 + i / 500));
      const processor = chain(...parts().filter((_, i) => picks.includes(i)));
      const { data, offset, sfreq } = feed(processor, input, { ...cut, start: 100 });
      // A slip of one input sample would show as 0.03.
      expectClose(
        data,
        data.map((_, i) => pulse(offset + i / sfreq)),
        () => 0.005,
      );
    },
  );

  it("adds up the latencies, once the rate is known", () => {
    const processors = parts();
    const all = chain(...processors);
    expect(all.latency).toBeUndefined();
    all.process(chunkOf(rec));
    expect(all.latency).toBeCloseTo(
      processors.reduce((sum, { latency }) => sum + latency, 0),
      12,
    );
  });

  it("leaves the first processor as it was when a later one refuses the chunk", () => {
    const make = () => chain(new SamplingDelayAligner(), new StreamFilter({ hFreq: 60 }));
    const processor = make();
    const first = processor.process(chunkOf(rec, 0, 700));
    expectRefusal(() => processor.process({ ...chunkOf(rec), sfreq: 100 }), undefined, /hFreq/);
    const outputs = [first, processor.process(chunkOf(rec, 700)), processor.flush()];
    expectSameBits(join(outputs).data, feed(make(), rec).data);
  });

  it("refuses nothing to chain, a processor twice, and epochs before the end", () => {
    const reference = new StreamReference();
    for (const processors of [[], [{}], [reference, reference], [new StreamEpocher(), reference]]) {
      expectRefusal(() => chain(...processors));
    }
  });
});

describe("toTransform", () => {
  it("gives the processor's output, the flush included", async () => {
    const outputs = await Readable.from(chunksOf(rec, cut))
      .pipe(toTransform(chain(...parts())))
      .toArray();
    expect(outputs.every(({ data }) => data.length > 0)).toBe(true);
    expectSameBits(join(outputs).data, feed(chain(...parts()), rec).data);
  });

  it("holds the source up while nobody reads", async () => {
    let taken = 0;
    function* source() {
      for (; taken < 500; taken++) yield chunkOf(rec, taken, taken + 1);
    }
    const stream = Readable.from(source(), { highWaterMark: 1 }).pipe(
      toTransform(new StreamReference(), { highWaterMark: 2 }),
    );
    for (let i = 0; i < 20; i++) await setImmediate();
    expect(taken).toBeGreaterThan(0);
    expect(taken).toBeLessThan(10);
    expect(await stream.toArray()).toHaveLength(500);
  });

  it("fails with the processor's error", async () => {
    const chunk = chunkOf(rec);
    chunk.data[4] = Number.NaN;
    await expect(
      Readable.from([chunk]).pipe(toTransform(new StreamReference())).toArray(),
    ).rejects.toMatchObject({
      code: "EXG_NON_FINITE",
      message: expect.stringMatching(/channel 1 .* sample 1 /),
    });
  });
});
