// EDF+ and BDF+ files. They are always continuous, as strict readers ask: a gap is filled, and marked BAD_ACQ_SKIP.

import { range } from "../../../model/channels";
import { invalid } from "../../../model/errors";
import { count, show, showList, showNoted } from "../../../model/text";
import type { Warning } from "../../../model/types";
import { typeChannels } from "../../channel-types";
import type { Writable } from "../../shared/atomic";
import { type Target, writeInOrder } from "../../shared/output";
import type { RawDescription, RawSource, RawWriter, Track } from "../../shared/raw-writer";
import { unitWhenRead } from "../../shared/units";
import { WriteBehind } from "../../shared/write-behind";
import { fillAnnotations, listsOf } from "./annotations";
import {
  asAscii,
  encodeHeader,
  type HeaderFields,
  labelsOf,
  originOf,
  recordBytes,
  storableDate,
} from "./header";
import { chooseLayout } from "./layout";
import { chooseScales } from "./signals";
import { chooseTracks, TrackEncoder } from "./tracks";

const BATCH_BYTES = 2 ** 22;
const PREFILTER_BYTES = 80;
const MOST_CHANNELS = 9998;
const MOST_RECORDS = 99_999_999;
/** Room for the annotation that marks the padding, whose times are not known until the layout is. */
const PADDING_BYTES = 60;

/** An EDF signal that no step has changed keeps its own words, which may tell of a notch or a time constant too. */
function prefilterOf({ chTypes, chBands, stored, sfreq, nyquist }: RawDescription, c: number): string {
  const stated = stored[c]?.header?.prefilter;
  if (stated !== undefined) return asAscii(stated).slice(0, PREFILTER_BYTES);
  if (chTypes[c] === "stim") return "";
  const hertz = (edge: number): string => `${Number(edge.toFixed(6))}Hz`;
  const { highpass, lowpass = nyquist } = chBands?.[c] ?? {};
  const top = Math.min(lowpass, nyquist);
  return [highpass && `HP:${hertz(highpass)}`, top < sfreq / 2 && `LP:${hertz(top)}`]
    .filter(Boolean)
    .join(" ");
}

function lossesOf(
  { chNames, chTypes, chUnits, chPos, bads, sfreq, nTimes }: RawDescription,
  fields: HeaderFields,
): Warning[] {
  const evidence = fields.signals.map(({ label, scale, samples = fields.samples }) => ({
    label,
    unit: scale.unit,
    sfreq: samples / Number(fields.seconds),
  }));
  const read = typeChannels(evidence, { inferTypes: true }, []);
  const retyped = chNames.filter((_, c) => read[c].type !== chTypes[c]);
  const respelled = range(chUnits.length).filter(
    (c) => chTypes[c] !== "stim" && unitWhenRead(chUnits[c]) !== unitWhenRead(fields.signals[c].scale.unit),
  );
  const rate = fields.samples / Number(fields.seconds);
  const lost = [
    retyped.length > 0 && `the types of ${showList(retyped)}, which their labels don't tell`,
    respelled.length > 0 &&
      `the units of ${showNoted(chNames, respelled, (c) => show(chUnits[c]))} as they are spelled`,
    bads.length > 0 && `the marks of the bad channels ${showList(bads)}`,
    chPos.data.some((value) => value !== 0) && "the positions",
    Math.abs(rate / sfreq - 1) * nTimes > 0.01 && `the exact rate: ${sfreq} Hz became ${rate} Hz`,
  ].filter(Boolean);
  return lost.length > 0
    ? [{ code: "NOT_STORED", message: `EDF and BDF have no place for ${lost.join("; ")}.` }]
    : [];
}

/** Gives the channels of which a value lay outside the range. */
async function writeRecords(
  file: Writable,
  tracks: readonly Track[],
  fields: HeaderFields,
  lists: readonly Buffer[],
  call: RawSource["call"],
): Promise<number[]> {
  const encoders = tracks.map((track) => new TrackEncoder(track, fields));
  const bytes = recordBytes(fields);
  const header = encodeHeader(fields);
  const batchRecords = Math.min(Math.ceil(BATCH_BYTES / bytes), fields.records);
  const batches = new WriteBehind((batchRecords + 1) * bytes);
  await file.write(header, 0);
  try {
    await batches.during(async () => {
      for (let done = 0, next = 0; done < fields.records; done += batchRecords) {
        const records = Math.min(batchRecords, fields.records - done);
        for (const encoder of encoders) await encoder.fill(batches.room, records, call);
        const whole = batches.room.subarray(0, records * bytes);
        next = fillAnnotations(whole, bytes, fields, done, originOf(fields.start), lists, next);
        const at = header.length + done * bytes;
        await batches.handOver(() => file.write(whole, at));
      }
    });
  } finally {
    for (const encoder of encoders) await encoder.close();
  }
  return encoders.flatMap(({ clipped }) => clipped).sort((a, b) => a - b);
}

async function write(width: 2 | 3, target: Target, source: RawSource): Promise<Warning[]> {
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
  const tracks = chooseTracks(source, width, warnings);
  const lengths = lists.map(({ length }) => length);
  let layout = chooseLayout(tracks, sfreq, nTimes, width, lengths);
  if (nTimes % layout.samples > 0)
    layout = chooseLayout(tracks, sfreq, nTimes, width, [...lengths, PADDING_BYTES]);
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
  const scales = await chooseScales(source, tracks.list, width, warnings);
  const fields = {
    ...layout,
    records,
    start,
    signals: labels.map((label, c) => ({
      label,
      scale: scales[c],
      prefilter: prefilterOf(description, c),
      samples: Math.round((layout.samples * tracks.rates[c]) / sfreq),
    })),
  };
  const produce = async (file: Writable): Promise<void> => {
    const clipped = await writeRecords(file, tracks.list, fields, lists, source.call);
    const cut = clipped.map((c) => chNames[c]);
    if (cut.length === 0) return;
    const message = `Samples of ${showList(cut)} that lie in a gap and outside the channel's range were clipped.`;
    warnings.push({ code: "PRECISION_LOST", message });
  };
  await writeInOrder(target, produce, source.call.signal);
  return [...warnings, ...lossesOf(description, fields)];
}

export const edfWriter: RawWriter = {
  name: "edf",
  extension: ".edf",
  passes: 2,
  keepsRates: true,
  write: (target, source) => write(2, target, source),
};
export const bdfWriter: RawWriter = {
  name: "bdf",
  extension: ".bdf",
  passes: 2,
  keepsRates: true,
  write: (target, source) => write(3, target, source),
};
