import * as z from "zod/mini";
import { dataChannels, resolvePicks, withoutStim } from "../core/channels";
import { invalid } from "../core/errors";
import { stageOf } from "../core/jobs";
import { checkLimit } from "../core/limits";
import {
  callShape,
  inPlaceShape,
  names,
  oneOf,
  parseArgument,
  parseOptions,
  picks,
  text,
} from "../core/options";
import { checkRecording } from "../core/recording";
import { isSamples } from "../core/samples";
import { GAP_PREFIXES, type Stretch, segmentsOf } from "../core/segments";
import { count } from "../core/text";
import type { FullRecording, Recording, Samples, Warning } from "../core/types";
import { bandTransitions } from "./design/bands";
import { bandShape, type FirOptions, firForPhase, firShape, linearTaps, zeroPhase } from "./design/fir";
import { notchFreqs, notchShape, notchTransitions } from "./design/notch";
import { transform } from "./transform";

const applyShape = {
  /** By default the brain channels or, if there are none, all but the stimulus channels. */
  picks: z.optional(picks),
  pad: z._default(oneOf("reflect_limited", "reflect", "edge", "constant"), "reflect_limited"),
  /** Annotations whose descriptions begin like this are gaps: each segment between them is filtered alone. */
  skipByAnnotation: z._default(z.union([text, names], "an array of strings"), GAP_PREFIXES),
  ...inPlaceShape,
  ...callShape,
};
const applySchema = z.strictObject(applyShape);
export type ApplyFirOptions = z.input<typeof applySchema>;

export const filterSchema = z.strictObject({
  ...bandShape,
  ...firShape,
  method: z._default(oneOf("fir"), "fir"),
  ...applyShape,
});
export type FilterOptions = z.input<typeof filterSchema>;

export const notchSchema = z.strictObject({
  ...notchShape,
  ...firShape,
  method: z._default(oneOf("fir"), "fir"),
  ...applyShape,
});
export type NotchOptions = z.input<typeof notchSchema>;
export { notchFreqs };

/** MNE warns of the same. */
export function shortSignalWarnings(taps: number, lengths: readonly number[]): Warning[] {
  const shortest = lengths.reduce((a, b) => Math.min(a, b), taps);
  if (shortest >= taps) return [];
  const message = `The filter (${count(taps)} taps) is longer than a stretch of ${count(shortest)} samples, so distortion is likely there.`;
  return [{ code: "FILTER_TOO_LONG", message }];
}

async function runFir<Data extends Samples>(
  caller: string,
  recording: FullRecording<Data>,
  taps: Float64Array,
  options: z.output<typeof applySchema> & Partial<FirOptions>,
): Promise<FullRecording<Data>> {
  const picked =
    options.picks === undefined ? dataChannels(recording) : resolvePicks(recording, options.picks);
  const segments: Stretch[] = segmentsOf(recording, [options.skipByAnnotation].flat());
  // The padding never reaches past one reflection, so the two kinds of reflection agree.
  const pad = options.pad === "reflect" ? "reflect_limited" : options.pad;
  const { phase = "zero" } = options;
  // No await for the usual phase, so that the job has its buffers before the caller goes on.
  const fir =
    phase === "zero" ? zeroPhase(taps, pad) : await firForPhase(taps, phase, pad, stageOf(options, 0, 0));
  const channels = withoutStim(recording, picked);
  recording.warnings.push(
    ...shortSignalWarnings(
      taps.length,
      segments.map(({ length }) => length),
    ),
  );
  const stages = (): [{ kind: "fir"; filter: 0 }] => [{ kind: "fir", filter: 0 }];
  return transform(recording, { caller, channels, segments, filters: [fir], stages }, options);
}

/** High-pass, low-pass, band-pass or band-stop, as `raw.filter`. */
export async function filter<Data extends Samples>(
  recording: Recording<Data>,
  options: FilterOptions,
): Promise<FullRecording<Data>> {
  const parsed = parseOptions("filter", filterSchema, options);
  const checked = checkRecording("filter", recording);
  if (parsed.lFreq === undefined && parsed.hFreq === undefined)
    throw invalid("filter: pass lFreq, hFreq or both.");
  return runFir(
    "filter",
    checked,
    linearTaps(checked.sfreq, bandTransitions(checked.sfreq, parsed), parsed),
    parsed,
  );
}

/** Takes out narrow bands around `freqs`, as `raw.notch_filter`. */
export async function notchFilter<Data extends Samples>(
  recording: Recording<Data>,
  freqs: number | readonly number[],
  options?: NotchOptions,
): Promise<FullRecording<Data>> {
  parseArgument("notchFilter", "freqs", notchFreqs, freqs);
  const parsed = parseOptions("notchFilter", notchSchema, options);
  const checked = checkRecording("notchFilter", recording);
  const transitions = notchTransitions(checked.sfreq, freqs, parsed);
  return runFir("notchFilter", checked, linearTaps(checked.sfreq, transitions, parsed), parsed);
}

const tapsSchema = z.custom<Samples | readonly number[]>(
  (value) => (isSamples(value) || Array.isArray(value)) && value.every(Number.isFinite),
  "an array of finite numbers",
);

/** Convolves with `taps` and takes out their delay, with MNE's padding at the edges. */
export async function applyFir<Data extends Samples>(
  recording: Recording<Data>,
  taps: Samples | readonly number[],
  options?: ApplyFirOptions,
): Promise<FullRecording<Data>> {
  const parsed = parseOptions("applyFir", applySchema, options);
  const { length } = parseArgument("applyFir", "taps", tapsSchema, taps);
  if (length % 2 === 0)
    throw invalid(`applyFir: a zero-phase filter needs an odd number of taps; got ${length}.`);
  checkLimit("maxFilterLength", length, "applyFir: the number of taps");
  return runFir("applyFir", checkRecording("applyFir", recording), Float64Array.from(taps), parsed);
}
