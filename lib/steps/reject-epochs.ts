import * as z from "zod/mini";
import { keptBy } from "../engine/batches";
import type { Context, Dataset, EpochsHeader, Learnt, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { BatchOutput } from "../engine/operators";
import { perBatch } from "../engine/operators";
import type { EpochsStep, FittedOptions } from "../engine/signatures";
import { aliasOf } from "../model/aliases";
import { annotationsOn } from "../model/annotations";
import { dataChannels, goodRows, range } from "../model/channels";
import { invalid } from "../model/errors";
import { groupBy, quantity, rounded } from "../model/figures";
import { type CallOptions, flag, nonNegative, text, tied } from "../model/options";
import type { FullEpochs } from "../model/recording";
import { allocate } from "../model/samples";
import type { Epochs, Samples } from "../model/types";
import type { Work } from "../native/work";
import { FOLDS, learnThreshold } from "./auto-reject";
import { type ChannelOptions, channelsSchema } from "./channels";
import { type Bounds, badAnnotationFinder, boundedRows, bounds } from "./events/rejection";

const CALLER = "rejectEpochs";

export interface RejectEpochsOptions extends ChannelOptions {
  /** For each channel type, the largest peak-to-peak amplitude that an epoch may have. "auto" learns those of the brain channels. Default: none. */
  reject?: "auto" | Readonly<Record<string, number>> | null;
  /** For each channel type, the least peak-to-peak amplitude that an epoch must have. Default: none. */
  flat?: Readonly<Record<string, number>> | null;
  /** The largest magnitude that a sample may have: in the brain channels, or for each channel type. Default: none. */
  maxAbs?: number | Readonly<Record<string, number>> | null;
  /** Whether an epoch under a BAD annotation goes. Default: true. */
  rejectByAnnotation?: boolean;
  /** @deprecated Use `rejectByAnnotation`. */
  byAnnotation?: boolean;
}

export interface KeptEpochs<Data extends Samples = Samples> extends Epochs<Data> {
  /** For each epoch that was cut, why it went: an annotation's description, or channels. Empty if it stayed. */
  dropLog: string[][];
}

const rejectSchema = tied<RejectEpochsOptions>()(
  z.strictObject({
    reject: z.union([z.literal("auto"), bounds], '"auto", or an object of channel types and amplitudes'),
    flat: bounds,
    maxAbs: z.optional(
      z.nullable(
        z.union(
          [nonNegative, z.record(text, nonNegative)],
          "an amplitude, or an object of channel types and amplitudes",
        ),
      ),
    ),
    rejectByAnnotation: z._default(flag, true),
    byAnnotation: aliasOf("rejectByAnnotation", flag),
    ...channelsSchema.shape,
  }),
);
type Parsed = z.output<typeof rejectSchema>;

interface Check {
  row: number;
  fails(low: number, high: number): boolean;
}

function checksOf(header: EpochsHeader, { flat, maxAbs }: Parsed, reject: Bounds): Check[] {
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

/** A look-up of the BAD annotation over the epoch with some onset. */
function badFinder({
  annotations = [],
  chNames,
  shape,
  sfreq,
  tmin,
}: EpochsHeader): (onset: number) => string | undefined {
  const findBad = badAnnotationFinder(annotationsOn({ annotations, chNames }, range(shape[1])));
  return (onset) => {
    // In whole samples where possible, or rounding would let an annotation reach the epoch that it only touches.
    const exact = (onset + tmin) * sfreq;
    const start = Math.abs(exact - Math.round(exact)) < 1e-6 ? Math.round(exact) : exact;
    return findBad(start / sfreq, (start + shape[2]) / sfreq);
  };
}

const thresholdsModel = z.object({ reject: z.record(text, nonNegative) });
type Model = z.output<typeof thresholdsModel>;

async function fitThresholds(
  data: Dataset<"epochs">,
  options: Parsed,
  { signal, threads }: CallOptions,
): Promise<Model & Learnt> {
  // Each input's annotations are on its own clock.
  const isUsed: boolean[] = [];
  for await (const batch of data.parts()) {
    const badOver = badFinder(batch);
    for (const onset of batch.onsets)
      isUsed.push(!options.rejectByAnnotation || badOver(onset) === undefined);
  }
  const used = range(isUsed.length).filter((epoch) => isUsed[epoch]);
  const reject: Model["reject"] = {};
  if (used.length < FOLDS) {
    const message = `Learning a threshold takes ${FOLDS} epochs outside BAD annotations, and there are ${used.length}, so none was set.`;
    return { reject, chNames: [], warnings: [{ code: "THRESHOLD_NOT_LEARNT", message }] };
  }
  const epochs = await data.whole();
  const good = goodRows(epochs, dataChannels(epochs), undefined);
  for (const [type, rows] of groupBy(good, (row) => epochs.chTypes[row]))
    reject[type] = await learnThreshold(CALLER, epochs, rows, used, { signal, threads });
  return { reject, chNames: [] };
}

function summarize({ reject }: Model): string {
  const learnt = Object.entries(reject).map(
    ([type, bound]) => `${type === "eeg" ? quantity(bound, "V") : rounded(bound)} for ${type}`,
  );
  return `Learnt the peak-to-peak bounds: ${learnt.join(", ") || "none"}.`;
}

function planRejection(header: EpochsHeader, options: Parsed, { model }: Context<Model | undefined>): Plan {
  const { shape, chNames, dropLog } = header;
  const isLog = Array.isArray(dropLog) && dropLog.every(Array.isArray);
  if (dropLog !== undefined && !(isLog && keptBy(dropLog).length === shape[0])) {
    throw invalid(
      `${CALLER}: dropLog must have an empty list for each of the ${shape[0]} epochs. Leave it out to begin a new one.`,
    );
  }
  const checks = checksOf(header, options, options.reject === "auto" ? model?.reject : options.reject);
  const rows = [...new Set(checks.map(({ row }) => row))];
  const places = checks.map(({ row }) => rows.indexOf(row));
  // A stream's batches each bring the annotations that have come so far.
  let known: FullEpochs["annotations"];
  let badOver = badFinder({ ...header, annotations: [] });
  const reasonOf = (extremes: Samples, epoch: number, onset: number): string[] => {
    const bad = badOver(onset);
    if (bad !== undefined) return [bad];
    const failed = checks.filter(({ fails }, i) => {
      const at = 2 * (epoch * rows.length + places[i]);
      return fails(extremes[at], extremes[at + 1]);
    });
    return [...new Set(failed.map(({ row }) => chNames[row]))];
  };
  function* process(batch: FullEpochs): Work<BatchOutput> {
    const { data, onsets, annotations } = batch;
    if (options.rejectByAnnotation && annotations && annotations !== known)
      badOver = badFinder({ ...header, annotations });
    known = annotations;
    const out = allocate("float64", 2 * onsets.length * rows.length);
    const args = { data, channels: shape[1], window: shape[2], rows: Int32Array.from(rows), out };
    yield { name: "epochExtremes", args, size: data.length, reads: { caller: CALLER, ...batch, rows } };
    const dropped: string[][] = [];
    for (const [epoch, onset] of onsets.entries())
      if (dropped.push(reasonOf(out, epoch, onset)) % 256 === 0) yield;
    return { dropped };
  }
  return { header, operators: [perBatch(process, { drops: true })] };
}

/** Leaves out the epochs that are too loud, too flat or under a BAD annotation, as `epochs.drop_bad`. */
export const rejectEpochs: EpochsStep<
  RejectEpochsOptions & FittedOptions,
  [options?: RejectEpochsOptions & FittedOptions],
  Pick<KeptEpochs, "dropLog">
> = defineStep({
  name: "rejectEpochs",
  takes: ["epochs"],
  gives: "same",
  options: rejectSchema,
  learning: {
    model: thresholdsModel,
    when: ({ reject }) => reject === "auto",
    needs: "whole",
    summary: summarize,
    otherwise: "Or give reject in volts.",
    fit: fitThresholds,
  },
  open: planRejection,
});
