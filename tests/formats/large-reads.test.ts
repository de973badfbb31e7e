// Results of over 32 MiB are written past the cache, by other code than small ones.

import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";

const CHANNELS = 19;
const TIMES = 450_001;
const storedAt = (channel, time) => ((7 * time + 1009 * channel) % 65521) - 32768;

function brainVision(orientation) {
  const stored = new Int16Array(CHANNELS * TIMES);
  for (let c = 0; c < CHANNELS; c++) {
    for (let t = 0; t < TIMES; t++)
      stored[orientation === "MULTIPLEXED" ? t * CHANNELS + c : c * TIMES + t] = storedAt(c, t);
  }
  const header = [
    "Brain Vision Data Exchange Header File Version 1.0",
    "[Common Infos]\nDataFile=a.eeg\nDataFormat=BINARY\nSamplingInterval=4000",
    `DataOrientation=${orientation}\nNumberOfChannels=${CHANNELS}`,
    "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]",
    ...Array.from({ length: CHANNELS }, (_, c) => `Ch${c + 1}=E${c},,0.5,V`),
  ];
  return openRaw(Buffer.from(header.join("\n")), { files: { "a.eeg": Buffer.from(stored.buffer) } });
}

describe.each(["MULTIPLEXED", "VECTORIZED"])("a large read of %s samples", (orientation) => {
  it.each(["float64", "float32"])("has every one in its place, as %s", async (dtype) => {
    const picks = Array.from({ length: CHANNELS }, (_, i) => (7 * i + 3) % CHANNELS);
    const { data, shape } = await (await brainVision(orientation)).read({ picks, start: 2, dtype });
    expect(shape).toEqual([CHANNELS, TIMES - 2]);
    expect(data.byteLength).toBeGreaterThan(2 ** 25);
    let wrong = 0;
    for (const [row, channel] of picks.entries()) {
      for (let t = 2; t < TIMES; t++) if (data[row * shape[1] + t - 2] !== storedAt(channel, t) / 2) wrong++;
    }
    expect(wrong).toBe(0);
  });
});
