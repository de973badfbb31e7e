import { execFileSync } from "node:child_process";
import { StreamFilter } from "exg-native";
import { openInlet, openOutlet } from "exg-native/lsl";
import { assertIsolated, lslNamespace } from "../../tests/lsl/namespace";
import type { Figure, Probe } from "../harness/probe";
import { percentile } from "../harness/timing";

const [CHANNELS, SFREQ, TIMES, CHUNKS] = [256, 2000, 20, 400];

async function printFigures(): Promise<void> {
  assertIsolated();
  const chNames = Array.from({ length: CHANNELS }, (_, c) => `E${c + 1}`);
  const outlet = await openOutlet({ name: "delay", chNames, sfreq: SFREQ });
  const inlet = await openInlet({ name: "delay" });
  const filter = new StreamFilter({ lFreq: 1, hFreq: 40, method: "iir", phase: "forward" });
  const data = new Float32Array(TIMES * CHANNELS).map((_, i) => Math.sin(i));
  const [pushedAt, delays]: number[][] = [[], []];
  const [start, cpu] = [performance.now(), process.cpuUsage()];
  const timer = setInterval(() => {
    const due = Math.min(CHUNKS, Math.floor(((performance.now() - start) * SFREQ) / TIMES / 1000));
    while (pushedAt.length < due) {
      pushedAt.push(performance.now());
      outlet.push({ data, shape: [TIMES, CHANNELS], sfreq: SFREQ });
    }
    if (due < CHUNKS) return;
    clearInterval(timer);
    void outlet.close().then(() => inlet.close());
  }, 3);
  let received = 0;
  for await (const chunk of inlet) {
    filter.process(chunk);
    received += chunk.shape[0];
    while ((delays.length + 1) * TIMES <= received) delays.push(performance.now() - pushedAt[delays.length]);
  }
  const { user, system } = process.cpuUsage(cpu);
  const sorted = Float64Array.from(delays).sort();
  const figures: Figure[] = [
    { label: "median delay", value: percentile(sorted, 0.5), unit: "ms" },
    { label: "99th percentile", value: percentile(sorted, 0.99), unit: "ms" },
    { label: "lost", value: CHUNKS * TIMES - received, unit: "samples", most: 0 },
    {
      label: "one core's time, both ends",
      value: (user + system) / 10 / (performance.now() - start),
      unit: "%",
    },
  ];
  console.log(JSON.stringify(figures));
}

if (require.main === module) void printFigures();

export default {
  title: "from an LSL outlet's push to an IIR-filtered chunk, on loopback: 256 channels at 2 kHz for 4 s",
  run(): Figure[] {
    const namespace = lslNamespace();
    if (typeof namespace === "string") {
      console.error(`lsl-delay is skipped: ${namespace}.`);
      return [];
    }
    const command = namespace.wrap(process.execPath, ...process.execArgv, __filename);
    return JSON.parse(execFileSync(...command, { encoding: "utf8", stdio: "pipe" }));
  },
} satisfies Probe;
