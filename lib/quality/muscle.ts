import * as z from "zod/mini";
import { bandTransitions, checkBelowNyquist } from "../design/bands";
import { DEFAULT_DESIGN, linearTaps, zeroPhase } from "../design/fir";
import type { Header, LazyRecording, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { survey } from "../engine/operators";
import type { DetectorStep } from "../engine/signatures";
import { annotationsOn, mergeAnnotations } from "../model/annotations";
import { indicesOfTypes, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callShape,
  list,
  type Numbers,
  nonNegative,
  type Picks,
  picks,
  positive,
  tied,
} from "../model/options";
import { allocateUnset } from "../model/samples";
import { gapsBetween, segmentsOf } from "../model/segments";
import { addSpan, annotationsOf, type Spans, totalLength } from "../model/spans";
import { showList } from "../model/text";
import { yieldToEventLoop } from "../model/turns";
import type { Annotation, Float64, Warning } from "../model/types";
import type { Fir } from "../native/rows";
import { shortSignalWarnings } from "../steps/filter";
import { CALLER, type Scoring, scoreMuscle } from "./muscle-scores";

type Band = readonly [number, number];
const DEFAULT_BAND: Band = [110, 140];
const SMOOTHING_HZ = 4;
/** The scores that are looked through between two turns of the event loop. */
const PIECE = 2 ** 17;

export interface AnnotateMuscleOptions extends CallOptions {
  /** The score above which a sample is muscle. Default: 4. */
  threshold?: number;
  /** The band's edges in Hz. Default: [110, 140] or, with a warning, a lower band that fits the rate. */
  filterFreq?: readonly number[] | Numbers;
  /** A good stretch that is shorter than this, in seconds, is annotated too. Default: 0.1. */
  minLengthGood?: number | null;
  /** The channels to score. Default: all of the first type present among "mag", "grad" and "eeg", bad or not. */
  picks?: Picks;
}

export interface MuscleAnnotations {
  /** The "BAD_muscle" spans that were found. */
  annotations: Annotation[];
  /** One for each sample; NaN under a BAD annotation. */
  scores: Float64;
  /** The band that was used, in Hz. */
  filterFreq: [number, number];
  /** What this call assumed or left out. */
  warnings: Warning[];
}

const BAND = "two frequencies in Hz, the lower first";
const isBand = (edges: number[]): boolean => edges.length === 2 && edges[0] < edges[1];

const muscleSchema = tied<AnnotateMuscleOptions>()(
  z.strictObject({
    threshold: z._default(nonNegative, 4),
    filterFreq: z.optional(list(z.array(positive, BAND).check(z.refine(isBand, BAND)))),
    minLengthGood: z._default(z.nullable(nonNegative), 0.1),
    picks: z.optional(picks),
    ...callShape,
  }),
);
type Options = z.output<typeof muscleSchema>;

/** The highest band that a rate holds. Its transitions, a quarter of each edge wide, stay clear of 50 and 60 Hz. */
function bandFor(sfreq: number): Band {
  if (DEFAULT_BAND[1] < sfreq / 2) return DEFAULT_BAND;
  const top = Math.floor(0.45 * sfreq);
  if (top >= 90) return [Math.max(top - 30, 80), top];
  if (top >= 35) return [30, Math.min(top, 40)];
  throw invalid(
    `${CALLER}: muscle shows above 30 Hz, which takes a rate of 78 Hz or more; got ${sfreq} Hz. Annotate before resampling, or pass filterFreq.`,
  );
}

function checkBand({ filterFreq }: Options, sfreq: number | undefined): void {
  if (filterFreq && sfreq)
    checkBelowNyquist("filterFreq", filterFreq[1], sfreq, "Leave it out for a band that fits.");
}

function rowsOf(header: Header, wanted: Picks | undefined): number[] {
  const rows =
    wanted === undefined
      ? ["mag", "grad", "eeg"].map((type) => indicesOfTypes(header, [type])).find(({ length }) => length > 0)
      : withoutStim(header, resolvePicks(header, wanted));
  if (rows?.length) return rows;
  throw invalid(
    `${CALLER}: it needs EEG or MEG channels; the types are ${showList([...new Set(header.chTypes)])}. Name others in picks.`,
  );
}

function design(header: Header, options: Options): Scoring & { band: Band; warnings: Warning[] } {
  const { sfreq, lowestSfreq = sfreq } = header;
  const rows = rowsOf(header, options.picks);
  const rate = Math.min(sfreq, lowestSfreq);
  checkBand(options, sfreq);
  const band = (options.filterFreq as Band | undefined) ?? bandFor(rate);
  const warnings: Warning[] = [];
  if (!options.filterFreq && band !== DEFAULT_BAND) {
    const message = `Samples taken at ${rate} Hz don't hold the usual muscle band, 110 to 140 Hz, so ${band[0]} to ${band[1]} Hz was used. Pass filterFreq to choose.`;
    warnings.push({ code: "MUSCLE_BAND_LOWERED", message });
  }
  const firOf = (lFreq: number | null, hFreq: number): Fir =>
    zeroPhase(linearTaps(sfreq, bandTransitions(sfreq, { ...DEFAULT_DESIGN, lFreq, hFreq }), DEFAULT_DESIGN));
  const good = segmentsOf({ ...header, annotations: annotationsOn(header, rows) }, ["bad"]);
  const smoothing = firOf(null, SMOOTHING_HZ);
  if (good.length > 0) warnings.push(...shortSignalWarnings(smoothing.taps.length, [totalLength(good)]));
  else {
    const message = "BAD annotations cover the whole recording, so nothing was scored for muscle.";
    warnings.push({ code: "MUSCLE_NOT_SCORED", message });
  }
  return { rows, good, bandPass: firOf(...band), smoothing, band, warnings };
}

/** `annotateMuscle` on a recording that need not fit in memory. It fills `scores`, if given. */
async function findMuscle(
  recording: LazyRecording,
  options: Options,
  call: CallOptions,
  scores?: Float64Array,
): Promise<Omit<MuscleAnnotations, "scores">> {
  const { sfreq, shape, chNames } = recording.header;
  const { band, warnings, ...scoring } = design(recording.header, options);
  const { good, rows } = scoring;
  const { threshold } = options;
  const apart = Math.max((options.minLengthGood ?? 0) * sfreq, 1);
  const spans: Spans = [];
  let [stretch, used] = [0, 0];
  const take = async (values: Float64Array): Promise<void> => {
    for (let from = 0; from < values.length; ) {
      const piece = values.subarray(from, from + Math.min(good[stretch].length - used, PIECE));
      const start = good[stretch].start + used;
      scores?.set(piece, start);
      for (let i = 0; i < piece.length; i++)
        if (piece[i] > threshold) addSpan(spans, start + i, start + i + 1, apart);
      from += piece.length;
      used += piece.length;
      if (used === good[stretch].length) [stretch, used] = [stretch + 1, 0];
      await yieldToEventLoop(call.signal);
    }
  };
  const flat = await scoreMuscle(recording, scoring, take, call);
  for (const { start, length } of gapsBetween(good, shape[1]))
    scores?.fill(Number.NaN, start, start + length);
  if (flat.length > 0 && good.length > 0) {
    const rest = flat.length === rows.length ? " No channel is left, so every score is 0." : "";
    const message = `Flat channels were left out of the muscle score: ${showList(flat.map((row) => chNames[row]))}.${rest}`;
    warnings.push({ code: "MUSCLE_NOT_SCORED", message });
  }
  // As in MNE, a short good stretch at either end goes too, and no span ends after the last sample's time.
  if (spans[0] < apart) spans[0] = 0;
  if (shape[1] - spans[spans.length - 1] < apart) spans[spans.length - 1] = shape[1] - 1;
  call.onProgress?.(1);
  return { annotations: annotationsOf(spans, sfreq, "BAD_muscle"), filterFreq: [band[0], band[1]], warnings };
}

/** Finds bursts of muscle activity, as `mne.preprocessing.annotate_muscle_zscore`. */
export const annotateMuscle: DetectorStep<AnnotateMuscleOptions, MuscleAnnotations> = defineStep({
  name: "annotateMuscle",
  takes: ["recording"],
  gives: "same",
  options: muscleSchema,
  check: checkBand,
  open(header, options, { mode }): Plan {
    const warned = (warnings: Warning[]): Header => ({
      ...header,
      warnings: [...header.warnings, ...warnings],
    });
    const refusal =
      "its scores are z-scores over the whole recording. Use bandPower, with a band above 30 Hz, after an epoch step.";
    return survey(warned(design(header, options).warnings), refusal, async (recording, call) => {
      const scores = mode === "function" ? allocateUnset("float64", header.shape[1]) : undefined;
      const found = { ...(await findMuscle(recording, options, call, scores)), scores };
      const annotations = mergeAnnotations(header.annotations, found.annotations);
      return { header: { ...warned(found.warnings), annotations }, operators: [], found };
    });
  },
});
