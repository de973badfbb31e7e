import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { chain, StreamDejitter, StreamEpocher } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { uniform } from "../support/signals";
import { simulateLink } from "../support/stamped-link";
import { expectRefusal, RUNS } from "./feed";

const sfreq = 250;
const chance = (k, stream) => (uniform(k, stream) + 1) / 2;
const span = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

/** Each sample's values are its true number and the negative of that, so a bridge by a line restores them. */
function chunkOf(numbers, { modulo, stamp, layout } = {}) {
  const negative = numbers.map((n) => -n);
  const isPlanar = layout === "planar";
  return {
    data: Float64Array.from(isPlanar ? [...numbers, ...negative] : numbers.flatMap((n) => [n, -n])),
    shape: isPlanar ? [2, numbers.length] : [numbers.length, 2],
    layout,
    sfreq,
    counters: modulo && numbers.map((n) => n % modulo),
    timestamps: stamp && numbers.map(stamp),
  };
}

/** The first channel of each stretch between fresh starts. */
function run(dejitter, chunks) {
  const results = chunks.map((chunk) => dejitter.process(chunk));
  for (let rest = dejitter.flush(); rest; rest = dejitter.flush()) results.push(rest);
  const stretches = [];
  for (const { data, reliable, layout, offset, reset } of results.filter(({ data }) => data.length > 0)) {
    if (reset || stretches.length === 0) stretches.push({ offset, values: [], bridged: [] });
    const isFirst = (i) => (layout === "planar" ? i < data.length / 2 : i % 2 === 0);
    stretches.at(-1).values.push(...data.filter((_, i) => isFirst(i)));
    stretches.at(-1).bridged.push(...data.filter((_, i) => isFirst(i) && !reliable[i]));
  }
  return stretches;
}

describe("StreamDejitter", () => {
  const exact = (n) => 1000 + n / sfreq;
  const came = [
    ...span(0, 254),
    ...span(258, 600),
    ...span(601, 640),
    ...span(840, 900),
    ...span(1700, 2000),
  ];

  it.each([
    ["a counter", { modulo: 2 ** 16 }, 0],
    ["time stamps", { stamp: exact }, 1000],
    ["a counter that wraps within a loss, and time stamps", { modulo: 256, stamp: exact }, 1000],
  ])("bridges short losses and starts afresh after a long one, by %s", (_, timing, start) => {
    const sizes = fc.array(fc.integer({ min: 1, max: 900 }), { minLength: 1, maxLength: 5 });
    const property = fc.property(sizes, fc.constantFrom("planar", "interleaved"), (cycle, layout) => {
      const chunks = [];
      for (let at = 0; at < came.length; at += chunks.at(-1).data.length / 2)
        chunks.push(chunkOf(came.slice(at, at + cycle[chunks.length % cycle.length]), { ...timing, layout }));
      const dejitter = new StreamDejitter({ counterModulo: timing.modulo });
      expect(run(dejitter, chunks)).toEqual([
        { offset: start, values: span(0, 900), bridged: [...span(254, 258), 600, ...span(640, 840)] },
        { offset: expect.closeTo(start + 1700 / sfreq, 9), values: span(1700, 2000), bridged: [] },
      ]);
      expect(dejitter.lost).toBe(2000 - came.length);
    });
    fc.assert(property, RUNS);
  });

  it("drops repeats, but not what follows a loss of over half the counter's range", () => {
    const dejitter = new StreamDejitter({ counterModulo: 256 });
    const packets = [span(0, 260), span(250, 260), [259], span(260, 300), span(500, 520)];
    const [{ values, bridged }] = run(
      dejitter,
      packets.map((numbers) => chunkOf(numbers, { modulo: 256 })),
    );
    expect([values, bridged, dejitter.repeats]).toEqual([span(0, 520), span(300, 500), 11]);
  });

  it("starts afresh when a counter that never wraps goes back with other samples", () => {
    const again = { ...chunkOf(span(500, 510)), counters: span(0, 10) };
    const stretches = run(new StreamDejitter(), [chunkOf(span(0, 100), { modulo: 1000 }), again]);
    expect(stretches.map(({ values }) => values)).toEqual([span(0, 100), span(500, 510)]);
  });

  it.each([undefined, 256])("takes a stall and its burst for no loss (counter: %s)", (modulo) => {
    const stamp = (n) => exact(n >= 1000 && n < 1500 ? 1500 : n);
    const chunks = span(0, 200).map((k) => chunkOf(span(10 * k, 10 * k + 10), { modulo, stamp }));
    expect(run(new StreamDejitter({ counterModulo: modulo }), chunks)).toMatchObject([
      { values: span(0, 2000), bridged: [] },
    ]);
  });

  it.each([
    [130, 73, 130, 1.5],
    [130, 73, undefined, 3],
    [128, 1, undefined, 30],
    [250, 10, 250, 1.5],
  ])(
    "tells stalls from a loss at %i Hz in packets of %i (dated at: %s; %f times as fast)",
    (rate, packet, datedAt, catchUp) => {
      const link = { sfreq: rate, packet, datedAt, catchUp, jitter: 0.005, seconds: 70 };
      const { numbers, stamps } = simulateLink({
        ...link,
        stalls: [
          [10, 4],
          [14.1, 5],
        ],
        losses: [[55, 2]],
      });
      const dejitter = new StreamDejitter({ maxGap: 5 });
      for (let i = 0; i < stamps.length; i += packet) {
        const timestamps = stamps.slice(i, i + packet);
        const { reset } = dejitter.process({
          data: new Float32Array(packet),
          shape: [packet, 1],
          sfreq: rate,
          timestamps,
        });
        if (reset || (numbers[i] < 54 * rate && dejitter.lost > 0)) expect.fail(`a loss at sample ${i}`);
      }
      expect(dejitter.measuredSfreq / rate).toBeCloseTo(1, 2);
      expect(Math.abs(dejitter.lost - (numbers.at(-1) + 1 - numbers.length)) / rate).toBeLessThan(0.1);
    },
  );

  it.each([
    ["even", (k) => 0.05 * chance(k, 1)],
    ["with stalls", (k) => 0.05 * chance(k, 1) + (k % 1500 < 8 && k > 8 ? 0.04 * (8 - (k % 1500)) : 0)],
  ])(
    "keeps time within a sample over an hour of 50 ms jitter (%s), 100 ppm drift and a hundredth lost",
    (_, delay) => {
      const dejitter = new StreamDejitter({ counterModulo: 256 });
      const truth = (n) => 1.7e9 + (n / sfreq) * (1 + 1e-4);
      let [arrival, next, low, high, slips] = [0, 0, Infinity, -Infinity, 0];
      for (let k = 0; k < 90_000; k++) {
        if (k > 0 && chance(k, 2) < 0.01) continue;
        arrival = Math.max(arrival, truth(10 * k + 9) + delay(k));
        const { data, offset, reset } = dejitter.process(
          chunkOf(span(10 * k, 10 * k + 10), { modulo: 256, stamp: () => arrival }),
        );
        if (data.length === 0) continue;
        if (reset || data[0] !== next) slips++;
        next += data.length / 2;
        // The first seconds go to learning the delay.
        if (k >= 250)
          [low, high] = [Math.min(low, offset - truth(data[0])), Math.max(high, offset - truth(data[0]))];
      }
      expect(slips).toBe(0);
      expect(((high - low) / 2) * sfreq).toBeLessThan(1);
      expect(dejitter.measuredSfreq).toBeCloseTo(sfreq / (1 + 1e-4), 2);
    },
  );

  it("leads a chain, whose epochs tell what was bridged", () => {
    const stream = chain(new StreamDejitter(), new StreamEpocher({ duration: 1 }));
    const epochs = stream.process(chunkOf([...span(0, 300), ...span(325, 500)], { modulo: 1000 }));
    expect([...epochs.unreliable]).toEqual([0, 0.1]);
  });

  it("refuses a bad chunk, and goes on as if it had not come", () => {
    const dejitter = new StreamDejitter();
    const chunk = chunkOf([5, 6], { modulo: 100 });
    dejitter.process(chunkOf([4], { modulo: 100 }));
    const refuses = (fields, pattern, code) =>
      expectRefusal(() => dejitter.process({ ...chunk, ...fields }), code, pattern);
    refuses({ counters: undefined }, /timestamps, counters or both/);
    refuses({ counters: [5] }, /each of the 2 samples/);
    refuses({ counters: [5, 5.5] }, /counters\[1\]/);
    refuses({ timestamps: [0, NaN] }, /timestamps\[1\]/);
    refuses({ data: Float64Array.of(0, 0, NaN, 0) }, /channel 0/, "EXG_NON_FINITE");
    expect(dejitter.process(chunk)).toMatchObject({ data: chunk.data, offset: 1 / sfreq });
  });
});

describeCorpus("StreamDejitter on real stamps", () => {
  const rowsOf = (name) =>
    readFileSync(corpusPath("text", name), "utf8")
      .split("\n")
      .filter((line) => /^\d/.test(line))
      .map((line) => line.split(",").map(Number));

  it.each([
    ["muse_lsl.csv", 256, undefined, (row) => row[0]],
    ["openbci_v6.txt", 250, 256, (row) => row[22] / 1000],
  ])("keeps every sample of %s, and ends on time", (name, rate, counterModulo, stampOf) => {
    const rows = rowsOf(name);
    const dejitter = new StreamDejitter({ counterModulo });
    const results = rows.map((row) =>
      dejitter.process({
        data: Float64Array.of(row[1]),
        shape: [1, 1],
        sfreq: rate,
        timestamps: [stampOf(row)],
        counters: counterModulo && [row[0]],
      }),
    );
    expect(dejitter.measuredSfreq).toBeCloseTo(
      (rows.length - 1) / (stampOf(rows.at(-1)) - stampOf(rows[0])),
      1,
    );
    const end = dejitter.flush();
    const kept = [...results, end].flatMap(({ data, reliable }) => [...data.filter((_, i) => reliable[i])]);
    expect(kept).toEqual(rows.map((row) => row[1]));
    expect(Math.abs(end.offset + (end.data.length - 1) / rate - stampOf(rows.at(-1)))).toBeLessThan(0.05);
  });
});
