import type { Annotation, Warning } from "../../model/types";
import { findSibling } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import type { Format, OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { readAnnotations } from "./annotations";
import { describeChannels } from "./channels";
import { isHeader, readHeader } from "./header";
import { locateSamples, selectSignals } from "./samples";

async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const header = await readHeader(file, context, warnings);
  const samples = await locateSamples(file, header, context, warnings);
  const { channels, chTypes } = describeChannels(header, context, warnings);
  let annotations: Annotation[] = [];
  if (context.annotations) {
    const stored =
      (await findSibling(file, ".atr", context)) ?? (await context.companion(`${header.record}.atr`));
    if (stored) annotations = await readAnnotations(stored, header.frameRate, context, warnings);
  }
  const labels = channels.map(({ label }) => label);
  return {
    channels,
    chNames: uniqueNames(labels, warnings),
    chTypes,
    positions: new Float64Array(3 * channels.length),
    bads: [],
    measDate: header.start,
    annotations,
    warnings,
    select: (indices) => selectSignals(samples, indices),
  };
}

export const wfdb: Format = { name: "wfdb", extensions: [".hea"], detect: isHeader, open };
