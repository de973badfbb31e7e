// Builds EDF and BDF files with no checks, so that a test can make any field wrong.

/** Text is written as UTF-8 and padded with spaces; bytes go in as they are. */
type Field = string | number | Uint8Array;

export interface EdfSignal {
  label: Field;
  /** The stored whole numbers, shared evenly among the records. */
  samples: ArrayLike<number>;
  /** "uV" by default. */
  unit?: Field;
  /** Minimum and maximum. Both default to the whole stored range, so that one step is one unit. */
  physical?: [Field, Field];
  digital?: [Field, Field];
  prefilter?: Field;
}

export interface EdfSpec {
  signals: EdfSignal[];
  records: number;
  /** Seconds in a record; 1 by default. */
  duration?: Field;
  bdf?: boolean;
  /** For each annotation signal, its content in each record; see `tal`. */
  annotations?: (string | Uint8Array)[][];
  /** "EDF+C" or "BDF+C" by default if there are annotations. */
  reserved?: Field;
  claimedRecords?: Field;
  recording?: Field;
  date?: Field;
  time?: Field;
}

/** A time-stamped annotation list. Without texts, it is a record's time stamp. */
export function tal(onset: number, texts: string[] = [""], duration?: number): string {
  const length = duration === undefined ? "" : `\x15${duration}`;
  return `${onset < 0 ? "" : "+"}${onset}${length}\x14${texts.join("\x14")}\x14\0`;
}

function bytesOf(value: Field): Buffer {
  return value instanceof Uint8Array ? Buffer.from(value) : Buffer.from(String(value));
}

function field(value: Field, width: number): Buffer {
  const padded = Buffer.alloc(width, " ");
  bytesOf(value).copy(padded);
  return padded;
}

export function buildEdf(spec: EdfSpec): Buffer {
  const { records, bdf = false, annotations = [] } = spec;
  const [family, width] = bdf ? ["BDF", 3] : ["EDF", 2];
  const whole = [-(2 ** (8 * width - 1)), 2 ** (8 * width - 1) - 1];
  const defaults = { unit: "uV", physical: whole, digital: whole, prefilter: "" };
  const signals = spec.signals.map((signal) => {
    const perRecord = signal.samples.length / records;
    const data = Buffer.alloc(signal.samples.length * width);
    for (let i = 0; i < signal.samples.length; i++) data.writeIntLE(signal.samples[i], i * width, width);
    return { ...defaults, ...signal, perRecord, data };
  });
  for (const lists of annotations) {
    const longest = lists.reduce((most, list) => Math.max(most, bytesOf(list).length), 1);
    const perRecord = Math.ceil(longest / width);
    const data = Buffer.alloc(records * perRecord * width);
    for (const [r, list] of lists.entries()) bytesOf(list).copy(data, r * perRecord * width);
    signals.push({ ...defaults, label: `${family} Annotations`, unit: "", samples: [], perRecord, data });
  }
  const parts = [
    field(bdf ? Buffer.from("\xffBIOSEMI", "latin1") : 0, 8),
    field("X X X X", 80),
    field(spec.recording ?? "", 80),
    field(spec.date ?? "02.03.21", 8),
    field(spec.time ?? "04.05.06", 8),
    field(256 * (signals.length + 1), 8),
    field(spec.reserved ?? (annotations.length > 0 ? `${family}+C` : ""), 44),
    field(spec.claimedRecords ?? records, 8),
    field(spec.duration ?? 1, 8),
    field(signals.length, 4),
    ...signals.map(({ label }) => field(label, 16)),
    field("", 80 * signals.length),
    ...signals.map(({ unit }) => field(unit, 8)),
    ...[0, 1].flatMap((end) => signals.map(({ physical }) => field(physical[end], 8))),
    ...[0, 1].flatMap((end) => signals.map(({ digital }) => field(digital[end], 8))),
    ...signals.map(({ prefilter }) => field(prefilter, 80)),
    ...signals.map(({ perRecord }) => field(perRecord, 8)),
    field("", 32 * signals.length),
  ];
  for (let r = 0; r < records; r++) {
    for (const { data, perRecord } of signals) {
      parts.push(data.subarray(r * perRecord * width, (r + 1) * perRecord * width));
    }
  }
  return Buffer.concat(parts);
}
