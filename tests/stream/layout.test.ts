import { describe, expect, it } from "vitest";
import { applyIca, createStream, fitIca, openRaw, scale } from "../../lib";
import { chain, StreamFilter, StreamRPeaks } from "../../lib/stream";
import { chunkOf, feed, recordingOf } from "./feed";

const beat = (i) => 1e-3 * Math.exp(-((((i % 250) - 125) / 3) ** 2));
const noise = (c, i) => Math.sin(1000 * Math.sin(c + 1 + i * 1.7) + i);

describe("a recording, as a chunk", () => {
  const rows = Array.from({ length: 5000 }, (_, i) => `${1e6 * beat(i)},${noise(0, i).toFixed(3)}`);
  const open = () => openRaw(Buffer.from(`ECG (uV),Cz (uV)\n${rows.join("\n")}\n`), { sfreq: 250 });

  it.each([
    ["as it is read", (part) => part],
    ["after a step", (part) => scale(part, 1)],
    ["copied", (part) => ({ ...part })],
  ])("gives its beats %s", async (_, change) => {
    const detector = chain(new StreamFilter({ taps: [1] }), new StreamRPeaks({ channel: 0 }));
    const peaks = [];
    for await (const part of (await open()).chunks({ duration: 1 })) {
      expect(part.layout).toBe("planar");
      peaks.push(...detector.process(await change(part)).peaks);
    }
    peaks.push(...detector.flush().peaks);
    expect(peaks).toEqual(Array.from({ length: 20 }, (_, k) => 125 + 250 * k));
  });

  it("is planar even with as many samples as channels", async () => {
    const part = { ...(await (await open()).read({ start: 125, stop: 127 })) };
    expect(new StreamFilter({ taps: [1] }).process(part).layout).toBe("planar");
  });

  it("leaves a chunk interleaved whose names are those of its columns", () => {
    const chunk = { data: new Float32Array(4), shape: [2, 2], sfreq: 250, chNames: ["a", "b"] };
    expect(new StreamFilter({ taps: [1] }).process(chunk).layout).toBe("interleaved");
  });
});

it("applyIca takes an interleaved chunk as the recording that it holds", async () => {
  const rec = recordingOf(3, 2000, 250, (c, i) => 1e-5 * (noise(c, i) + 0.5 * noise(c + 1, i) ** 3));
  const ica = await fitIca(rec);
  const [expected, got] = await Promise.all(
    [rec, chunkOf(rec)].map((input) => applyIca(ica, input, { exclude: [0] })),
  );
  expect(got).toEqual(expected);
});

describe.each([3, 5, 9, 16])("a live FIR filter on %i channels", (nChan) => {
  const isTrigger = (c) => c === nChan - 1;
  const codes = (i) => (i > 700 && i % 300 < 20 ? 2 ** 23 : 255);
  const rec = recordingOf(nChan, 3000, 256, (c, i) => (isTrigger(c) ? codes(i) : 1e-5 * noise(c, i)));
  const cut = { sizes: [1, 50, 333] };
  const chNames = Array.from({ length: nChan }, (_, c) => `E${c}`);
  const chTypes = chNames.map((_, c) => (isTrigger(c) ? "stim" : "eeg"));
  const row = ({ data }, c) => data.subarray(c * 3000, (c + 1) * 3000);
  const error = (a, b) => Math.max(...a.map((x, i) => Math.abs(x - b[i])));

  it.each([
    ["StreamFilter", () => new StreamFilter({ lFreq: 1 })],
    ["a causal StreamFilter", () => new StreamFilter({ lFreq: 1, phase: "forward" })],
  ])("filters each as if it were alone, in %s", (_, make) => {
    const together = feed(make(), rec, cut);
    for (let c = 0; c < nChan; c++) {
      const alone = feed(make(), { ...rec, data: row(rec, c), shape: [1, 3000] });
      expect(error(row(together, c), alone.data)).toBeLessThan(1e-10 * (isTrigger(c) ? 2 ** 23 : 1e-5));
    }
    expect(feed(make(), rec).data).toEqual(together.data);
  });

  it("keeps a trigger out of the EEG in createStream", () => {
    const make = () => createStream([{ step: "filter", lFreq: 1 }], { chNames, chTypes, sfreq: 256 });
    const quiet = { ...rec, data: rec.data.slice().fill(0, (nChan - 1) * 3000) };
    const [got, expected] = [rec, quiet].map((each) => feed(make(), each, cut));
    expect(got.data.subarray(0, -3000)).toEqual(expected.data.subarray(0, -3000));
    expect(row(got, nChan - 1)).toEqual(row(rec, nChan - 1));
  });
});
