// Prints, as JSON, the least processor time in milliseconds that each of a few calls took on one thread.
import * as exg from "exg-native";

const [CHANNELS, TIMES, RUNS] = [32, 300_000, 9];

async function main(): Promise<void> {
  exg.configure({ threads: 1 });
  const data = Float32Array.from({ length: CHANNELS * TIMES }, (_, i) => ((i * 7919) % 1013) * 1e-7);
  const recording: exg.Recording = { data, shape: [CHANNELS, TIMES], sfreq: 1000 };
  const calls = {
    preprocess: () => exg.preprocess(recording),
    filter: () => exg.filter(recording, { lFreq: 1, hFreq: 40 }),
    iir: () => exg.filter(recording, { lFreq: 1, hFreq: 40, method: "iir" }),
    resample: () => exg.resample(recording, 256),
    psd: () => exg.psd(recording),
  };
  const least: Record<string, number> = {};
  for (const [name, call] of Object.entries(calls)) {
    for (let run = 0; run < RUNS; run++) {
      globalThis.gc?.();
      const before = process.cpuUsage();
      await call();
      const { user, system } = process.cpuUsage(before);
      least[name] = Math.min(least[name] ?? Infinity, (user + system) / 1000);
    }
  }
  console.log(JSON.stringify(least));
}

main();
