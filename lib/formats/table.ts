import { blackrock } from "./blackrock/format";
import { brainvision } from "./brainvision/format";
import { cnt } from "./cnt/format";
import { bdf, edf } from "./edf";
import { eeglab } from "./eeglab/format";
import { egi } from "./egi";
import { fif } from "./fif";
import { gdf } from "./gdf/format";
import { nihonKohden } from "./nihon-kohden/format";
import { safetensors } from "./safetensors/raw";
import { headerHint } from "./shared/companions";
import type { FileBytes } from "./shared/file-bytes";
import type { Format } from "./shared/format";
import { text } from "./text/format";
import { wfdb } from "./wfdb/format";
import { xdf } from "./xdf/format";

/** Content is tested in this order, so a format without a signature goes last. */
export const FORMATS: readonly Format[] = [
  fif,
  xdf,
  safetensors,
  edf,
  bdf,
  gdf,
  blackrock,
  eeglab,
  brainvision,
  nihonKohden,
  cnt,
  egi,
  wfdb,
  text,
];

const HEAD_BYTES = 4096;

/** The format of a file, by content and then by extension. */
export function detectFormat(file: FileBytes): Format {
  if (file.size === 0) throw file.error("the file is empty.");
  const head = file.peek(0, Math.min(file.size, HEAD_BYTES));
  const byContent = FORMATS.find((format) => format.detect(head));
  if (byContent && byContent !== text) return byContent;
  const name = file.name.toLowerCase().replace(/\.gz$/, "");
  // A WFDB header has no signature, and its lines of numbers can pass for a table.
  if (byContent === text && name.endsWith(".hea")) return wfdb;
  if (byContent) return byContent;
  const byName = FORMATS.find((format) => format.extensions.some((extension) => name.endsWith(extension)));
  if (byName) return byName;
  throw unsupported(file);
}

export function unsupported(file: FileBytes, reason?: string): Error {
  const known = FORMATS.map((format) => `${format.name} (${format.extensions.join(", ")})`).join(", ");
  const message = `the format is not one that can be read${reason ? ` (${reason})` : ""}. Those are: ${known}.`;
  return file.error(message + headerHint(file), "EXG_UNSUPPORTED");
}
