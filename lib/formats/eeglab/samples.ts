// Finds a set's samples: inside it, or in an .fdt of bare float32. Either way a frame holds one of each channel.

import { count, show } from "../../model/text";
import type { Warning } from "../../model/types";
import { extensionOf, findNamed, missingData } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { SetFields } from "./fields";
import { product, type Stored } from "./mat";

export interface Samples extends Stored {
  channels: number;
  nTimes: number;
}

function wholeNumber(file: FileBytes, { scalars }: SetFields, name: string): number {
  const value = scalars[name] ?? undefined;
  if (typeof value === "number" && Number.isSafeInteger(value) && value > 0) return value;
  throw file.error(
    `EEG.${name} is ${value === undefined ? "missing" : show(value)}; expected a count above 0.`,
  );
}

function checkContinuous(file: FileBytes, trials: number): void {
  if (trials <= 1) return;
  throw file.error(
    `the set is epoched (${count(trials)} trials); expected a continuous recording. Open the set that the epochs were cut from.`,
  );
}

async function findFdt(
  file: FileBytes,
  stated: string,
  context: OpenContext,
  warnings: Warning[],
): Promise<FileBytes> {
  // Only an .fdt is sought, so that a set cannot have any other file read as its samples.
  const extension = extensionOf(stated);
  const found = await findNamed(file, extension === ".fdt" ? stated : `${stated}.fdt`, context, warnings);
  if (found) return found;
  if (extension !== ".dat") throw missingData(file, stated);
  throw file.error("its samples are in the old .dat format. Save it again in EEGLAB.", "EXG_UNSUPPORTED");
}

export async function locateSamples(
  file: FileBytes,
  fields: SetFields,
  context: OpenContext,
  warnings: Warning[],
): Promise<Samples> {
  const { data, scalars } = fields;
  checkContinuous(file, Number(scalars.trials ?? 1));
  if (data === undefined)
    throw file.error("EEG.data is missing or empty; expected samples or a file's name.");
  if (typeof data !== "string") {
    const { dims, ...stored } = data;
    checkContinuous(file, product(dims.slice(2)));
    const channels = "nbchan" in scalars ? wholeNumber(file, fields, "nbchan") : dims[0];
    if (dims[0] !== channels && !(channels === 1 && dims[1] === 1)) {
      throw file.error(`EEG.data has ${count(dims[0])} rows, but EEG.nbchan is ${count(channels)}.`);
    }
    const nTimes = product(dims) / channels;
    if ((scalars.pnts ?? nTimes) !== nTimes) {
      const message = `EEG.pnts is ${show(scalars.pnts)}, but EEG.data has ${count(nTimes)} samples, which were read.`;
      warnings.push({ code: "SAMPLE_COUNT", message });
    }
    return { ...stored, channels, nTimes };
  }
  const [channels, nTimes] = [wholeNumber(file, fields, "nbchan"), wholeNumber(file, fields, "pnts")];
  const fdt = await findFdt(file, data, context, warnings);
  // An .fdt has no header, so its size is the only sign that it is cut, or another set's.
  if (fdt.size !== 4 * channels * nTimes) {
    throw fdt.error(
      `it has ${count(fdt.size)} bytes; expected ${count(4 * channels * nTimes)} for ${count(channels)} channels of ` +
        `${count(nTimes)} samples. It is truncated, or belongs to another set.`,
    );
  }
  return { source: fdt.data, byteOffset: 0, encoding: "float32le", channels, nTimes };
}
