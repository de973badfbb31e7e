import { showList } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { inTimeOrder } from "../shared/annotations";
import { findSibling } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { readAnnotations } from "./annotations";
import { describeChannels } from "./channels";
import { type Header, readHeader } from "./header";
import { locateSamples, selectSignals } from "./samples";
import { gapsOf, openSegments, selectSegments } from "./segments";

async function openSignals(
  file: FileBytes,
  header: Header,
  context: OpenContext,
  warnings: Warning[],
): Promise<Pick<Header, "signals"> & Pick<OpenedFile, "select"> & { gaps: Annotation[]; absent: number[] }> {
  if (header.segments) {
    const record = await openSegments(file, header, context, warnings);
    return {
      signals: record.signals,
      gaps: gapsOf(record),
      absent: [...record.signals.keys()].filter(
        (c) => !record.segments.some(({ sources }) => sources.has(c)),
      ),
      select: (indices) => selectSegments(record, indices),
    };
  }
  const samples = await locateSamples(file, header, context, warnings);
  return {
    signals: header.signals,
    gaps: [],
    absent: [],
    select: (indices) => selectSignals(samples, indices),
  };
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const header = await readHeader(file, context, warnings);
  const { signals, gaps, absent, select } = await openSignals(file, header, context, warnings);
  const { channels, chTypes } = describeChannels({ ...header, signals }, context, warnings);
  let annotations: Annotation[] = [];
  if (context.annotations) {
    const stored =
      (await findSibling(file, ".atr", context)) ?? (await context.companion(`${header.record}.atr`));
    if (stored) annotations = await readAnnotations(stored, header.frameRate, context, warnings);
  }
  const labels = channels.map(({ label }) => label);
  const chNames = uniqueNames(labels, warnings);
  const bads = absent.map((c) => chNames[c]);
  if (bads.length > 0) {
    const message = `Signals that the layout lists and no segment holds were marked as bad: ${showList(bads)}.`;
    warnings.push({ code: "SIGNALS_ABSENT", message });
  }
  return {
    channels,
    chNames,
    chTypes,
    positions: new Float64Array(3 * channels.length),
    bads,
    measDate: header.start,
    annotations: await inTimeOrder(annotations.concat(gaps), context.signal),
    warnings,
    select,
  };
}
