import { buildMff, buildSimpleBinary, buildZip } from "../tests/support/egi-writer";
import type { Seed } from "./seeds";

/** `rows` have 240 samples. */
export function egiSeeds(rows: number[][]): Seed[] {
  const events = { epoc: rows[0].map((_, t) => Number(t % 100 === 0)) };
  const files = buildMff({
    rows,
    blocks: [70, 70, 70, 30],
    epochs: [
      [0, 560_000, 1, 2],
      [1_000_000, 1_400_000, 3, 4],
    ],
    events: [
      ["DIN1", 0.1],
      ["stim", 1.2],
    ],
    gains: [1.01, 0.99, 1],
    physiology: { rows: rows.slice(1), blocks: [70, 70, 70, 29] },
  });
  return [
    { name: "egi.raw", reader: "raw", files: { "a.raw": buildSimpleBinary({ rows, events, version: 2 }) } },
    { name: "egi.mff", reader: "raw", files },
    { name: "egi.zip", reader: "raw", files: { "a.zip": buildZip(files) } },
  ];
}
