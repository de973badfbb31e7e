import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { chain, openRaw, StreamFilter, StreamRPeaks, toTransform } from "../../lib";
import { corpusPath, describeCorpus } from "../support/corpus";
import { disturbed, makeEcg, noise, RHYTHMS, score } from "../support/ecg";
import { makeFastEcg } from "../support/fast-ecg";

function feed({ data, sfreq, reliable = undefined }, options = {}, sizes = [Math.round(sfreq / 20)]) {
  const finder = new StreamRPeaks(options);
  const [peaks, delays, rates] = [[], [], []];
  let tooFast = 0;
  for (let at = 0, k = 0; at < data.length; k++) {
    const end = Math.min(data.length, at + sizes[k % sizes.length]);
    const mask = reliable?.subarray(at, end);
    const result = finder.process({
      data: data.subarray(at, end),
      shape: [end - at, 1],
      sfreq,
      reliable: mask,
    });
    peaks.push(...result.peaks);
    delays.push(...result.peaks.map((peak) => (end - peak) / sfreq));
    if (result.rate !== null) rates.push(result.rate);
    if (result.tooFast) tooFast++;
    at = end;
  }
  const { peaks: last, rate } = finder.flush();
  return { peaks: [...peaks, ...last], delays, rates, rate, tooFast };
}

const PERFECT = { missed: 0, extra: 0 };
const sinus = makeEcg(RHYTHMS["sinus rhythm"], 250);
const changed = (change) => ({ sfreq: 250, data: sinus.rec.data.map(change) });

describe("StreamRPeaks", () => {
  it.each(Object.keys(RHYTHMS))("finds the beats of %s", (name) => {
    const { rec, beats } = makeEcg(RHYTHMS[name], 250);
    const { peaks, tooFast } = feed(rec);
    expect({ ...score(peaks, beats, 3), tooFast }).toEqual({ ...PERFECT, tooFast: 0 });
  });

  it.each([100, 2000])("finds beats and their rate in wander, mains and noise at %i Hz", (sfreq) => {
    const { rec, beats } = makeEcg({ interval: () => 0.8 }, sfreq);
    const { peaks, rate } = feed(disturbed(rec));
    expect(score(peaks, beats, 0.05 * sfreq)).toEqual(PERFECT);
    expect(rate).toBeCloseTo(75, 0);
  });

  it("gives the same beats whatever the chunking, unit, offset and polarity", () => {
    const { peaks } = feed(sinus.rec);
    const sizes = fc.array(fc.integer({ min: 1, max: 3000 }), { minLength: 1 });
    fc.assert(
      fc.property(sizes, fc.constantFrom(1e-6, -1, 4000), (each, gain) => {
        const rec = changed((x) => gain * (x + 300));
        expect(feed(rec, {}, each).peaks).toEqual(peaks);
      }),
      { seed: 1, numRuns: 6 },
    );
  });

  it.each([
    ["a tenth of the amplitude", (x, i) => (i < 10_000 ? x : x / 10)],
    ["ten times the amplitude", (x, i) => (i < 10_000 ? x : x * 10)],
    ["a large artefact", (x, i) => (i > 8500 && i < 10_000 ? 50 * noise(i, 7) : x)],
  ])("recovers within five seconds from %s", (_, change) => {
    const late = (list) => list.filter((at) => at > 11_250);
    expect(score(late(feed(changed(change)).peaks), late(sinus.beats), 3)).toEqual(PERFECT);
  });

  it("gives no rate on a flat line or plain noise, nor once the heart is lost", () => {
    for (const lead of [() => 5, (_, i) => noise(i, 2), (_, i) => noise(i, 5)])
      expect(feed(changed(lead))).toMatchObject({ peaks: [], rates: [] });
    for (const size of [0, 1])
      expect(feed(changed((x, i) => (i < 27_500 ? x : size * noise(i)))).rate).toBeNull();
  });

  it.each([
    [280, 0.008],
    [330, 0.008],
    [450, 0.003],
    [650, 0.002],
  ])("says that %i a minute is too fast, and follows it with a higher maxRate", (rate, width) => {
    const { rec, beats } = makeFastEcg({ rate: () => rate, width }, 1000);
    const slow = feed(rec);
    expect(slow.rates).toEqual([]);
    expect(slow.tooFast).toBeGreaterThan(0);
    const fast = feed(rec, { maxRate: 1.3 * rate });
    expect(score(fast.peaks, beats, 10)).toEqual(PERFECT);
    expect(Math.abs(fast.rate / rate - 1)).toBeLessThan(0.03);
  });

  it("takes neither beats nor intervals from unreliable samples", () => {
    const reliable = new Uint8Array(30_000).fill(1).fill(0, 10_000, 10_500);
    const { peaks, rates } = feed({ ...changed((x, i) => (reliable[i] ? x : 40 * noise(i))), reliable });
    const beats = sinus.beats.filter((at) => reliable[at]);
    expect(score(peaks, beats, 3)).toEqual(PERFECT);
    expect(rates.filter((rate) => Math.abs(rate - 70.6) > 4)).toEqual([]);
  });

  it("reads a named int16 lead in both layouts, keeps the clock, refuses NaN and starts afresh", () => {
    const lead = Int16Array.from(sinus.rec.data.subarray(0, 2500), (x) => 1000 * x);
    const planar = new Int16Array(5000);
    planar.set(lead, 2500);
    const interleaved = planar.map((_, i) => (i % 2 ? lead[i >> 1] : 0));
    const finder = new StreamRPeaks({ channel: "ECG", chNames: ["Cz", "ECG"] });
    const first = finder.process({ data: planar, shape: [2, 2500], layout: "planar", sfreq: 250, offset: 7 });
    expect(score(first.peaks, sinus.beats.slice(0, 11), 1)).toEqual(PERFECT);
    expect(first.times).toEqual(first.peaks.map((at) => 7 + at / 250));
    const bad = { data: Float32Array.of(0, Number.NaN), shape: [1, 2], sfreq: 250, reset: true };
    expect(() => finder.process(bad)).toThrow(/channel 1 has NaN/);
    expect(finder.process({ data: new Int16Array(0), shape: [0, 2], sfreq: 250 }).rate).toBe(first.rate);
    const again = finder.process({ data: interleaved, shape: [2500, 2], sfreq: 250, key: "b", offset: 7 });
    expect(again).toEqual({ ...first, reset: true });
    expect(() => new StreamRPeaks({ channel: "ECG" })).toThrow(/Pass chNames/);
  });
});

describeCorpus("StreamRPeaks on MIT-BIH records", () => {
  it.each([
    ["100", 0.999],
    ["105", 0.99],
    ["208", 0.99],
  ])("finds the labelled beats of record %s, most within half a second", async (name, least) => {
    const { data, shape, sfreq, annotations } = await (
      await openRaw(corpusPath("wfdb", `${name}.hea`))
    ).read();
    const beats = annotations.filter((a) => /^[NAVFSQ]/.test(a.description)).map((a) => a.onset * sfreq);
    const { peaks, delays, tooFast } = feed({ data: data.subarray(0, shape[1]), sfreq });
    const { missed, extra } = score(peaks, beats, 0.15 * sfreq);
    const f1 = 1 - (missed + extra) / (beats.length + peaks.length);
    const prompt = delays.filter((delay) => delay <= 0.5).length / delays.length;
    expect(f1).toBeGreaterThanOrEqual(least);
    expect(prompt).toBeGreaterThan(0.99);
    expect(tooFast).toBe(0);
  });
});

it("ends a chain in a Node stream, whose flush gives the beats that a filter held back", async () => {
  const data = Float64Array.from({ length: 2500 }, (_, i) => Math.exp(-((((i % 250) - 125) / 3) ** 2)));
  const stream = toTransform(chain(new StreamFilter({ lFreq: 1 }), new StreamRPeaks()));
  const results = await stream.end({ data, shape: [2500, 1], sfreq: 250 }).toArray();
  expect(results.flatMap(({ peaks }) => peaks)).toEqual(Array.from({ length: 10 }, (_, i) => 125 + 250 * i));
});
