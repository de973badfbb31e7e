// Builds the files of a Nihon Kohden recording.

const DEVICE = "EEG-1100C V01.00";

export interface Stretch {
  /** yymmddhhmmss. */
  clock: string;
  /** Steps from the middle of the range, a row for each channel. */
  rows: number[][];
}

export function buildEeg(
  codes: number[],
  sfreq: number,
  stretches: Stretch[],
  device: string = DEVICE,
): Buffer {
  const head = Buffer.alloc(0x17fe);
  head.write(device, 0);
  head.write("a.PNT", 0x20);
  head.write(device, 0x81);
  head[0x91] = 1;
  head.writeUInt32LE(0x400, 0x92);
  head[0x411] = stretches.length;
  let address = head.length;
  const blocks = stretches.map(({ clock, rows }, i) => {
    const [first, frameBytes] = [0x27 + 10 * codes.length, 2 * (codes.length + 1)];
    const block = Buffer.alloc(first + frameBytes * rows[0].length);
    block[0] = 1;
    block.write(clock, 0x14, "hex");
    block.writeUInt16LE(0xc000 | sfreq, 0x1a);
    block.writeUInt32LE((10 * rows[0].length) / sfreq, 0x1c);
    block[0x26] = codes.length;
    for (const [c, code] of codes.entries()) {
      block[0x27 + 10 * c] = code;
      for (const [t, value] of rows[c].entries())
        block.writeUInt16LE(value + 32768, first + t * frameBytes + 2 * c);
    }
    head.writeUInt32LE(address, 0x412 + 20 * i);
    address += block.length;
    return block;
  });
  return Buffer.concat([head, ...blocks]);
}

/** Each entry is hhmmss, six digits of microseconds and up to 40 bytes of text. */
export function buildLog(entries: [string, string, Buffer][]): Buffer {
  const size = 0x14 + 45 * entries.length;
  const log = Buffer.alloc(0x400 + 2 * size);
  log.write(DEVICE, 0);
  log[0x91] = 1;
  for (const half of [0, 1]) {
    const at = 0x400 + half * size;
    log.writeUInt32LE(at, 0x92 + 20 * 22 * half);
    log.write(DEVICE, at + 1);
    log[at + 0x12] = entries.length;
    for (const [i, [time, micro, text]] of entries.entries()) {
      log.set(text.subarray(20 * half, 20 * half + 20), at + 0x14 + 45 * i);
      log.write(half ? `0000${micro}` : time, at + 0x14 + 45 * i + 20);
    }
  }
  return log;
}
