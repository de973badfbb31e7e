// Stands in for an amplifier: serves frames of int16 samples over loopback TCP, in real time.
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";

export const HOST = "127.0.0.1";
export const CHANNELS = 256;
export const SFREQ = 30_000;
const PACKET_FRAMES = SFREQ / 1000;

/** A millisecond of 3 kHz interference on all channels, each sampled a little after the last in its bank. */
function interference(): Int16Array {
  return new Int16Array(PACKET_FRAMES * CHANNELS).map((_, i) => {
    const time = Math.floor(i / CHANNELS) / SFREQ + (i % 32) * (64 / 66e6);
    return Math.round(2000 * Math.sin(2 * Math.PI * 3000 * time));
  });
}

async function* packets(seconds: number): AsyncGenerator<Buffer> {
  const common = interference();
  const start = performance.now();
  for (let ms = 0; ms < Math.round(1000 * seconds); ms++) {
    const wait = start + ms - performance.now();
    if (wait > 0) await sleep(wait);
    yield Buffer.from(common.map((value) => value + Math.round(40 * (Math.random() - 0.5))).buffer);
  }
}

/** Sends `seconds` of signal to the first client, and stops. Resolves to the port. */
export async function startSource(seconds: number): Promise<number> {
  const server = createServer((socket) => {
    server.close();
    pipeline(Readable.from(packets(seconds)), socket.setNoDelay()).catch((error: Error) =>
      console.error(`The source stopped: ${error.message}`),
    );
  });
  await once(server.listen(0, HOST).unref(), "listening");
  return (server.address() as AddressInfo).port;
}
