import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import { inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { Format, OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { markPauses } from "../shared/pauses";
import { scanRecords } from "./annotations";
import { describeChannels } from "./channels";
import { isBdf, isEdf, readHeader } from "./header";
import { linkChannels } from "./links";
import { EdfSelection } from "./selection";
import { findStatusPauses } from "./status";
import { findRuns, originOf } from "./timeline";

async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const header = await readHeader(file, context, warnings);
  await yieldToEventLoop(context.signal);
  const channels = describeChannels(header, context, warnings);
  const scan = await scanRecords(file, header, context, warnings);
  const origin = originOf(scan);
  for (const annotation of scan.annotations) annotation.onset -= origin;
  const edf = { file, header, channels, runs: findRuns(header, scan, warnings), limits: context.limits };
  const measDate = header.start && new Date(header.start.getTime() + Math.round(1000 * origin));
  const labels = channels.map(({ label }) => label);
  const chNames = uniqueNames(labels, warnings);
  const stored = await linkChannels(scan.annotations, { labels, chNames }, context.signal);
  const pauses = await findStatusPauses(file, header, edf.runs, context, warnings);
  const edges = pauses ? await markPauses(pauses, stored, context, warnings) : [];
  return {
    channels: channels.map(({ label, unit, sfreq, gain, offset }) => ({ label, unit, sfreq, gain, offset })),
    chNames,
    chTypes: channels.map(({ type }) => type),
    positions: new Float64Array(3 * channels.length),
    bads: [],
    measDate: Number.isFinite(measDate?.getTime()) ? measDate : null,
    annotations: await inTimeOrder(stored.concat(edges), context.signal),
    warnings,
    select: (indices) => new EdfSelection(edf, indices),
  };
}

// One reader serves both: the first byte gives the width of a sample, whatever the file is called.
export const edf: Format = { name: "edf", extensions: [".edf"], detect: isEdf, open };
export const bdf: Format = { name: "bdf", extensions: [".bdf"], detect: isBdf, open };
