// EDF+ and BDF+ files. They are always continuous, as strict readers ask: a gap is filled, and marked BAD_ACQ_SKIP.

import { invalid } from "../../../model/errors";
import { count, showList } from "../../../model/text";
import type { Samples, Warning } from "../../../model/types";
import { typeChannels } from "../../channel-types";
import { type Positioned, writeTogether } from "../../shared/atomic";
import type { RawDescription, RawSource, RawWriter } from "../../shared/raw-writer";
import { WriteBehind } from "../../shared/write-behind";
import { fillAnnotations, listsOf } from "./annotations";
import { encodeHeader, type HeaderFields, labelsOf, originOf, storableDate } from "./header";
import { chooseLayout } from "./layout";
import { RecordEncoder } from "./records";
import { chooseScales } from "./signals";

const BATCH_BYTES = 2 ** 22;
const MOST_CHANNELS = 9998;
const MOST_RECORDS = 99_999_999;
/** Room for the annotation that marks the padding, whose times are not known until the layout is. */
const PADDING_BYTES = 60;

function prefilterOf({ highpass, lowpass, sfreq }: RawDescription): string {
  const hertz = (edge: number): string => `${Number(edge.toFixed(6))}Hz`;
  return [highpass > 0 && `HP:${hertz(highpass)}`, lowpass < sfreq / 2 && `LP:${hertz(lowpass)}`]
    .filter(Boolean)
    .join(" ");
}

function lossesOf(
  { chNames, chTypes, chPos, bads, sfreq, nTimes }: RawDescription,
  fields: HeaderFields,
): Warning[] {
  const evidence = fields.signals.map(({ label, scale }) => ({ label, unit: scale.unit }));
  const read = typeChannels(evidence, { inferTypes: true }, []);
  const retyped = chNames.filter((_, c) => read[c].type !== chTypes[c]);
  const rate = fields.samples / Number(fields.seconds);
  const lost = [
    retyped.length > 0 && `the types of ${showList(retyped)}, which their labels don't tell`,
    bads.length > 0 && `the marks of the bad channels ${showList(bads)}`,
    chPos.data.some((value) => value !== 0) && "the positions",
    Math.abs(rate / sfreq - 1) * nTimes > 0.01 && `the exact rate: ${sfreq} Hz became ${rate} Hz`,
  ].filter(Boolean);
  return lost.length > 0
    ? [{ code: "NOT_STORED", message: `EDF and BDF have no place for ${lost.join("; ")}.` }]
    : [];
}

/** Gives how many values of each channel lay outside its range. */
async function writeRecords(
  file: Positioned,
  source: RawSource,
  fields: HeaderFields,
  lists: readonly Buffer[],
  origin: number,
): Promise<Float64Array> {
  const { samples, records, signals } = fields;
  const encoder = new RecordEncoder(
    fields,
    signals.map(({ scale }) => scale),
  );
  const { recordBytes } = encoder;
  const header = encodeHeader(fields);
  const batchRecords = Math.min(Math.ceil(BATCH_BYTES / recordBytes), records);
  const batches = new WriteBehind(batchRecords * recordBytes);
  let [done, column, next] = [0, 0, 0];
  const flush = async (): Promise<void> => {
    const full = column / samples;
    const whole = batches.room.subarray(0, full * recordBytes);
    next = fillAnnotations(whole, recordBytes, fields, done, origin, lists, next);
    await batches.handOver(() => file.write(whole, header.length + done * recordBytes));
    [done, column] = [done + full, 0];
  };
  const add = async (data: Samples, length: number): Promise<void> => {
    const capacity = batchRecords * samples;
    for (let at = 0; at < length; ) {
      const part = Math.min(length - at, capacity - column);
      await encoder.encode(data, at, part, batches.room, column, source.call);
      [at, column] = [at + part, column + part];
      if (column === capacity) await flush();
    }
  };
  await file.write(header, 0);
  await batches.during(async () => {
    let last: number[] = [];
    for await (const { data, length } of source.pass()) {
      await add(data, length);
      last = signals.map((_, c) => data[(c + 1) * length - 1]);
    }
    // The last value is held, so that a reader who ignores the mark meets no step.
    const padding = records * samples - source.description.nTimes;
    await add(
      Float64Array.from({ length: signals.length * padding }, (_, i) => last[Math.floor(i / padding)]),
      padding,
    );
    await flush();
  });
  return encoder.clipped;
}

async function write(width: 2 | 3, path: string, source: RawSource): Promise<Warning[]> {
  const { description } = source;
  const { chNames, sfreq, nTimes, measDate, firstSamp } = description;
  if (chNames.length > MOST_CHANNELS)
    throw invalid(
      `writeRaw: EDF and BDF hold up to 9,998 channels; got ${count(chNames.length)}. Write FIF instead.`,
    );
  const warnings: Warning[] = [];
  const labels = labelsOf(chNames, warnings);
  const labelOf = (name: string): string => labels[chNames.indexOf(name)];
  const start = storableDate(
    measDate && new Date(measDate.getTime() + Math.round((1000 * firstSamp) / sfreq)),
    warnings,
  );
  const origin = originOf(start);
  const lists = listsOf(description.annotations, labelOf, origin, warnings);
  const layout = chooseLayout(chNames.length, sfreq, nTimes, width, [
    ...lists.map(({ length }) => length),
    PADDING_BYTES,
  ]);
  const records = Math.ceil(nTimes / layout.samples);
  if (records > MOST_RECORDS)
    throw invalid(
      `writeRaw: this recording needs ${count(records)} records, more than EDF counts. Write FIF instead.`,
    );
  const padding = records * layout.samples - nTimes;
  if (padding > 0) {
    lists.push(
      ...listsOf(
        [{ onset: nTimes / sfreq, duration: padding / sfreq, description: "BAD_ACQ_SKIP" }],
        labelOf,
        origin,
        warnings,
      ),
    );
    const message = `The last record was filled up with ${count(padding)} samples, which are marked BAD_ACQ_SKIP.`;
    warnings.push({ code: "RECORD_PADDED", message });
  }
  const scales = await chooseScales(source, width, warnings);
  const prefilter = prefilterOf(description);
  const fields = {
    ...layout,
    records,
    start,
    signals: labels.map((label, c) => ({ label, scale: scales[c], prefilter })),
  };
  const produce = async ([file]: Positioned[]): Promise<void> => {
    const clipped = await writeRecords(file, source, fields, lists, origin);
    const cut = chNames.filter((_, c) => clipped[c] > 0);
    if (cut.length === 0) return;
    const message = `Samples of ${showList(cut)} that lie in a gap and outside the channel's range were clipped.`;
    warnings.push({ code: "PRECISION_LOST", message });
  };
  await writeTogether([path], produce, source.call.signal);
  return [...warnings, ...lossesOf(description, fields)];
}

export const edfWriter: RawWriter = {
  name: "edf",
  extension: ".edf",
  passes: 2,
  write: (path, source) => write(2, path, source),
};
export const bdfWriter: RawWriter = {
  name: "bdf",
  extension: ".bdf",
  passes: 2,
  write: (path, source) => write(3, path, source),
};
