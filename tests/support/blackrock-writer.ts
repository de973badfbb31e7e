// Builds NSx and NEV files, byte by byte as Blackrock's specification lays them out.

export interface NsxSpec {
  version: 2.1 | 2.3 | 3;
  period?: number;
  resolution?: number;
  channels: { id: number; label?: string; connector?: number; pin?: number }[];
  /** `stated` is the count in the packet's header, if that is not the true one. */
  packets: { stamp: number | bigint; rows: number[][]; stated?: number }[];
}

function stampOf(stamp: number | bigint, isWide: boolean): Buffer {
  return Buffer.from(BigUint64Array.of(BigInt(stamp)).buffer, 0, isWide ? 8 : 4);
}

function words(...values: number[]): Buffer {
  return Buffer.from(Uint32Array.from(values).buffer);
}

/** From version 2.2 on a step is 0.25 µV, the band 0.3 to 250 Hz, and the date 2 March 2021, 04:05:06.007. */
export function buildNsx({ version, period = 30, resolution = 30_000, channels, packets }: NsxSpec): Buffer {
  const data = packets.flatMap(({ stamp, rows, stated = rows[0].length }) => [
    ...(version === 2.1 ? [] : [Buffer.of(1), stampOf(stamp, version === 3), words(stated)]),
    Buffer.from(Int16Array.from(rows[0].flatMap((_, t) => rows.map((row) => row[t]))).buffer),
  ]);
  if (version === 2.1) {
    const ids = channels.map(({ id }) => id);
    return Buffer.concat([
      Buffer.from("NEURALSG".padEnd(24, "\0")),
      words(period, ids.length, ...ids),
      ...data,
    ]);
  }
  const header = Buffer.alloc(314 + 66 * channels.length);
  header.write(version === 3 ? "BRSMPGRP\x03\x00" : "NEURALCD\x02\x03");
  header.writeUInt32LE(header.length, 10);
  header.set(words(period, resolution), 286);
  header.set(Buffer.from(Uint16Array.of(2021, 3, 2, 2, 4, 5, 6, 7).buffer), 294);
  header.writeUInt32LE(channels.length, 310);
  channels.forEach(({ id, label = `chan${id}`, connector = 0, pin = 0 }, c) => {
    const own = header.subarray(314 + 66 * c);
    own.write("CC");
    own.writeUInt16LE(id, 2);
    own.write(label, 4);
    own.set([connector, pin], 20);
    own.set(Buffer.from(Int16Array.of(-32764, 32764, -8191, 8191).buffer), 22);
    own.write("uV", 30);
    own.writeUInt32LE(300, 46);
    own.writeUInt32LE(250_000, 56);
  });
  return Buffer.concat([header, ...data]);
}

export interface NevSpec {
  version: 2 | 3;
  resolution?: number;
  electrodes?: { id: number; connector: number; pin: number; nanovolts: number }[];
  /** A digital event by default; with an `id`, a spike; with a text as its value, a comment. */
  packets: { stamp: number | bigint; value: number | string; id?: number; reason?: number }[];
}

export function buildNev({ version, resolution = 30_000, electrodes = [], packets }: NevSpec): Buffer {
  const header = Buffer.alloc(336 + 32 * electrodes.length);
  header.write(version === 3 ? "BREVENTS\x03" : "NEURALEV\x02");
  header.set(words(header.length, 48, resolution, 30_000), 12);
  header.writeUInt32LE(electrodes.length, 332);
  electrodes.forEach(({ id, connector, pin, nanovolts }, c) => {
    header.write("NEUEVWAV", 336 + 32 * c);
    header.set(Buffer.from(Uint16Array.of(id, connector + 256 * pin, nanovolts).buffer), 344 + 32 * c);
  });
  const data = packets.map(({ stamp, value, id = 0, reason = 1 }) => {
    const isComment = typeof value === "string";
    const fields = isComment ? Uint16Array.of(0xffff, 0, 0, 0) : Uint16Array.of(id, reason, value);
    const text = Buffer.from(isComment ? value : "");
    return Buffer.concat([stampOf(stamp, version === 3), Buffer.from(fields.buffer), text], 48);
  });
  return Buffer.concat([header, ...data]);
}
