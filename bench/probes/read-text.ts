import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openRaw } from "exg-native";
import type { Figure, Probe } from "../harness/probe";
import { measure } from "../harness/timing";

const SFREQ = 250;
const CHANNELS = 8;
const TARGET_MB = 50;
const KINDS: [string, (value: number) => string][] = [
  ["3 decimals", (value) => value.toFixed(3)],
  ["17 digits", (value) => value.toPrecision(17)],
];

function writeHour(path: string, spell: (value: number) => string): void {
  const cells = (cell: (c: number) => string): string =>
    Array.from({ length: CHANNELS }, (_, c) => cell(c)).join();
  writeFileSync(path, `time,${cells((c) => `E${c} (uV)`)}\n`);
  for (let minute = 0; minute < 60; minute++) {
    const rows = Array.from({ length: 60 * SFREQ }, (_, i) => {
      const t = minute * 60 * SFREQ + i;
      return `${(t / SFREQ).toFixed(3)},${cells((c) => spell(200 * Math.sin(t * (c + 1.1))))}\n`;
    });
    writeFileSync(path, rows.join(""), { flag: "a" });
  }
}

export default {
  title: `openRaw and read of a CSV file: an hour of ${CHANNELS} channels at ${SFREQ} Hz`,
  async run() {
    const folder = mkdtempSync(join(tmpdir(), "exg-bench-"));
    const path = join(folder, "hour.csv");
    const figures: Figure[] = [];
    try {
      for (const [kind, spell] of KINDS) {
        writeHour(path, spell);
        const { median } = await measure(async () => (await openRaw(path)).read());
        const speed = statSync(path).size / 1e6 / median;
        figures.push(
          { label: `${kind}: speed`, value: speed, unit: "MB/s" },
          {
            label: `${kind}: time for ${TARGET_MB} MB`,
            value: (1000 * TARGET_MB) / speed,
            unit: "ms",
            most: 1000,
          },
        );
      }
    } finally {
      rmSync(folder, { recursive: true });
    }
    return figures;
  },
} satisfies Probe;
