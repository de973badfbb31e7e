// Builds GDF files, byte by byte as the specification lays them out.

export interface GdfSpec {
  version: string;
  records: number;
  /** A record's seconds, as a fraction. */
  duration: [number, number];
  /** A stored step is half a unit, unless the signal is `unscaled`. */
  signals: {
    label: string;
    samples: number[];
    type?: number;
    unit?: string;
    code?: number;
    unscaled?: boolean;
  }[];
  hasThirdHeader?: boolean;
  events?: {
    mode: number;
    rate: number;
    rows: [position: number, code: number, channel?: number, length?: number][];
  };
}

const WIDTHS: Record<number, number> = { 1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 279: 3, 535: 3 };

function encode(value: number, type: number): Buffer {
  if (type === 16) return Buffer.from(Float32Array.of(value).buffer);
  if (type === 17) return Buffer.from(Float64Array.of(value).buffer);
  return Buffer.from(BigInt64Array.of(BigInt(value)).buffer, 0, WIDTHS[type]);
}

function eventTable({ mode, rate, rows }: NonNullable<GdfSpec["events"]>, isSecond: boolean): Buffer {
  const head = isSecond
    ? [encode(rows.length, 535), encode(rate, 16)]
    : [encode(rate, 535), encode(rows.length, 6)];
  const types = mode === 3 ? [6, 4, 4, 6] : [6, 4];
  const columns = types.flatMap((type, i) => rows.map((row) => encode(row[i] ?? 0, type)));
  return Buffer.concat([Buffer.of(mode), ...head, ...columns]);
}

/** The recording starts on 2 March 2021 at 06:00. */
export function buildGdf({ version, records, duration, signals, hasThirdHeader, events }: GdfSpec): Buffer {
  const isSecond = version >= "2";
  const blocks = 1 + signals.length + Number(hasThirdHeader ?? false);
  const header = Buffer.alloc(256 * blocks);
  header.write(`GDF ${version}`);
  header.set(
    isSecond ? Buffer.from(Uint32Array.of(2 ** 30, 738_217).buffer) : Buffer.from("2021030206000000"),
    168,
  );
  header.writeUInt32LE(isSecond ? blocks : header.length, 184);
  header.set(encode(records, 7), 236);
  const fraction = Buffer.from(Uint32Array.from(duration).buffer);
  header.set(version >= "2.21" ? encode(duration[0] / duration[1], 17) : fraction, 244);
  header.writeUInt32LE(signals.length, 252);
  signals.forEach(({ label, samples, type = 3, unit = "uV", code = 0, unscaled }, c) => {
    const put = (offset: number, width: number, bytes: Buffer): void =>
      header.set(bytes, 256 + offset * signals.length + c * width);
    put(0, 16, Buffer.from(label));
    put(96, isSecond ? 6 : 8, Buffer.from(unit, "latin1"));
    if (isSecond) put(102, 2, encode(code, 4));
    put(112, 8, encode(unscaled ? 100 : 50, 17));
    put(128, 8, encode(100, isSecond ? 17 : 7));
    put(216, 4, encode(samples.length / records, 6));
    put(220, 4, encode(type, 6));
  });
  if (hasThirdHeader) header.write("\x01\x05\0\0\0cue\0", 256 * (blocks - 1));
  const data = Array.from({ length: records }, (_, r) =>
    signals.flatMap(({ samples, type = 3 }) => {
      const each = samples.length / records;
      return samples.slice(r * each, (r + 1) * each).map((value) => encode(value, type));
    }),
  );
  return Buffer.concat([header, ...data.flat(), ...(events ? [eventTable(events, isSecond)] : [])]);
}
