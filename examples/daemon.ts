// Aligns, re-references and filters a live stream, and prints its latency: tsx examples/daemon.ts [SECONDS]
import { connect } from "node:net";
import { createHistogram } from "node:perf_hooks";
import { chain, SamplingDelayAligner, StreamFilter, StreamReference } from "exg-native";
import { CHANNELS, HOST, SFREQ, startSource } from "./simulated-source";

const FRAMES = 30;

/** TCP cuts bytes anywhere. This gathers them in `data`, and yields each time that it is full. */
async function* fill(data: Int16Array, socket: AsyncIterable<Buffer>): AsyncGenerator<Int16Array> {
  const bytes = Buffer.from(data.buffer);
  let filled = 0;
  for await (const packet of socket) {
    for (let at = 0; at < packet.length; ) {
      const copied = packet.copy(bytes, filled, at);
      at += copied;
      filled = (filled + copied) % bytes.length;
      if (filled === 0) yield data;
    }
  }
  if (filled > 0) throw new Error(`The stream ended ${filled} bytes into a chunk.`);
}

function rms(samples: ArrayLike<number>): string {
  return (Math.hypot(...Array.from(samples)) / Math.sqrt(samples.length)).toFixed(1);
}

async function main(seconds: number): Promise<void> {
  if (!(seconds >= 0.01 && seconds <= 3600))
    throw new Error(`Expected 0.01 to 3600 seconds; got ${process.argv[2]}.`);
  const clean = chain(
    new SamplingDelayAligner({ railThreshold: 32767 }),
    new StreamReference({ method: "average", skipUnreliable: true }),
    new StreamFilter({ method: "iir", lFreq: 250, hFreq: 5000 }),
  );
  const input = new Int16Array(FRAMES * CHANNELS);
  const out = new Float32Array(input.length);
  const nanoseconds = createHistogram();

  const socket = connect(await startSource(seconds), HOST);
  socket.setTimeout(10_000, () => socket.destroy(new Error("The source has been silent for 10 s.")));
  for await (const data of fill(input, socket)) {
    const start = process.hrtime.bigint();
    clean.process({ data, shape: [FRAMES, CHANNELS], sfreq: SFREQ }, { out });
    nanoseconds.record(process.hrtime.bigint() - start);
    // `out` now holds the clean samples, for a spike detector or a decoder.
  }

  const micros = (percentile: number): string =>
    `${(nanoseconds.percentile(percentile) / 1000).toFixed(0)} µs`;
  console.log(`${nanoseconds.count} chunks of ${FRAMES} samples, ${CHANNELS} channels at ${SFREQ} Hz`);
  console.log(`RMS of the last chunk: ${rms(input)} in, ${rms(out)} out`);
  console.log(`Signal delay: ${(1000 * (clean.latency ?? 0)).toFixed(3)} ms`);
  console.log(`Processing latency: median ${micros(50)}, 99.9th percentile ${micros(99.9)}`);
}

main(Number(process.argv[2] ?? 5)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
