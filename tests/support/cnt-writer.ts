// Builds a Neuroscan .cnt file, at 0.5 µV a step from a baseline of 3.

export interface CntSpec {
  names: string[];
  rows: number[][];
  sfreq: number;
  width: 2 | 4;
  stated?: number;
  /** Samples of one channel in a row. */
  block?: number;
  layout?: 1 | 2 | 3;
  events?: { offset: number; code?: number; key?: number; mark?: number }[];
}

export function buildCnt({
  names,
  rows,
  sfreq,
  width,
  stated = 0,
  block = 1,
  layout = 2,
  events = [],
}: CntSpec): Buffer {
  const start = 900 + 75 * names.length;
  const table = start + width * names.length * rows[0].length;
  const size = layout === 1 ? 8 : 19;
  const file = Buffer.alloc(table + 9 + size * events.length);
  file.write("Version 3.0", 0);
  file.write("03/02/21", 225);
  file.write("04:05:06", 235);
  file.writeUInt16LE(names.length, 370);
  file.writeUInt16LE(sfreq, 376);
  file.writeUInt32LE(stated, 864);
  file.writeUInt32LE(table, 886);
  file.writeUInt32LE(block > 1 ? block * width : 1, 894);
  for (const [c, name] of names.entries()) {
    file.write(name, 900 + 75 * c);
    file.writeInt16LE(3, 947 + 75 * c);
    file.writeFloatLE(102.4, 959 + 75 * c);
    file.writeFloatLE(1, 971 + 75 * c);
    for (const [t, value] of rows[c].entries()) {
      const index = (t - (t % block)) * names.length + c * block + (t % block);
      file.writeIntLE(value, start + width * index, width);
    }
  }
  file[table] = layout;
  file.writeUInt32LE(size * events.length, table + 1);
  for (const [i, { offset, code = 0, key = 0, mark = 0 }] of events.entries()) {
    const at = table + 9 + size * i;
    file.writeUInt16LE(code, at);
    file.set([key, mark], at + 2);
    file.writeUInt32LE(offset, at + 4);
  }
  return file;
}
