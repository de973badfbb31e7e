import { ExgError } from "../model/errors";
import type { CallOptions } from "../model/options";
import type { Stretch } from "../model/segments";
import { count, show } from "../model/text";
import type { Samples, Tensor } from "../model/types";
import { runJob } from "./jobs";

/** The samples that a call works on: `rows` of data, which has `shape` and ends in [channels, times]. */
export interface Region {
  caller: string;
  data: Samples;
  shape: readonly number[];
  chNames: readonly string[];
  /** Channel indices. */
  rows: readonly number[];
  /** The whole length if left out. */
  segments?: readonly Stretch[];
  remedy?: string;
  /** The recording's index for the first sample, if these are a part of it. */
  firstSample?: number;
  /** Maps such an index to the true one, if the recording's gaps were taken out. */
  sampleOf?(column: number): number;
}

/** The start and length in `data` of each epoch's, channel's and segment's samples, in that order. */
export function blocksOf({ shape, rows, segments }: Region): Float64Array {
  const [channels, times] = shape.slice(-2);
  const stretches = segments ?? [{ start: 0, length: times }];
  const epochs = shape.length > 2 ? shape[0] : 1;
  const blocks = new Float64Array(2 * epochs * rows.length * stretches.length);
  let at = 0;
  for (let epoch = 0; epoch < epochs; epoch++) {
    for (const row of rows) {
      for (const { start, length } of stretches) {
        blocks[at++] = (epoch * channels + row) * times + start;
        blocks[at++] = length;
      }
    }
  }
  return blocks;
}

/** Throws EXG_NON_FINITE, naming channel and sample, if the region has a NaN or an infinity. */
export async function checkFinite(region: Region, { signal, threads }: CallOptions): Promise<void> {
  const { caller, data, shape, chNames, remedy, firstSample = 0, sampleOf } = region;
  const blocks = blocksOf(region);
  const first = new Float64Array(blocks.length / 2);
  await runJob("findNonFinite", { data, blocks, first }, { signal, threads }, data.length);
  const block = first.findIndex((index) => index >= 0);
  if (block < 0) return;
  const [channels, times] = shape.slice(-2);
  const at = blocks[2 * block] + first[block];
  const row = Math.floor(at / times);
  const column = firstSample + (at % times);
  const epoch = shape.length > 2 ? ` of epoch ${Math.floor(row / channels)}` : "";
  throw new ExgError(
    "EXG_NON_FINITE",
    `${caller}: channel ${show(chNames[row % channels])} has ${data[at]} at sample ${count(sampleOf?.(column) ?? column)}${epoch}; ` +
      `expected a finite number. ${remedy ?? "Repair the samples or leave the channel out."}`,
  );
}

/**
 * Runs `work`, whose native job notices a non-finite sample at no cost but not where it is, and then finds it.
 * Work that overwrites its input is checked beforehand instead, so that a refusal loses nothing.
 */
export async function whileFinite(
  region: Region,
  call: CallOptions & { inPlace?: boolean },
  work: () => Promise<void>,
): Promise<void> {
  if (call.inPlace) await checkFinite(region, call);
  try {
    await work();
  } catch (error) {
    if (!(error instanceof ExgError) || error.code !== "EXG_NON_FINITE") throw error;
    if (!call.inPlace) await checkFinite(region, call);
    const message = `${region.caller}: the samples are so large that the result overflows. Check their unit.`;
    throw new ExgError("EXG_NON_FINITE", message);
  }
}

/** As `checkFinite`, at once, for a small tensor that is no signal. */
export function checkAllFinite(caller: string, name: string, { data, shape }: Tensor): void {
  let at = 0;
  while (at < data.length && Number.isFinite(data[at])) at++;
  if (at === data.length) return;
  const where =
    shape.length > 1 ? `row ${Math.floor(at / shape[1])}, column ${at % shape[1]}` : `index ${at}`;
  throw new ExgError(
    "EXG_NON_FINITE",
    `${caller}: ${name} has ${data[at]} at ${where}; expected a finite number.`,
  );
}
