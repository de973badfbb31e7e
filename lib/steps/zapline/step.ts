// ZapLine (de Cheveigné 2020): takes the mains out by their pattern over the channels, and leaves no hole in the spectrum.

import * as z from "zod/mini";
import type { Context, Dataset, Header, Learnt, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { matrixSchema, toMatrix, toRows } from "../../engine/models";
import type { Tile, TileInput } from "../../engine/operators";
import type { FittedOptions, RecordingStep } from "../../engine/signatures";
import { writable } from "../../engine/transform";
import { goodRows, pickSensors, withoutStim } from "../../model/channels";
import { invalid } from "../../model/errors";
import { plural } from "../../model/figures";
import {
  autoOr,
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  picks,
  positive,
  tied,
} from "../../model/options";
import { segmentsOf } from "../../model/segments";
import type { Samples, Warning } from "../../model/types";
import type { Work } from "../../native/work";
import { fitMains } from "../spectra/auto-notch";
import { CALLER, findComponents } from "./fit";

/** No mains are slower, and the work grows with the period. */
const LEAST_FREQ = 10;
/** A component with more of its power at the harmonics is plainly mains. White noise has a few percent there. */
const MAINS_SCORE = 0.3;

export interface ZaplineOptions extends InPlaceOptions, CallOptions {
  /** The mains in Hz. Default: "auto", which looks for them, and does nothing if there are none. */
  freq?: "auto" | number;
  /** How many components to take out. Default: 1. */
  nRemove?: number;
  /** The channels to clean. Default: the good brain channels. */
  picks?: Picks;
}

const schema = tied<ZaplineOptions>()(
  z.strictObject({
    freq: autoOr(positive.check(z.gte(LEAST_FREQ)), `a frequency of ${LEAST_FREQ} Hz or more`),
    nRemove: z._default(z.int("a whole number").check(z.gte(1, "at least 1")), 1),
    picks: z.optional(picks),
    ...inPlaceShape,
    ...callShape,
  }),
);
type Options = z.output<typeof schema>;

/** The matrices are [components, channels]. Without mains they are empty. */
const zaplineModel = z.object({
  freq: z.nullable(positive.check(z.gte(LEAST_FREQ))),
  filters: matrixSchema,
  patterns: matrixSchema,
});
type Model = z.output<typeof zaplineModel>;

function checkFreq({ freq }: { freq: unknown }, sfreq: number | undefined): void {
  if (typeof freq === "number" && sfreq && freq > sfreq / 2)
    throw invalid(
      `${CALLER}: freq must be at most the Nyquist frequency, ${sfreq / 2} Hz; got ${freq}. Take the mains out before resampling.`,
    );
}

function leftAlone(why: string, warnings: readonly Warning[] = []): Model & Learnt {
  const own = { code: "ZAPLINE_SKIPPED", message: `${why}, so zapline took nothing out.` };
  return { freq: null, filters: [], patterns: [], chNames: [], warnings: [...warnings, own] };
}

async function fit(data: Dataset<"recording">, options: Options, call: CallOptions): Promise<Model & Learnt> {
  const { header } = data;
  const rows = goodRows(header, withoutStim(header, pickSensors(header, options.picks)), options.picks);
  if (rows.length === 0) return leftAlone("No good channel is left");
  const { nRemove } = options;
  let { freq } = options;
  const warnings: Warning[] = [];
  if (freq === "auto") {
    const mains = await fitMains(CALLER, data, rows, { ...call, onProgress: undefined });
    const nominal = mains.freq;
    warnings.push(...(mains.warnings ?? []));
    if (nominal === null) return leftAlone("No mains stand out", warnings);
    freq = mains.notches.find((notch) => Math.abs(notch.freq - nominal) < 1)?.freq ?? nominal;
    if (freq > header.sfreq / 2)
      return leftAlone(`Mains of ${nominal} Hz lie above the Nyquist frequency`, warnings);
  }
  const { filters, patterns, scores } = await findComponents(data, rows, { freq, nRemove }, call);
  if (scores.length === 0) return leftAlone("The channels are flat", warnings);
  const more = scores.slice(nRemove).filter((score) => score > MAINS_SCORE).length;
  if (nRemove >= scores.length) {
    const message = `zapline took out all ${plural(scores.length, "component")}, which makes it a mere low-pass. Use notchFilter, or lower nRemove.`;
    warnings.push({ code: "ZAPLINE_LOW_PASS", message });
  } else if (more > 0) {
    const message = `After zapline, the mains of ${freq} Hz remain in ${plural(more, "more component")}. Pass nRemove: ${nRemove + more}, or use notchFilter.`;
    warnings.push({ code: "MAINS_REMAIN", message });
  }
  return {
    freq,
    filters: toRows(filters).slice(0, nRemove),
    patterns: toRows(patterns).slice(0, nRemove),
    chNames: rows.map((row) => header.chNames[row]),
    warnings,
  };
}

function plan(header: Header, _: Options, { model, rows }: Context<Model>): Plan {
  if (model.freq === null) return { header, operators: [] };
  const count = Math.min(Math.max(model.filters.length, 1), rows.length || 1);
  const filters = toMatrix("filters", model.filters, count, rows.length).data;
  const patterns = toMatrix("patterns", model.patterns, count, rows.length).data;
  // A rate a little under the fitted one is accepted.
  checkFreq(model, 1.002 * header.sfreq);
  const period = Math.max(header.sfreq / model.freq, 2);
  function* run(tile: TileInput, inPlace: boolean): Work<Samples> {
    const { shape, chNames, reads, segments, firstSample } = tile;
    const data = yield* writable(tile.data, inPlace);
    const bounds = Float64Array.from(segments.flatMap(({ start, length }) => [start, length]));
    yield {
      name: "removeMains",
      args: {
        data,
        times: shape[1],
        rows: Int32Array.from(reads),
        segments: bounds,
        period,
        filters,
        patterns,
      },
      size: 2 * count * reads.length * shape[1],
      reads: { caller: CALLER, data, shape, chNames, rows: reads, segments, firstSample },
    };
    return data;
  }
  const where = { channels: rows, reads: rows, segments: segmentsOf(header), reach: Math.floor(period) };
  const tile: Tile = { kind: "tile", ...where, isExact: true, run };
  return { header, operators: [tile] };
}

/** Takes the mains and their harmonics out without a notch, as meegkit's `dss_line`. */
export const zapline: RecordingStep<ZaplineOptions & FittedOptions> = defineStep({
  name: "zapline",
  takes: ["recording"],
  gives: "same",
  options: schema,
  check: checkFreq,
  learning: {
    model: zaplineModel,
    summary: ({ freq, filters }) =>
      freq === null
        ? "Took nothing out."
        : `Took ${plural(filters.length, "component")} of ${freq} Hz mains out.`,
    otherwise: "Or use notchFilter with the frequencies.",
    fit,
  },
  open: plan,
});
