// Small EGI recordings, for tests and for the fuzzer.

import { deflateRawSync, gzipSync } from "node:zlib";

interface SimpleBinary {
  rows: number[][];
  /** A row for each event code. */
  events?: Record<string, number[]>;
  version?: number;
  bits?: number;
  range?: number;
}

/** At 250 Hz, from 2021-03-02 04:05:06.007. */
export function buildSimpleBinary({
  rows,
  events = {},
  version = 4,
  bits = 0,
  range = 0,
}: SimpleBinary): Buffer {
  const codes = Object.keys(events);
  const head = Buffer.alloc(36);
  const words = [
    0,
    version,
    2021,
    3,
    2,
    4,
    5,
    6,
    0,
    7,
    250,
    rows.length,
    1,
    bits,
    range,
    0,
    rows[0].length,
    codes.length,
  ];
  for (const [i, word] of words.entries()) head.writeUInt16BE(word, 2 * i);
  const all = [...rows, ...Object.values(events)];
  const values = rows[0].flatMap((_, t) => all.map((row) => row[t]));
  const samples =
    version < 4
      ? Buffer.from(Int16Array.from(values).buffer).swap16()
      : version < 6
        ? Buffer.from(Float32Array.from(values).buffer).swap32()
        : Buffer.from(Float64Array.from(values).buffer).swap64();
  return Buffer.concat([head, Buffer.from(codes.join("")), samples]);
}

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

/** Blocks of these lengths. One that is as long as the one before has no header. */
export function buildSignal(rows: number[][], lengths: number[], sfreq: number = 250): Buffer {
  let start = 0;
  const blocks = lengths.flatMap((length, i) => {
    const data = Float32Array.from(rows.flatMap((row) => row.slice(start, start + length)));
    start += length;
    const channels = [...rows.map((_, c) => 4 * c * length), ...rows.map(() => sfreq * 256 + 32)];
    const header = words(1, 20 + 8 * rows.length, data.byteLength, rows.length, ...channels, 0);
    return [length === lengths[i - 1] ? words(0) : header, Buffer.from(data.buffer)];
  });
  return Buffer.concat(blocks);
}

function tags(fields: Record<string, unknown>): string {
  return Object.entries(fields)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join("");
}

export function xml(root: string, space: string, body: string): Buffer {
  return Buffer.from(
    `<?xml version="1.0" encoding="UTF-8"?>\n<${root} xmlns="http://www.egi.com/${space}_mff">${body}</${root}>`,
  );
}

interface Mff {
  rows: number[][];
  blocks: number[];
  /** beginTime, endTime, firstBlock and lastBlock of each. */
  epochs?: number[][];
  /** The code, and seconds from the start, below 50. */
  events?: [string, number][];
  gains?: number[];
  /** Of time stamps. */
  decimals?: number;
  /** Two rows: ECG in µV, and SpO2 in percent. */
  physiology?: { rows: number[][]; blocks: number[]; sfreq?: number };
}

/** At 250 Hz. Electrode n is at (n, 2, 5) cm, and the ears are 1 cm in front of and 2 cm below the origin. */
export function buildMff(spec: Mff): Record<string, Buffer> {
  const { rows, blocks, events = [], gains = [], decimals = 6, physiology } = spec;
  const { epochs = [[0, 4000 * rows[0].length, 1, blocks.length]] } = spec;
  const stamp = (seconds: number): string => `2021-03-02T04:05:${(10.25 + seconds).toFixed(decimals)}-08:00`;
  const info = (kind: string, rest: string = ""): Buffer =>
    xml("dataInfo", "info_n", tags({ generalInformation: tags({ fileDataType: `<${kind}/>` }) }) + rest);
  const channels = gains.map((gain, c) => `<ch n="${c + 1}">${gain}</ch>`).join("");
  const list = (tag: string, items: Record<string, unknown>[]): string =>
    items.map((item) => tags({ [tag]: tags(item) })).join("\n");
  const sensors = [
    ...rows.map((_, c) => ({ name: "", number: c + 1, type: 0, x: c + 1, y: 2, z: 5 })),
    { name: "Nasion", number: 901, type: 2, x: 0, y: 10, z: -2 },
    { name: "Left periauricular point", number: 902, type: 2, x: -8, y: 1, z: -2 },
    { name: "Right periauricular point", number: 903, type: 2, x: 8, y: 1, z: -2 },
  ];
  const stretches = epochs.map(([beginTime, endTime, firstBlock, lastBlock]) => ({
    beginTime,
    endTime,
    firstBlock,
    lastBlock,
  }));
  const track = events.map(([code, at]) => ({ beginTime: stamp(at), duration: 1000, code }));
  const pnsSet = list("sensor", [
    { name: "ECG", unit: "uV" },
    { name: "SpO2", unit: "%" },
  ]);
  return {
    "signal1.bin": buildSignal(rows, blocks),
    "info.xml": xml("fileInfo", "info", tags({ mffVersion: 3, recordTime: stamp(0) })),
    "info1.xml": info(
      "EEG",
      tags({ calibrations: list("calibration", [{ beginTime: 0, type: "GCAL", channels }]) }),
    ),
    "epochs.xml": xml("epochs", "epochs", list("epoch", stretches)),
    "coordinates.xml": xml("coordinates", "coordinates", tags({ sensors: list("sensor", sensors) })),
    "Events_a.xml": xml("eventTrack", "event", list("event", track)),
    ...(physiology && {
      "signal2.bin": buildSignal(physiology.rows, physiology.blocks, physiology.sfreq),
      "info2.xml": info("PNSData"),
      "pnsSet.xml": xml("PNSSet", "pnsSet", tags({ sensors: pnsSet })),
    }),
  };
}

/** A zip of deflated entries, each with `prefix` before its name. */
export function buildZip(files: Record<string, Buffer>, prefix: string = "a.mff/"): Buffer {
  const [bodies, directory]: Buffer[][] = [[], []];
  let position = 0;
  for (const [name, content] of Object.entries(files)) {
    const [path, packed] = [Buffer.from(prefix + name), deflateRawSync(content)];
    const crc = gzipSync(content).subarray(-8).readUInt32LE(0);
    const shared = Buffer.concat([
      Buffer.of(20, 0, 0, 0, 8, 0),
      words(0, crc, packed.length, content.length, path.length),
    ]);
    bodies.push(words(0x04034b50), shared, path, packed);
    directory.push(words(0x02014b50), Buffer.of(20, 0), shared, Buffer.alloc(10), words(position), path);
    position += 30 + path.length + packed.length;
  }
  const listed = Buffer.concat(directory);
  const end = words(0x06054b50, 0, Object.keys(files).length * 0x10001, listed.length, position);
  return Buffer.concat([...bodies, listed, end, Buffer.alloc(2)]);
}
