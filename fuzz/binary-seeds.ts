// Sound Blackrock and GDF files.

import { buildNev, buildNsx, type NsxSpec } from "../tests/support/blackrock-writer";
import { buildGdf, type GdfSpec } from "../tests/support/gdf-writer";
import type { Seed } from "./seeds";

export function blackrockSeeds(rows: number[][]): Seed[] {
  const channels = rows.map((_, c) => ({ id: c + 1, connector: 1, pin: c + 1 }));
  const electrodes = channels.map((channel) => ({ ...channel, nanovolts: 250 }));
  const packet = (stamp: number, from: number, to?: number): NsxSpec["packets"][number] => ({
    stamp,
    rows: rows.map((row) => row.slice(from, to)),
  });
  const seed = (name: string, version: NsxSpec["version"], packets: NsxSpec["packets"]): Seed => {
    const resolution = version === 3 ? 1e9 : 30_000;
    const events = [1, 2].map((value) => ({ stamp: (value * resolution) / 10, value }));
    const nev = buildNev({ version: version === 3 ? 3 : 2, resolution, electrodes, packets: events });
    const nsx = buildNsx({ version, period: 150, resolution, channels, packets });
    return { name, reader: "raw", files: { "a.ns2": nsx, "a.nev": nev } };
  };
  return [
    seed("bare.ns2", 2.1, [packet(0, 0)]),
    seed("paused.ns2", 2.3, [packet(0, 0, 100), packet(30_000, 100)]),
    seed(
      "ptp.ns2",
      3,
      rows[0].map((_, t) => packet(5e6 * (t < 100 ? t : t + 50), t, t + 1)),
    ),
  ];
}

export function gdfSeeds(rows: number[][]): Seed[] {
  const events: GdfSpec["events"] = {
    mode: 3,
    rate: 200,
    rows: [
      [5, 769, 1, 20],
      [90, 0x7ffe],
    ],
  };
  const plain = rows.map((samples, c) => ({ label: `C${c + 1}`, samples }));
  const mixed = [
    ...plain,
    { label: "Cz", type: 17, samples: rows[0].slice(0, 12) },
    { label: "Status", type: 5, samples: rows[1] },
  ];
  const specs: GdfSpec[] = [
    { version: "1.25", records: rows[0].length, duration: [1, 200], signals: plain, events },
    { version: "2.51", records: 4, duration: [3, 10], signals: mixed, events, hasThirdHeader: true },
  ];
  return specs.map((spec) => ({
    name: `${spec.version}.gdf`,
    reader: "raw",
    files: { "a.gdf": buildGdf(spec) },
  }));
}
