// Talks to peer.py inside the namespace, all scenarios at once, and prints what it saw as JSON.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { type LslInlet, openInlet, openMarkers, openOutlet, resolveStreams } from "../../lib/lsl";
import { assertIsolated } from "./namespace";

assertIsolated();
const peer = spawn(process.argv[2], [join(__dirname, "peer.py")], { stdio: ["pipe", "pipe", "inherit"] });
const timeout = 30;
const failure = ({ code, message }: { code: string; message: string }) => ({ code, message });

async function read(inlet: LslInlet, last: number) {
  const [values, stamps, resets]: number[][] = [[], [], []];
  for await (const chunk of inlet) {
    if (chunk.reset) resets.push(chunk.data[0]);
    values.push(...chunk.data);
    stamps.push(...chunk.timestamps);
    if (values.at(-2) === last) break;
  }
  return { info: inlet.info, dropped: inlet.dropped, values, stamps, resets };
}

const restart = async (name: string) => read(await openInlet({ name, timeout }), 99);

async function slow() {
  const inlet = await openInlet({ name: "burst", timeout, maxBuffered: 1 });
  while (inlet.dropped < 900) await sleep(20);
  return read(inlet, 2 ** 30 + 999);
}

async function markers() {
  const inlet = await openMarkers({ timeout });
  const annotations = [];
  for await (const annotation of inlet) if (annotations.push(annotation) === 2) void inlet.close();
  const stop = new AbortController();
  const idle = await openMarkers({ timeout, signal: stop.signal });
  const aborted = idle[Symbol.asyncIterator]().next().catch(failure);
  stop.abort();
  const [listed, irregular, several] = await Promise.all([
    resolveStreams({ type: "Markers" }),
    openInlet({ name: "cues" }).catch(failure),
    openInlet({ type: "EEG" }).catch(failure),
  ]);
  return { annotations, aborted: await aborted, listed, irregular, several };
}

async function publish() {
  const line = once(createInterface(peer.stdout), "line");
  const sfreq = 4;
  const channels = { chNames: ["a<", "b"], units: ["volts", "volts"] };
  const outlet = await openOutlet({ name: "ours", sfreq, stamp: "offset", ...channels });
  while (!outlet.hasConsumers) await sleep(20);
  const chunk = { data: Float32Array.of(1, 2, 3, 4), shape: [2, 2], sfreq };
  outlet.push({ ...chunk, timestamps: Float64Array.of(0, 8) });
  outlet.push({ ...chunk, data: Float64Array.of(5, 7, 6, 8), layout: "planar", offset: 9 });
  outlet.push({ ...chunk, data: Int16Array.of(9, 10, 11, 12), offset: 10 });
  await Promise.all([outlet.close(), outlet.close()]);
  const late = await (async () => outlet.push(chunk))().catch(failure);
  return { seen: JSON.parse((await line)[0]), late };
}

const scenarios = {
  named: restart("named"),
  nameless: restart("nameless"),
  changed: restart("changed"),
  absent: openInlet({ name: "it's absent", timeout: 0.2 }),
  slow: slow(),
  markers: markers(),
  publish: publish(),
};
void Promise.all(Object.entries(scenarios).map(async ([key, run]) => [key, await run.catch(failure)])).then(
  (results) => {
    console.log(JSON.stringify(Object.fromEntries(results)));
    peer.stdin.end();
  },
);
