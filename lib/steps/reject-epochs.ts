import * as z from "zod/mini";
import { annotationsOn } from "../model/annotations";
import { dataChannels, range } from "../model/channels";
import { invalid } from "../model/errors";
import { type CallOptions, flag, nonNegative, parseOptions, text, tied } from "../model/options";
import { checkEpochs, type EpochsInput, type FullEpochs } from "../model/recording";
import { allocate } from "../model/samples";
import { yieldToEventLoop } from "../model/turns";
import type { Epochs, Own, Samples } from "../model/types";
import type { NativeArgs } from "../native/addon";
import { runJob, runNow } from "../native/jobs";
import { whileFinite } from "../native/non-finite";
import { type ChannelOptions, channelsSchema } from "./channels";
import { badAnnotationFinder, boundedRows, bounds } from "./events/rejection";
import { runAlone } from "./shared/alone";
import { defineStep, ON_EPOCHS, type Plan } from "./shared/definition";
import { keptBy } from "./shared/drops";
import type { Drop, EpochsHeader } from "./shared/operations";

const CALLER = "rejectEpochs";

export interface RejectEpochsOptions extends ChannelOptions {
  /** For each channel type, the largest peak-to-peak amplitude that an epoch may have. Default: none. */
  reject?: Readonly<Record<string, number>> | null;
  /** For each channel type, the least peak-to-peak amplitude that an epoch must have. Default: none. */
  flat?: Readonly<Record<string, number>> | null;
  /** The largest magnitude that a sample may have: in the brain channels, or for each channel type. Default: none. */
  maxAbs?: number | Readonly<Record<string, number>> | null;
  /** Whether an epoch under a BAD annotation goes. Default: true. */
  byAnnotation?: boolean;
}

export interface KeptEpochs<Data extends Samples = Samples> extends Epochs<Data> {
  /** For each epoch that was cut, why it went: an annotation's description, or channels. Empty if it stayed. */
  dropLog: string[][];
}

const rejectSchema = tied<RejectEpochsOptions>()(
  z.strictObject({
    reject: bounds,
    flat: bounds,
    maxAbs: z.optional(
      z.nullable(
        z.union(
          [nonNegative, z.record(text, nonNegative)],
          "an amplitude, or an object of channel types and amplitudes",
        ),
      ),
    ),
    byAnnotation: z._default(flag, true),
    ...channelsSchema.shape,
  }),
);
type Parsed = z.output<typeof rejectSchema>;

interface Check {
  row: number;
  fails(low: number, high: number): boolean;
}

function checksOf(header: EpochsHeader, { reject, flat, maxAbs }: Parsed): Check[] {
  const peaks =
    typeof maxAbs === "number"
      ? Object.fromEntries(dataChannels(header).map((row) => [header.chTypes[row], maxAbs]))
      : maxAbs;
  const rules = [
    ["reject", reject, (bound: number, low: number, high: number): boolean => high - low > bound],
    ["flat", flat, (bound: number, low: number, high: number): boolean => high - low < bound],
    ["maxAbs", peaks, (bound: number, low: number, high: number): boolean => Math.max(high, -low) > bound],
  ] as const;
  return rules.flatMap(([option, byType, fails]) =>
    boundedRows(CALLER, header, range(header.shape[1]), option, byType).map(({ row, bound }) => ({
      row,
      fails: (low: number, high: number) => fails(bound, low, high),
    })),
  );
}

function extremesArgs({ data, shape }: FullEpochs, rows: readonly number[]): NativeArgs & { out: Samples } {
  const out = allocate("float64", 2 * shape[0] * rows.length);
  return { data, channels: shape[1], window: shape[2], rows: Int32Array.from(rows), out };
}

/** The least and the largest sample of each epoch's `rows`. */
async function extremesOf(batch: FullEpochs, rows: readonly number[], call: CallOptions): Promise<Samples> {
  const { data, shape, chNames } = batch;
  const args = extremesArgs(batch, rows);
  await whileFinite({ caller: CALLER, data, shape, chNames, rows }, { ...call, inPlace: false }, () =>
    runJob("epochExtremes", args, call, data.length),
  );
  return args.out;
}

function planRejection(header: EpochsHeader, options: Parsed): Plan {
  const { shape, sfreq, tmin, chNames, annotations = [] } = header;
  const checks = checksOf(header, options);
  const rows = [...new Set(checks.map(({ row }) => row))];
  const places = checks.map(({ row }) => rows.indexOf(row));
  const findBad = badAnnotationFinder(
    options.byAnnotation ? annotationsOn({ annotations, chNames }, range(shape[1])) : [],
  );
  const badOver = (onset: number): string | undefined => {
    // In whole samples where possible, or rounding would let an annotation reach the epoch that it only touches.
    const exact = (onset + tmin) * sfreq;
    const start = Math.abs(exact - Math.round(exact)) < 1e-6 ? Math.round(exact) : exact;
    return findBad(start / sfreq, (start + shape[2]) / sfreq);
  };
  const reasonOf = (extremes: Samples, epoch: number, onset: number): string[] => {
    const bad = badOver(onset);
    if (bad !== undefined) return [bad];
    const failed = checks.filter(({ fails }, i) => {
      const at = 2 * (epoch * rows.length + places[i]);
      return fails(extremes[at], extremes[at + 1]);
    });
    return [...new Set(failed.map(({ row }) => chNames[row]))];
  };
  const reasons: Drop["reasons"] = async (batch, call) => {
    const extremes = await extremesOf(batch, rows, call);
    const log: string[][] = [];
    for (const [epoch, onset] of batch.onsets.entries())
      if (log.push(reasonOf(extremes, epoch, onset)) % 256 === 0) await yieldToEventLoop(call.signal);
    return log;
  };
  const reasonsNow: Drop["reasonsNow"] = (batch) => {
    const args = extremesArgs(batch, rows);
    runNow("epochExtremes", args);
    return Array.from(batch.onsets, (onset, epoch) => reasonOf(args.out, epoch, onset));
  };
  return { header, operations: [{ kind: "drop", reasons, reasonsNow }] };
}

/** Leaves out the epochs that are too loud, too flat or under a BAD annotation, as `epochs.drop_bad`. */
export async function rejectEpochs<Data extends Samples>(
  epochs: EpochsInput<Data>,
  options?: RejectEpochsOptions,
): Promise<KeptEpochs<Own<Data>>> {
  const parsed = parseOptions(CALLER, rejectSchema, options);
  const checked = checkEpochs(CALLER, epochs);
  const { dropLog } = checked as Partial<KeptEpochs>;
  const isLog = Array.isArray(dropLog) && dropLog.every(Array.isArray);
  if (dropLog !== undefined && !(isLog && keptBy(dropLog).length === checked.shape[0])) {
    throw invalid(
      `${CALLER}: dropLog must have an empty list for each of the ${checked.shape[0]} epochs. Leave it out to begin a new one.`,
    );
  }
  return runAlone<FullEpochs<Own<Data>> & KeptEpochs<Own<Data>>>(
    CALLER,
    checked,
    planRejection(checked, parsed),
    parsed,
  );
}

export const rejectEpochsStep = defineStep({
  ...ON_EPOCHS,
  fields: rejectSchema.shape,
  planEpochs: planRejection,
});
