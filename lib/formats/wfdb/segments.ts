// A record of segments, as header(5) describes it. If the first segment is empty, its header lists the record's signals,
// and each later one has some of them, at gains of its own. Otherwise all have the same signals.

import { count, show, showList } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";

import { missingData } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, Selection } from "../shared/format";
import { voltsPer } from "../shared/units";
import { type Header, readHeader, type Signal } from "./header";
import { fillInvalid, fillRegion } from "./parts";
import { locateSamples, readSignals, type Samples } from "./samples";

const NO_SEGMENT = "~";

interface Segment {
  first: number;
  frames: number;
  samples?: Samples;
  /** For each signal of the record that it has: its index here, and the record's steps in one of its own. */
  sources: Map<number, { index: number; ratio: number }>;
}

export interface Segmented {
  signals: Signal[];
  segments: Segment[];
  frameRate: number;
}

function matchSignals(
  file: FileBytes,
  own: readonly Signal[],
  all: readonly Signal[],
  byName: boolean,
): Segment["sources"] {
  const sources: Segment["sources"] = new Map();
  own.forEach(({ label, unit, steps }, index) => {
    const c = byName ? all.findIndex((signal, i) => signal.label === label && !sources.has(i)) : index;
    if (!all[c] || all[c].label !== label) {
      const expected = showList(all.map((signal) => signal.label));
      throw file.error(
        `its signal ${index + 1} is ${show(label)}; expected the record's signals, ${expected}.`,
      );
    }
    const units =
      unit === all[c].unit ? 1 : (voltsPer(unit) ?? Number.NaN) / (voltsPer(all[c].unit) ?? Number.NaN);
    if (Number.isNaN(units)) {
      throw file.error(
        `${show(label)} is in ${show(unit)}; expected the record's ${show(all[c].unit)}. Open this segment alone.`,
      );
    }
    sources.set(c, { index, ratio: (units * all[c].steps) / steps });
  });
  return sources;
}

export async function openSegments(
  main: FileBytes,
  { segments: listed = [], frameRate }: Header,
  context: OpenContext,
  warnings: Warning[],
): Promise<Segmented> {
  const hasLayout = listed[0]?.frames === 0;
  const segments: Segment[] = [];
  const missing: string[] = [];
  let signals: Signal[] | undefined;
  let [first, kept] = [0, 0];
  for (const [i, { name, frames }] of listed.entries()) {
    const segment: Segment = { first, frames, sources: new Map() };
    segments.push(segment);
    first += frames;
    if (name === NO_SEGMENT) {
      if (missing.length === 0) kept = i + 1;
      continue;
    }
    await yieldToEventLoop(context.signal);
    const file = await context.companion(`${name}.hea`);
    if (!file) {
      if (hasLayout && i === 0) throw missingData(main, `${name}.hea`);
      missing.push(`${name}.hea`);
      continue;
    }
    file.release();
    const header = await readHeader(file, context, warnings);
    if (header.segments) throw file.error("it has segments of its own; expected a segment's signals.");
    signals ??= header.signals.map((signal) => ({ ...signal }));
    if (frames === 0) continue;
    if (header.frameRate !== frameRate) {
      throw file.error(`its rate is ${header.frameRate} Hz; expected the record's ${frameRate} Hz.`);
    }
    segment.sources = matchSignals(file, header.signals, signals, hasLayout);
    segment.samples = await locateSamples(file, { ...header, frames }, context, warnings);
    for (const [c, { index }] of segment.sources) {
      signals[c].samples = Math.max(signals[c].samples, header.signals[index].samples);
      signals[c].isCalibrated &&= header.signals[index].isCalibrated;
    }
    kept = i + 1;
  }
  if (missing.length > 0 && !segments.some(({ samples }) => samples)) throw missingData(main, missing[0]);
  if (!signals) throw main.error("none of its segments has a header; expected at least one.");
  if (missing.length > 0) {
    const end = segments[kept]?.first ?? first;
    const message =
      `Segments are missing: ${showList(missing)}. The record was read up to the last one present, ` +
      `${count(end)} of ${count(first)} frames, with a gap for any that is missing before it.`;
    warnings.push({ code: "SAMPLE_COUNT", message });
  }
  return { signals, segments: missing.length > 0 ? segments.slice(0, kept) : segments, frameRate };
}

/** Where there is no segment. */
export function gapsOf({ segments, frameRate }: Segmented): Annotation[] {
  return segments
    .filter(({ samples, frames }) => !samples && frames > 0)
    .map(({ first, frames }) => ({
      onset: first / frameRate,
      duration: frames / frameRate,
      description: "BAD_ACQ_SKIP",
    }));
}

export function selectSegments(
  { signals, segments, frameRate }: Segmented,
  indices: readonly number[],
): Selection {
  const columns = indices.reduce((most, c) => Math.max(most, signals[c].samples), 1);
  const read: Selection["read"] = async (channels, start, target, call) => {
    const quiet = { signal: call.signal, threads: call.threads };
    for (const { first, frames, samples, sources } of segments) {
      const shift = start - first * columns;
      const [from, to] = [Math.max(-shift, 0), Math.min(frames * columns - shift, target.times)];
      if (from >= to) continue;
      const absent = channels.flatMap((c, row) => (sources.has(c) ? [] : [row]));
      await fillInvalid(target, { rows: absent, from, to }, call.signal);
      if (!samples) continue;
      const present = channels.flatMap((c, row) => {
        const source = sources.get(c);
        if (!source) return [];
        const gain = target.gain[row] * source.ratio;
        const zero = target.offset[row] + signals[c].baseline * target.gain[row];
        return [
          { row, index: source.index, gain, offset: zero - samples.slots[source.index].baseline * gain },
        ];
      });
      const own = present.map(({ index }) => index);
      const region = {
        rows: present.map(({ row }) => row),
        gain: Float64Array.from(present, ({ gain }) => gain),
        offset: Float64Array.from(present, ({ offset }) => offset),
        from,
        to,
      };
      await fillRegion(target, region, (part, column) =>
        readSignals(samples, own, columns, shift + column, part, quiet),
      );
      call.onProgress?.(to / target.times);
    }
  };
  const nTimes = columns * segments.reduce((sum, { frames }) => sum + frames, 0);
  return { sfreq: frameRate * columns, nTimes, firstSamp: 0, fitsFloat32: false, isGapless: true, read };
}
